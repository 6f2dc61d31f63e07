import uuid

import pytest
from websockets.exceptions import ConnectionClosed

from sunwarden.tenants.directory import add_member
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from support.browser import PASSWORD, link_in_mail, with_password
from support.commands import sunwarden
from support.live import new_address, socket_of
from support.owner import Client

NEW = {"new_password1": "an overcast morning", "new_password2": "an overcast morning"}
LISTED = "https://dashboard.example.org"


@pytest.fixture
def email(owner):
    return with_password(owner.member(Role.OWNER))


def test_a_session_needs_the_password_and_the_csrf_header(visitor, email):
    browser = visitor()
    for wrong in ((email, "wrong"), (new_address(), PASSWORD)):
        assert "do not match" in browser.sign_in(*wrong).text
    assert browser.viewer() is None
    assert browser.post("/sign-in", data={"username": email}).status_code == 403
    browser.sign_in(email.upper())
    assert browser.viewer("name role token { id }") == {
        "name": email,
        "role": "OWNER",
        "token": None,
    }
    assert browser.post("/graphql", json={"query": "{ __typename }"}).status_code == 403
    assert browser.ask("{ __typename }", {"Origin": LISTED}).status_code == 403
    change = {"query": "mutation { exportOrganization { errors { code } } }"}
    assert browser.get("/graphql", params=change).status_code == 400
    browser.post("/sign-out", headers=browser.csrf)
    assert browser.viewer() is None


def test_signing_in_leads_to_no_other_site(visitor, email):
    browser = visitor()
    browser.get("/sign-in")
    given = {"username": email, "password": PASSWORD, "next": "https://example.org/"}
    answer = browser.post("/sign-in", data=given, headers=browser.csrf, follow_redirects=False)
    assert answer.headers["Location"] == "/"


def test_guessing_is_throttled_and_locks_nobody_else_out(visitor, email):
    guesser, person = visitor(), visitor()
    assert [guesser.sign_in(email, "wrong").status_code for _ in range(5)] == [200] * 5
    refused = guesser.sign_in(email)
    assert (refused.status_code, guesser.viewer()) == (429, None)
    assert 0 < int(refused.headers["Retry-After"]) <= 900
    person.sign_in(email)
    assert person.viewer() == {"name": email}


def test_a_reset_link_works_once_and_ends_other_sessions(visitor, email, outside, client):
    old, browser, unknown = visitor(), visitor(), new_address()
    old.sign_in(email)
    pages = [browser.submit("/password/forgotten", email=to).text for to in (unknown, email)]
    assert all("a link is on its way" in page for page in pages)
    link = link_in_mail(outside, email)
    assert "too common" in browser.submit(link, **dict.fromkeys(NEW, "password123")).text
    browser.submit(link, **NEW)
    assert (browser.viewer(), old.viewer()) == ({"name": email}, None)
    assert visitor().get(link).status_code == 404
    assert not outside.mails(unknown)
    assert client.query("{ deliveries { totalCount } }")["deliveries"]["totalCount"] == 0


def test_an_invitation_makes_an_account_once(owner, client, visitor, outside):
    email, plant = new_address(), owner.plant(portfolio="North")
    portfolio = client.read(public_id(plant), "Plant", "portfolio { id }")["portfolio"]["id"]
    assert client.refusal("inviteMember", email=email, role="OWNER") == ("forbidden", "role")
    client.change("inviteMember", email=email, role="OPERATOR", portfolios=[portfolio])
    link, browser = link_in_mail(outside, email), visitor()
    [logged] = client.query("{ deliveries { nodes { body } } }")["deliveries"]["nodes"]
    assert "/join/…" in logged["body"]
    assert browser.get(link[:-3] + "abc").status_code == 404
    browser.submit(link, name="New", **NEW)
    assert browser.viewer("role portfolios { name } member { name }") == {
        "role": "OPERATOR",
        "portfolios": [{"name": "North"}],
        "member": {"name": "New"},
    }
    assert visitor().get(link).status_code == 404
    assert client.refusal("inviteMember", email=email, role="VIEWER") == ("invalid", "email")


def test_one_person_in_two_organizations(owner, outsider, email, visitor, outside, stack):
    outsider.client(stack.port).change("inviteMember", email=email, role="VIEWER")
    (browser := visitor()).submit(link_in_mail(outside, email), **NEW)
    assert browser.viewer() is None
    browser.sign_in(email)
    own = browser.viewer("memberships { organizationId }")["memberships"]
    roles = {
        id: browser.viewer("role", **{"Sunwarden-Organization": id})["role"]
        for id in (each["organizationId"] for each in own)
    }
    assert roles == {
        public_id(owner.organization): "OWNER",
        public_id(outsider.organization): "VIEWER",
    }
    assert browser.viewer(**{"Sunwarden-Organization": f"organization_{uuid.uuid4().hex}"}) is None


def test_a_socket_takes_a_session_from_its_own_origin_alone(visitor, email, stack):
    (browser := visitor()).sign_in(email)
    cookie = {"Cookie": f"sunwarden_session={browser.cookies['sunwarden_session']}"}
    nobody = Client(stack.port, None)
    with pytest.raises(ConnectionClosed, match="4403"):
        socket_of(nobody, origin=LISTED, additional_headers=cookie).__enter__()
    with socket_of(nobody, origin=nobody.address, additional_headers=cookie) as socket:
        socket.subscribe("")
        browser.post("/sign-out", headers=browser.csrf)
        with pytest.raises(ConnectionClosed, match="4403"):
            socket.receive()


def test_only_listed_origins_may_call_and_never_with_cookies(client):
    def allowed(origin):
        asked = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        return client.request("OPTIONS", "/graphql", headers=asked).headers

    assert allowed(LISTED)["Access-Control-Allow-Origin"] == LISTED
    assert "authorization" in allowed(LISTED)["Access-Control-Allow-Headers"]
    assert "Access-Control-Allow-Credentials" not in allowed(LISTED)
    assert "Access-Control-Allow-Origin" not in allowed("https://example.org")


@pytest.mark.long
def test_a_command_makes_the_first_organization_and_its_owner(visitor, stack):
    name, email, browser = f"First {uuid.uuid4()}", new_address(), visitor()
    link = sunwarden("organization", name, "--owner", email).stdout.strip()
    browser.submit(link, **NEW)
    assert browser.viewer("role memberships { name: organizationName }") == {
        "role": "OWNER",
        "memberships": [{"name": name}],
    }
    weak = sunwarden("organization", name, "--owner", email, "--password-stdin", input="short\n")
    assert (weak.returncode, "too short" in weak.stderr) == (1, True)


def test_an_organization_keeps_an_owner_and_administrators_cannot_touch_one(owner, client, stack):
    first = owner.member(Role.OWNER)
    own, id = Client(stack.port, owner.token_of(first)), public_id(first)
    assert client.refusal("deleteMember", id=id)[0] == "forbidden"
    assert client.refusal("updateMember", id=id, role="VIEWER")[0] == "forbidden"
    assert client.refusal("createToken", name="x", role="OWNER") == ("forbidden", "role")
    assert own.refusal("updateMember", id=id, role="VIEWER") == ("invalid", "id")
    assert own.refusal("updateMember", id=id, portfolios=[]) == ("invalid", "portfolios")
    add_member(owner.organization.id, new_address(), Role.OWNER)
    own.change("deleteMember", id=id)
    assert own.post("{ __typename }").status_code == 401


def test_a_personal_token_has_no_more_than_its_maker(owner, stack):
    north, _ = (owner.plant(name=name, portfolio=name) for name in ("North", "South"))
    maker = Client(stack.port, owner.token_of(owner.member(Role.OPERATOR, [north.portfolio_id])))
    assert maker.refusal("createToken", name="x", role="ADMINISTRATOR")[0] == "forbidden"
    assert maker.refusal("createToken", name="x", isPersonal=False)[0] == "forbidden"
    late = maker.refusal("createToken", name="x", expiresAt="2100-01-01T00:00Z")
    assert late == ("invalid", "expiresAt")
    made = maker.change("createToken", "secret token { id endsWith }", name="x", scope="READ")
    reader = Client(stack.port, made["secret"])
    assert reader.query("{ plants { nodes { name } } }")["plants"]["nodes"] == [{"name": "North"}]
    assert made["secret"].endswith(made["token"]["endsWith"])
    maker.change("revokeToken", id=made["token"]["id"])
    assert reader.post("{ __typename }").status_code == 401
