"""Which refusals are tried again, and which are final."""

import smtplib
import uuid

import pytest
from django.test import override_settings
from django.utils import timezone

from sunwarden.notifications.models import Delivery, Webhook
from sunwarden.notifications.transports import DeliveryError, transport_for
from support.live import new_address, new_number

MENDABLE_REPLIES = [
    "554 Message rejected: Email address is not verified. The following identities failed",
    "504 5.5.2 <localhost>: Helo command rejected: need fully-qualified hostname",
    "550 5.1.0 <alarms@example.org>: Sender address rejected: User unknown in local table",
    "553 5.1.8 <alarms@example.org>: Sender address rejected: Domain not found",
    "553 5.1.3 The sender's address is not a valid RFC 5321 address",
    "550 Sender verify failed: Unrouteable address",
    "550 The from address does not match a verified Sender Identity",
    "554 5.2.252 SendAsDenied; not allowed to send as alarms@example.org",
    "550 5.4.5 Daily user sending quota exceeded",
    "554 5.7.1 <ops@example.org>: Relay access denied",
    "550 5.7.1 Mailbox unavailable: client host is blocked",
    "550 relay not permitted",
    "552 5.2.2 Mailbox full",
    "530 Sign in",
    "450 4.1.1 <ops@example.org>: Recipient address rejected: User unknown",
    "554 Transaction failed",
]
FINAL_REPLIES = [
    "550 5.1.1 <a@example.org>: Recipient address rejected: User unknown in relay recipient table",
    "550 5.1.1 <sender@helo.example.org>: Recipient address rejected: User unknown",
    "550 5.1.10 RESOLVER.ADR.RecipientNotFound",
    "553 5.1.3 Bad recipient address syntax",
    "550 5.2.1 The account is disabled",
    "550 No such user",
    "550 Unrouteable address",
    "550 Requested action not taken: mailbox unavailable",
    "552 5.3.4 Message size exceeds fixed limit",
    "552 Error: Too much mail data",
    "554 5.6.0 Message content is malformed",
]


def is_final(medium, **fields):
    message = Delivery(organization_id=uuid.uuid4(), created_at=timezone.now(), **fields)
    with pytest.raises(DeliveryError) as refusal:
        transport_for(medium).send(message)
    return refusal.value.is_permanent


@pytest.mark.parametrize("command", ["rcpt", "data"])
def test_mail_is_given_up_only_for_its_recipient_or_its_content(stack, monkeypatch, command):
    def ends_it(reply):
        monkeypatch.setattr(smtplib.SMTP, command, lambda *_: (int(reply[:3]), reply[4:].encode()))
        return is_final("email", address=new_address())

    assert list(filter(ends_it, MENDABLE_REPLIES + FINAL_REPLIES)) == FINAL_REPLIES


def test_an_unknown_sender_is_not_taken_for_an_unknown_recipient(stack, monkeypatch):
    monkeypatch.setattr(smtplib.SMTP, "mail", lambda *_: (550, b"5.1.1 User unknown"))
    assert not is_final("email", address=new_address())


def test_an_sms_is_given_up_only_for_its_number(outside):
    def ends_it(answer):
        outside.answers[number := new_number()] = [(answer[0], {"code": answer[1]}, {})]
        return is_final("sms", address=number)

    # The token, the account, the sender, the country's permission, a trial, and a proxy's page.
    mendable = [(401, 20003), (404, 20404), (400, 21606), (400, 21408), (400, 21608), (403, None)]
    final = [(400, 21211), (400, 21614), (400, 21635), (400, 21610)]
    assert list(filter(ends_it, mendable + final)) == final


def test_an_sms_waits_for_a_setting_that_is_missing_unless_all_are():
    with override_settings(TWILIO_AUTH_TOKEN=""):
        assert not is_final("sms")
        with override_settings(TWILIO_ACCOUNT_SID="", TWILIO_FROM=""):
            assert is_final("sms")


def test_an_sms_goes_without_a_callback_that_twilio_cannot_reach(outside):
    outside.answers[number := new_number()] = [(400, {"code": 21609}, {})]
    message = Delivery(organization_id=uuid.uuid4(), address=number, body="Text")
    assert transport_for("sms").send(message).status == "sent"
    assert ["StatusCallback" in form for form in outside.texts(number)] == [True, False]


def test_a_webhook_is_given_up_only_for_its_content_or_when_it_is_gone(outside):
    def ends_it(status):
        outside.answers[path := f"/{uuid.uuid4()}"] = [(status, {}, {})]
        hook = Webhook(url=outside.url + path, secret="whsec_", is_enabled=True)
        return is_final("webhook", webhook=hook, body="{}")

    final = [400, 410, 413, 422]
    assert list(filter(ends_it, [401, 402, 403, 404, 405, 429, 503, *final])) == final
