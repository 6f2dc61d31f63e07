import base64
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from urllib.parse import urlencode

import pytest
from django.contrib.sessions.models import Session
from django.http import HttpResponse
from django.test import RequestFactory
from django.urls import reverse

from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id
from sunwarden_api.console import submissions
from sunwarden_api.console.submissions import Submission
from support.browser import PASSWORD, FormValues, link_in_mail, with_password, words_of
from support.database import sql
from support.files import producing, table
from support.live import new_address
from support.owner import eventually

CONTACT = {"name": "Desk", "phone": "+15550100", "timezone": "UTC"}
NEW = dict.fromkeys(("new_password1", "new_password2"), "an overcast morning")


def filled(person, path, **typed):
    return FormValues(person.get(path).text).values | typed


def total(client, what):
    return client.query(f"{{ {what} {{ totalCount }} }}")[what]["totalCount"]


def secret_in(answer):
    return re.search(r"sw_\w+", answer.text)[0]


def test_a_form_that_is_sent_several_times_at_once_is_done_once(signed_in, client):
    form = filled(signed_in, path := reverse("new_contact"), **CONTACT)
    with ThreadPoolExecutor(4) as pool:
        sent = pool.map(lambda _: signed_in.post(path, data=form, follow_redirects=False), range(4))
    assert [answer.headers["Location"] for answer in sent] == [reverse("contacts")] * 4
    assert total(client, "contacts") == 1


def test_a_click_whose_request_the_browser_drops_counts_too(owner, signed_in, client, stack):
    form = filled(signed_in, path := reverse("new_contact"), **CONTACT)
    body, cookies = urlencode(form, doseq=True), urlencode(signed_in.cookies).replace("&", "; ")
    head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nCookie: {cookies}\r\n"
    head += f"Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {len(body)}"
    waiting = """SELECT pid FROM pg_locks
                 WHERE relation = 'notifications_contact'::regclass AND NOT granted"""
    with owner.tenant():
        sql("LOCK notifications_contact IN EXCLUSIVE MODE")
        with socket.create_connection(("127.0.0.1", stack.port)) as first:
            first.sendall(f"{head}\r\n\r\n{body}".encode())
            eventually(lambda: sql(waiting))
        # Once this is answered, the server has seen the first one go.
        signed_in.get("/healthz")
    assert "Saved." in words_of(signed_in.post(path, data=form))
    assert total(client, "contacts") == 1


def test_reloading_a_new_token_shows_the_same_to_its_maker_alone(signed_in, client, visitor):
    before, path = total(client, "tokens"), reverse("new_token")
    form = filled(signed_in, path, name="Logger")
    first, second = (secret_in(signed_in.post(path, data=form)) for _ in range(2))
    assert first == second
    (stranger := visitor()).get("/sign-in")
    signed_in.post("/sign-out", headers=signed_in.csrf)
    for other in (stranger, signed_in):
        answer = other.post(path, data=form)
        assert (answer.status_code, first in answer.text) == (409, False)
    assert total(client, "tokens") == before + 1


@pytest.mark.parametrize("has_first_answer", [False, True])
def test_joining_twice_signs_in(client, visitor, outside, has_first_answer):
    client.change("inviteMember", email=(email := new_address()), role="VIEWER")
    link, browser = link_in_mail(outside, email), visitor()
    form, cookies = filled(browser, link, **NEW), dict(browser.cookies)
    browser.post(link, data=form)
    if not has_first_answer:
        browser.cookies = cookies
    assert "No plants yet" in words_of(browser.post(link, data=form))


def test_signing_in_twice_is_no_stale_form(owner, visitor):
    email, browser = with_password(owner.member(Role.OWNER)), visitor()
    form = filled(browser, "/sign-in", username=email, password=PASSWORD)
    assert [browser.post("/sign-in", data=form).url.path for _ in range(2)] == ["/", "/"]


def test_a_refused_form_can_be_sent_again(signed_in, client):
    taken = client.save("Portfolio", name="Roofs")["node"]["id"]
    form = filled(signed_in, path := reverse("new_portfolio"), name="Roofs")
    assert signed_in.post(path, data=form).status_code == 400
    client.change("savePortfolio", id=taken, name="Sheds")
    assert signed_in.post(path, data=form).status_code == 200
    assert signed_in.post(path, data=form | {"name": "Fields"}).status_code == 200
    assert total(client, "portfolios") == 3


def test_the_same_comment_is_kept_once_for_each_page_load(owner, signed_in, client):
    dead = table({"A.ac_power [kW]": producing(0), "B.ac_power [kW]": producing(9)})
    owner.upload(plant := owner.plant(), dead)
    id = public_id(owner.alarms(plant)[0])
    for _ in range(2):
        form = filled(signed_in, reverse("alarm", args=[id]), comment="Again")
        for action in ("comment", "comment", "acknowledge"):
            signed_in.post(reverse(action, args=[id]), data=form).raise_for_status()
    for _ in range(2):
        path = reverse("comment", args=[id])
        signed_in.post(path, data={"comment": "By script"}, headers=signed_in.csrf)
    found = client.read(id, "Alarm", "acknowledgedAt trail { text }")
    texts = [event["text"] for event in found["trail"]]
    assert (texts.count("Again"), texts.count("By script")) == (2, 2)
    assert found["acknowledgedAt"]


def test_an_upload_is_confirmed_once_and_another_file_is_no_repeat(owner, signed_in):
    path = reverse("upload", args=[public_id(plant := owner.plant())])

    def send(form, kw):
        files = {"file": ("a.csv", table({"A.ac_power [kW]": producing(kw)}))}
        return signed_in.post(path, data=form, files=files, headers=signed_in.csrf)

    form = FormValues(send({"do": "look"}, 8).text).values | {"do": "import"}
    first, again, other = (send(form, kw).json()["next"] for kw in (8, 8, 9))
    assert first == again != other
    with owner.tenant():
        assert plant.imports.count() == 2


def test_a_kept_answer_hides_its_secret_and_is_given_again_only_soon(stack, monkeypatch):
    request, content = RequestFactory().post("/"), new_address()
    Submission(request, content).keep(HttpResponse("sw_secret"))
    kept = Session.objects.filter(pk__startswith="form-").latest("expire_date").session_data
    assert b"sw_secret" not in kept.encode() + base64.urlsafe_b64decode(kept)
    assert Submission(request, content).answer().content == b"sw_secret"
    monkeypatch.setattr(submissions, "ANSWERED_AGAIN_SECONDS", -1)
    late = Submission(request, content)
    with late.claim() as is_first:
        assert (is_first, late.answer()) == (False, None)


def test_a_form_whose_server_died_can_be_sent_again(stack, monkeypatch):
    request, content = RequestFactory().post("/"), new_address()
    monkeypatch.setattr(submissions, "LEASE", timedelta(seconds=0.2))
    with Submission(request, content).claim(), Submission(request, content).claim() as is_first:
        assert is_first
