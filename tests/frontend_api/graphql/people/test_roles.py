"""Granting the roles of client and technician, and their tokens."""

import pytest

from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.browser import Visitor, with_password, words_of
from support.owner import Client


@pytest.mark.parametrize(
    ("role", "expected"),
    [
        (Role.CLIENT, "READ READ_FIGURES KEEP_OWN_TOKENS"),
        (Role.TECHNICIAN, "READ KEEP_OWN_TOKENS WORK"),
        (Role.VIEWER, "READ READ_FIGURES READ_INTERNAL KEEP_OWN_TOKENS"),
        (Role.OPERATOR, "READ READ_FIGURES READ_INTERNAL KEEP_OWN_TOKENS WORK PUSH OPERATE"),
    ],
)
def test_what_each_role_may_do(role, expected):
    actor = Actor(None, role, "")
    assert [each.name for each in Permission if actor.may(each)] == expected.split()


def role_of(client):
    answer = client.post("{ viewer { role } }")
    return answer.json()["data"]["viewer"]["role"] if answer.is_success else answer.status_code


@pytest.mark.parametrize("role", [Role.CLIENT, Role.TECHNICIAN])
def test_they_make_only_tokens_of_their_own_role(owner, stack, role):
    member = owner.member(role, [owner.plant().portfolio_id])
    theirs = Client(stack.port, owner.token_of(member))
    for scope in ("READ", "FULL"):
        secret = theirs.change("createToken", "secret", name="x", scope=scope)["secret"]
        assert role_of(Client(stack.port, secret)) == role.name
    for other in set(Role) - {role}:
        assert theirs.refusal("createToken", name="x", role=other.name)[0] == "forbidden"
    assert theirs.refusal("createToken", name="x", scope="PUSH") == ("invalid", "scope")
    assert theirs.refusal("createToken", name="x", isPersonal=False)[0] == "forbidden"


def test_tokens_follow_their_member_into_a_lesser_role(owner, client, stack):
    limit = [owner.plant().portfolio_id]
    member = owner.member(Role.OPERATOR, limit)
    tokens = [
        Client(stack.port, owner.token(Actor.of(member), role=role))
        for role in (Role.OPERATOR, Role.VIEWER, Role.TECHNICIAN, Role.CLIENT)
    ]
    # The client's token sees no token that may do more.
    assert tokens[-1].query("{ tokens { totalCount } }")["tokens"] == {"totalCount": 1}
    for role, expected in (
        ("VIEWER", ["VIEWER", "VIEWER", 401, "CLIENT"]),
        ("TECHNICIAN", ["TECHNICIAN", 401, "TECHNICIAN", 401]),
        ("CLIENT", ["CLIENT", "CLIENT", 401, "CLIENT"]),
    ):
        client.change("updateMember", id=public_id(member), role=role)
        assert list(map(role_of, tokens)) == expected


def test_a_client_needs_portfolios_and_a_technicians_token_a_member(owner, client):
    member = public_id(owner.member(Role.VIEWER))
    for mutation, given in (
        ("inviteMember", {"email": "new@example.org"}),
        ("updateMember", {"id": member}),
        ("createToken", {"name": "x"}),
    ):
        assert client.refusal(mutation, role="CLIENT", **given) == ("invalid", "portfolios")
    assert client.refusal("createToken", name="x", role="TECHNICIAN") == ("invalid", "role")


def test_the_invitation_form_asks_for_a_clients_portfolios(owner, client, stack):
    portfolio = public_id(owner.portfolio_of(owner.plant()))
    given = {"email": "new@example.org", "role": "CLIENT"}
    with Visitor(stack.port) as visitor:
        visitor.sign_in(with_password(owner.member(Role.ADMINISTRATOR)))
        refused = visitor.fill_in("/settings/members/new", **given)
        assert "Choose the portfolios that this client may see." in words_of(refused)
        assert visitor.fill_in("/settings/members/new", portfolios=portfolio, **given).is_success
    invited = client.query("{ invitations { nodes { role portfolios { id } } } }")["invitations"]
    assert invited["nodes"] == [{"role": "CLIENT", "portfolios": [{"id": portfolio}]}]
