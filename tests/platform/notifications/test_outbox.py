"""What waits for what, and messages that are sent again."""

import uuid
from datetime import UTC, datetime, timedelta

import pytest
from django.db import transaction

from sunwarden.notifications import outbox
from sunwarden.notifications.models import Attachment, Delivery, Webhook
from sunwarden.notifications.rules import save_webhook
from sunwarden.utils.ids import public_id
from support.browser import words_of
from support.live import new_address, new_number
from support.owner import eventually
from support.reports import pdf_text
from support.site import Site

MINUTE = timedelta(minutes=1)


@pytest.fixture
def alarms(owner, client):
    """Two, in a transaction that the courier never sees."""
    found = Site(owner, client).runs("S1", "S2")
    with owner.tenant():
        yield found
        transaction.set_rollback(True)


def queued(purpose, *alarms, is_stuck=False, medium="email", address="ops@example.org", **more):
    due = datetime.now(UTC) + 60 * MINUTE * is_stuck
    delivery = outbox.add(medium, address, purpose, due, outbox.MessageContent("Text"), **more)
    for alarm in alarms:
        delivery.notices.create(alarm=alarm, tells_when_cleared=True, due_at=due)
    return delivery.id


def offered(minutes=0):
    return list(outbox.due_deliveries(datetime.now(UTC) + minutes * MINUTE))


def test_no_stuck_message_of_another_purpose_holds_back_an_alarm(alarms):
    for purpose in ("report", "digest", "test", "invitation"):
        queued(purpose, is_stuck=True)
    queued("summary", alarms[0], is_stuck=True)
    queued("alarms", alarms[0])
    news = queued("alarms", alarms[1])
    assert offered() == [news]


def test_a_stuck_alarm_holds_back_its_own_end_for_good_and_other_alarms_for_a_while(alarms):
    queued("alarms", alarms[0], is_stuck=True)
    queued("alarms", alarms[0])
    other = queued("alarms", alarms[1])
    assert (offered(), offered(11)) == ([], [other])


def test_a_webhooks_events_keep_their_order_when_its_address_is_mended(alarms, outside):
    hook = save_webhook(Webhook(), {"name": "Tickets", "url": outside.url})
    to = {"medium": "webhook", "webhook": hook}
    queued("test", is_stuck=True, address="old", **to)
    start = queued("alarms", address="old", **to)
    queued("alarms", address="new", **to)
    assert offered(11) == [start]


def status_of(client, id):
    def settled():
        status = client.read(id, "Delivery", "status")["status"]
        return status != "QUEUED" and status

    return eventually(settled)


def send_test(client, to):
    [made] = client.change("sendTestMessage", "deliveries { id }", to=to)["deliveries"]
    return made["id"]


def test_a_failed_report_is_sent_again_with_its_files_to_the_corrected_address(
    owner, client, outside, signed_in
):
    typo, address = new_address(), new_address()
    outside.answers[typo] = ["550 5.1.1 User unknown"]
    contact = client.save("Contact", name="Ops", email=typo)["node"]["id"]
    given = {"plant": public_id(owner.plant()), "contacts": [contact]}
    schedule = client.change("saveReportSchedule", "it: reportSchedule { id }", **given)["it"]
    [sent] = client.change("sendReport", "deliveries { id }", **schedule)["deliveries"]
    assert status_of(client, sent["id"]) == "FAILED"
    client.save("Contact", id=contact, email=address)
    path = f"/settings/deliveries/{sent['id']}/resend"
    assert path in signed_in.get("/settings/deliveries?failed=1").text
    assert "on its way" in words_of(signed_in.fill_in(path))
    assert status_of(client, sent["id"]) == "SENT"
    [[pdf]] = [mail.iter_attachments() for mail in outside.mails(address)]
    assert "Hillside" in pdf_text(pdf.get_content())
    assert client.refusal("resendDelivery", **sent) == ("invalid", "id")
    with owner.tenant():
        assert not Attachment.objects.exists()


def test_an_old_failure_that_is_sent_again_is_retried_under_its_id(owner, client, outside):
    outside.answers[path := f"/{uuid.uuid4()}"] = [(400, {}, {}), (404, {}, {})]
    id = send_test(client, client.save("Webhook", name="x", url=outside.url + path)["node"]["id"])
    assert status_of(client, id) == "FAILED"
    with owner.tenant():
        Delivery.objects.update(created_at=datetime.now(UTC) - timedelta(days=9))
    for _ in range(2):
        client.change("resendDelivery", id=id)
    assert status_of(client, id) == "SENT"
    assert [post.headers["webhook-id"] for post in outside.posts(path)] == [id] * 3


def test_nothing_is_sent_again_to_someone_who_was_removed(client, outside):
    outside.answers[address := new_address()] = ["550 No such user"] * 2
    contact = client.save("Contact", name="Ops", email=address)["node"]["id"]
    send_test(client, contact)
    invited = client.change("inviteMember", "invitation { id }", email=address, role="VIEWER")
    ids = [d["id"] for d in client.query("{ deliveries { nodes { id } } }")["deliveries"]["nodes"]]
    assert [status_of(client, id) for id in ids] == ["FAILED"] * 2
    client.change("deleteContact", id=contact)
    client.change("deleteInvitation", **invited["invitation"])
    assert [client.refusal("resendDelivery", id=id) for id in ids] == [("invalid", "id")] * 2


def test_an_alarms_start_is_not_sent_again_after_its_end(owner, client, outside):
    site, address = Site(owner, client), new_address()
    outside.answers[address] = ["550 No such user"] * 2
    site.rule(site.contact("ops", email=address))
    site.runs("S1")
    listing = "{ deliveries { nodes { id } } }"
    [start] = eventually(lambda: client.query(listing)["deliveries"]["nodes"])
    assert status_of(client, start["id"]) == "FAILED"
    client.change("resendDelivery", **start)
    assert status_of(client, start["id"]) == "FAILED"
    site.runs()
    eventually(lambda: outside.mails(address))
    assert "A later message" in client.mutate("resendDelivery", **start)["errors"][0]["message"]


def test_sending_again_keeps_to_the_cap_on_sms(owner, client):
    contact = client.save("Contact", name="Ops", phone=new_number())["node"]["id"]
    *_, capped = ids = [send_test(client, contact) for _ in range(6)]
    assert [status_of(client, id) for id in ids] == [*["SENT"] * 5, "CAPPED"]
    assert client.refusal("resendDelivery", id=capped) == ("invalid", "id")
    with owner.tenant():
        Delivery.objects.update(created_at=datetime.now(UTC) - timedelta(days=1))
    client.change("resendDelivery", id=capped)
    assert status_of(client, capped) == "SENT"


def test_a_stuck_message_is_listed_as_not_delivered(owner, signed_in):
    with owner.tenant():
        queued("test", is_stuck=True, error="The mail server answered 451 Try later")
    assert "451 Try later" in words_of(signed_in.get("/settings/deliveries?failed=1"))
