from datetime import timedelta

from django.utils import timezone

from sunwarden.tenants.access import Actor
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.owner import Client


def test_what_an_administrator_made_goes_with_them_except_a_loggers_token(owner, client, stack):
    member = owner.member(Role.ADMINISTRATOR)
    theirs = Client(stack.port, owner.token_of(member))
    made = {
        scope: Client(
            stack.port, theirs.change("createToken", "secret", name="x", scope=scope)["secret"]
        )
        for scope in ("FULL", "PUSH")
    }
    theirs.change("inviteMember", email="friend@example.org", role="ADMINISTRATOR")
    client.change("deleteMember", id=public_id(member))
    assert [each.post("{ viewer { role } }").status_code for each in made.values()] == [401, 200]
    left = client.query("{ invitations { totalCount } tokens(first: 1) { nodes { author } } }")
    assert left["invitations"] == {"totalCount": 0}
    assert left["tokens"]["nodes"] == [{"author": f"{member.name} through test"}]


def test_an_invitation_lapses_when_its_sender_is_demoted(owner, client, stack):
    member = owner.member(Role.ADMINISTRATOR)
    theirs = Client(stack.port, owner.token_of(member))
    theirs.change("inviteMember", email="friend@example.org", role="ADMINISTRATOR")
    client.change("updateMember", id=public_id(member), role="OPERATOR")
    assert client.query("{ invitations { totalCount } }")["invitations"] == {"totalCount": 0}


def test_a_token_cannot_make_one_that_expires_later(owner, stack):
    end = (timezone.now() + timedelta(hours=1)).replace(microsecond=0)
    brief = Client(stack.port, owner.token(expires_at=end))
    made = brief.change("createToken", "token { expiresAt }", name="x")
    assert made["token"]["expiresAt"] == end.isoformat()
    later = (end + timedelta(seconds=1)).isoformat()
    assert brief.refusal("createToken", name="x", expiresAt=later) == ("invalid", "expiresAt")


def test_a_weak_token_cannot_reach_its_members_stronger_ones(owner, stack):
    member = owner.member(Role.OPERATOR)
    strong = Client(stack.port, owner.token_of(member))
    weak = Client(stack.port, owner.token(Actor.of(member), role=Role.VIEWER))
    ids = [
        each.query("{ viewer { token { id } } }")["viewer"]["token"]["id"]
        for each in (strong, weak)
    ]
    assert weak.query("{ tokens { nodes { id } } }")["tokens"]["nodes"] == [{"id": ids[1]}]
    assert weak.refusal("revokeToken", id=ids[0]) == ("not_found", "id")
    strong.change("revokeToken", id=ids[1])
    assert weak.post("{ viewer { role } }").status_code == 401


def made_by(maker, stack, name, **terms):
    made = maker.change("createToken", "secret token { id }", name=name, **terms)
    return Client(stack.port, made["secret"]), made["token"]["id"]


def works(client):
    return client.post("{ viewer { role } }").status_code == 200


def test_revoking_a_token_lists_those_that_it_made_and_can_end_them_too(client, stack):
    leaked, id = made_by(client, stack, "leaked")
    middle, middle_id = made_by(leaked, stack, "middle")
    child, grandchild = made_by(leaked, stack, "child")[0], made_by(middle, stack, "grandchild")[0]
    sibling = made_by(client, stack, "sibling")[0]
    client.change("revokeToken", id=middle_id)
    fields = "token { descendants { name } } revokedDescendants { name }"
    left = [{"name": "child"}, {"name": "grandchild"}]
    assert client.change("revokeToken", fields, id=id) == {
        "token": {"descendants": left},
        "revokedDescendants": [],
    }
    assert list(map(works, (leaked, child, grandchild))) == [False, True, True]
    assert client.change("revokeToken", fields, id=id, revokeDescendants=True) == {
        "token": {"descendants": []},
        "revokedDescendants": left,
    }
    assert list(map(works, (child, grandchild, sibling, client))) == [False, False, True, True]


def test_the_console_offers_to_revoke_what_a_token_made(client, stack, signed_in):
    leaked, id = made_by(client, stack, "leaked")
    child, path = made_by(leaked, stack, "<b>child</b>")[0], f"/settings/tokens/{id}/revoke"
    assert "<b>child</b>" in words_of(signed_in.get(path))
    assert path in signed_in.fill_in(path).text
    assert (works(leaked), works(child)) == (False, True)
    assert path not in signed_in.fill_in(path, revoke_descendants="on").text
    assert not works(child)


def test_a_demoted_member_neither_sees_nor_ends_the_organizations_tokens(owner, client, stack):
    member = owner.member(Role.ADMINISTRATOR)
    theirs = Client(stack.port, owner.token_of(member))
    maker, id = made_by(theirs, stack, "maker")
    shared = made_by(maker, stack, "shared", isPersonal=False)[0]
    client.change("updateMember", id=public_id(member), role="VIEWER")
    with owner.tenant():
        member.tokens.update(role=Role.VIEWER)
    assert theirs.read(id, "Token", "descendants { name }") == {"descendants": []}
    refusal = theirs.refusal("revokeToken", id=id, revokeDescendants=True)
    assert (refusal, works(shared)) == (("forbidden", "revokeDescendants"), True)


def test_a_field_that_is_forbidden_leaves_the_rest_of_the_answer(owner, stack):
    answer = owner.client(stack.port, Role.VIEWER).post(
        "{ viewer { role } members { totalCount } }"
    )
    assert answer.json()["data"] == {"viewer": {"role": "VIEWER"}, "members": None}
