import email
import email.policy
import smtplib
import uuid
from datetime import UTC, datetime
from ipaddress import ip_address
from types import SimpleNamespace

import pytest
from django.test import override_settings
from django.utils import timezone
from twilio.request_validator import RequestValidator
from twilio.rest import Client as TwilioClient

from sunwarden.celery import app
from sunwarden.embedded.home import Home
from sunwarden.errors import InputError
from sunwarden.notifications import sms
from sunwarden.notifications.alarm_summaries import AlarmSummary
from sunwarden.notifications.models import Delivery, Webhook
from sunwarden.notifications.transports import DeliveryError, transport_for
from sunwarden.notifications.transports.webhook import is_allowed
from sunwarden.services.mail_server import mail_server
from support.live import Noon, new_address, new_number
from support.outside import ACCOUNT, AUTH_TOKEN, text_of
from support.owner import Client, eventually, nodes

FIELDS = "status error attempts { error } contact { problem }"


def send_test(client, to):
    client.query(
        "mutation($to: ID!) { sendTestMessage(input: {to: $to}) { errors { code } } }", to=to
    )


def settled(client):
    def done():
        found = nodes(
            client.query(f"{{ deliveries {{ edges {{ node {{ {FIELDS} }} }} }} }}")["deliveries"]
        )
        return all(delivery["status"] != "QUEUED" for delivery in found) and found

    return eventually(done)


def tried(client, what="Contact", **fields):
    send_test(client, client.save(what, name="Ops", **fields)["node"]["id"])
    return settled(client)[0]


def test_twilio_is_asked_as_its_own_library_asks_it(client, outside):
    tried(client, phone=(number := new_number()))
    [ours] = outside.texts(number)
    library = TwilioClient(ACCOUNT, AUTH_TOKEN)
    library.api.base_url, library.http_client.session.trust_env = outside.url, False
    library.messages.create(
        to=number,
        from_="+15005550006",
        body=ours["Body"],
        status_callback=ours["StatusCallback"],
        validity_period=3600,
    )
    mine, theirs = [request for request in outside.requests if number[1:] in request.body]
    assert (mine.path, ours) == (theirs.path, outside.texts(number)[1])
    assert all(
        mine.headers[name] == theirs.headers[name] for name in ("Authorization", "Content-Type")
    )


@pytest.mark.long
def test_429_and_5xx_are_retried_and_a_permanent_error_is_shown(client, outside):
    invalid = {"code": 21211, "message": "Invalid 'To' Phone Number"}
    outside.answers[number := new_number()] = [
        (429, {}, {"Retry-After": "1"}),
        (503, {}, {}),
        (400, invalid, {}),
    ]
    found = tried(client, phone=number)
    assert [attempt["error"][16:19] for attempt in found["attempts"]] == ["429", "503", "400"]
    assert (found["status"], found["contact"]["problem"][-13:]) == ("FAILED", "(error 21211)")


def test_only_a_signed_callback_sets_the_status(client, outside, stack):
    tried(client, phone=(number := new_number()))
    url = outside.texts(number)[0]["StatusCallback"]

    def call(token, **form):
        headers = {"X-Twilio-Signature": RequestValidator(token).compute_signature(url, form)}
        path = url.removeprefix(client.address)
        answer = Client(stack.port, None).request("POST", path, data=form, headers=headers)
        return answer.status_code, settled(client)[0]["status"]

    assert call("another token", MessageStatus="delivered") == (403, "SENT")
    assert call(AUTH_TOKEN, MessageStatus="undelivered", ErrorCode="30005") == (204, "FAILED")
    assert call(AUTH_TOKEN, MessageStatus="sent") == (204, "FAILED")
    assert call(AUTH_TOKEN, MessageStatus="delivered") == (204, "DELIVERED")


def test_the_daily_cap_is_for_each_organization(client, outsider, outside, stack):
    contact = client.save("Contact", name="Ops", phone=(number := new_number()))["node"]["id"]
    for _ in range(6):
        send_test(client, contact)
    assert [delivery["status"] for delivery in settled(client)] == ["CAPPED", *["SENT"] * 5]
    assert tried(outsider.client(stack.port), phone=number)["status"] == "SENT"
    assert len(outside.texts(number)) == 6


@pytest.mark.parametrize(
    ("name", "limit"), [("São João {Süd} €" * 12, 306), ("Солнечная 🌞" * 15, 134)]
)
@pytest.mark.parametrize("count", [1, 30])
def test_an_sms_has_two_segments_at_most(name, limit, count):
    class Named:
        is_over = False

    Named.name, footer = name, "\nAcme Solar via Sunwarden\nReply STOP to unsubscribe."
    lines = [
        AlarmSummary(Named, "critical", f"{name}, outage", "", "1 Jun 10:00", "about 9 kWh a day")
    ] * count
    text = sms.render_alarms(Named, lines, "https://sunwarden.example.org/a/" + "x" * 60, footer)
    units = len(text.encode("utf-16-le")) // 2 + sum(map(text.count, "{}€"))
    assert (units <= limit, "CRITICAL" in text, "ã" in text) == (True, True, False)
    assert text.endswith(footer)


def test_an_sms_gives_the_costs_while_they_fit():
    plant = SimpleNamespace(name="Hillside", is_over=False)
    line = AlarmSummary(plant, "critical", "A/S1, outage", "", "1 Jun 10:00", "about 9 kWh a day")
    link = "https://sunwarden.example.org/a/" + "x" * 60
    written = [sms.render_alarms(plant, [line] * count, link) for count in (2, 4)]
    assert [(text.count("A/S1"), text.count("kWh")) for text in written] == [(2, 2), (4, 0)]


def test_a_mail_server_is_retried_unless_it_refuses_for_good(client, outside):
    outside.answers[address := new_address()] = ["451 Try later"]
    assert [a["error"] for a in tried(client, email=address)["attempts"]] == [
        "The mail server answered 451 Try later",
        None,
    ]
    outside.answers[address := new_address()] = ["550 No such user"]
    assert tried(client, email=address)["status"] == "FAILED"


def test_names_stay_text_in_headers_and_html(owner, outside):
    name, noon, address = (
        "<b>Süd</b> & =?utf-8?q?=0D=0ABcc:_x@example.org?= {{ 7 }}",
        Noon(),
        new_address(),
    )
    plant = owner.plant(name=name, notify=[address], **noon.place)
    for dead in ((), ("S1",)):
        owner.upload(plant, noon.readings(*dead))
    [mail] = eventually(lambda: outside.mails(address))
    assert (mail["Subject"], mail["Bcc"]) == (f"[critical] {name}: A/S1, outage", None)
    assert (name in text_of(mail), "&lt;b&gt;Süd&lt;/b&gt; &amp;" in text_of(mail, "html")) == (
        True,
        True,
    )


def test_without_a_mail_server_mail_is_kept_in_the_home():
    delivery = Delivery(
        address="a@example.org", subject="Hello", body="Text", created_at=timezone.now()
    )
    with override_settings(MAIL_SERVER=None):
        assert transport_for("email").send(delivery).status == "kept"
    [path] = Home.from_environment().folder("mail").glob(f"*{delivery.id.hex}.eml")
    assert (
        text_of(email.message_from_bytes(path.read_bytes(), policy=email.policy.default)) == "Text"
    )


def mail_to(address, subject="Hello"):
    return Delivery(address=address, subject=subject, body="Süd", created_at=timezone.now())


@pytest.mark.parametrize("subject", ["=?utf-8?q?=0D=0ABcc:_x?= " * 6 + "!", "Süd " * 40 + "!"])
def test_a_subject_arrives_as_typed(stack, outside, subject):
    address = new_address()
    transport_for("email").send(mail_to(address, subject))
    [mail] = outside.mails(address)
    assert (mail["Subject"], mail["Bcc"], text_of(mail)) == (subject, None, "Süd")
    assert mail.get_body(["plain"])["Content-Transfer-Encoding"] == "quoted-printable"


def test_an_address_that_looks_encoded_is_named_to_the_server_as_typed(stack, monkeypatch):
    """The stand-in server would decode it, so the command is read before it is sent."""
    monkeypatch.setattr(smtplib.SMTP, "rcpt", lambda _, to, options: (450, to.encode()))
    with pytest.raises(DeliveryError) as refusal:
        transport_for("email").send(mail_to("=?utf-8?q?ops?=@example.org"))
    assert str(refusal.value) == "The mail server answered 450 =?utf-8?q?ops?=@example.org"


def test_every_attempt_has_the_same_message_id_and_date(stack, outside):
    delivery = mail_to(new_address())
    delivery.created_at = datetime(2024, 6, 1, 12, tzinfo=UTC)
    ids = [transport_for("email").send(delivery).id for _ in range(2)]
    assert ids == [f"<{delivery.id.hex}@example.org>"] * 2
    assert [(mail["Message-ID"], mail["Date"]) for mail in outside.mails(delivery.address)] == [
        (ids[0], "Sat, 01 Jun 2024 12:00:00 +0000")
    ] * 2


def test_mail_greets_with_the_senders_domain_and_survives_a_rude_goodbye(stack, monkeypatch):
    greetings = []

    def hang_up(smtp):
        greetings.append(smtp.local_hostname)
        smtp.close()
        raise smtplib.SMTPResponseException(500, b"Line too long.")

    monkeypatch.setattr(smtplib.SMTP, "quit", hang_up)
    assert transport_for("email").send(mail_to(new_address())).status == "sent"
    assert greetings == ["example.org"]


def test_a_password_goes_to_another_machine_only_over_tls():
    server = mail_server("smtp://me%40example.org:p%3Aw@mail.example.org:587")
    assert (server.security, server.user, server.password) == ("starttls", "me@example.org", "p:w")
    with pytest.raises(InputError, match="EMAIL_URL"):
        mail_server("mail.example.org")


def test_a_webhook_is_retried_under_one_id_and_follows_no_redirect(client, outside):
    path = f"/{uuid.uuid4()}"
    outside.answers[path] = [(500, {}, {}), (302, {}, {"Location": f"{outside.url}{path}/moved"})]
    found = tried(client, "Webhook", url=outside.url + path)
    assert (found["status"], "redirects are not followed" in found["error"]) == ("FAILED", True)
    first, second = outside.posts(path)
    assert (first.headers["webhook-id"], outside.posts(f"{path}/moved")) == (
        second.headers["webhook-id"],
        [],
    )


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "2130706433", "[::ffff:127.0.0.1]"])
def test_a_webhook_to_this_machine_is_refused_unless_the_operator_allows_it(outside, host):
    path = f"/{uuid.uuid4()}"
    hook = Webhook(
        url=outside.url.replace("127.0.0.1", host) + path, secret="whsec_", is_enabled=True
    )
    with (
        override_settings(WEBHOOK_NETWORKS=[]),
        pytest.raises(DeliveryError, match="private or loopback"),
    ):
        transport_for("webhook").send(Delivery(webhook=hook, body="{}"))
    assert outside.posts(path) == []


def test_which_addresses_are_public():
    closed = (
        "10.0.0.1 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 0.0.0.0 224.0.0.1 ::1 :: fd00::1"
    )
    closed += " fe80::1 ff02::1 64:ff9b::a00:1 2002:a00:1::"
    with override_settings(WEBHOOK_NETWORKS=[]):
        assert [text for text in closed.split() if is_allowed(ip_address(text))] == []
        assert all(is_allowed(ip_address(text)) for text in ("93.184.215.14", "2606:2800::1"))


def test_the_heartbeat_goes_out(stack, outside):
    before = len(outside.posts("/heartbeat"))
    app.send_task(app.conf.beat_schedule["heartbeat"]["task"])
    assert eventually(lambda: outside.posts("/heartbeat")[before:])


def test_no_url_is_written_to_the_log(client, outside, stack):
    tried(client, "Webhook", url=f"{outside.url}/{(secret := uuid.uuid4().hex)}")
    assert secret not in stack.home.log("courier").read_text()
