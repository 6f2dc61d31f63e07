"""Messages that no single alarm causes: daily digests, and tests."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from sunwarden.alarms.journal import wake_courier
from sunwarden.alarms.queries import standing_alarms
from sunwarden.locks import Lock, lock
from sunwarden.notifications import emails, outbox, payloads
from sunwarden.notifications.clock_times import next_time
from sunwarden.notifications.lines import lines_of
from sunwarden.notifications.mishaps import contained
from sunwarden.notifications.models import (
    Contact,
    Delivery,
    DeliveryStatus,
    Medium,
    Purpose,
    Reason,
    RoutingRule,
    Webhook,
)

DAY = timedelta(days=1)
TEST_TEXT = "This is a test message from Sunwarden. Alarms will reach you this way."


def write_digests(now: datetime) -> None:
    for contact in Contact.objects.filter(next_digest__lte=now):
        assert contact.digest_at is not None
        with contained(f"the digest for {contact.id}"):
            _write_digest(contact, now)
        contact.next_digest = next_time(contact.digest_at, contact.zone, now)
        contact.save(update_fields=["next_digest"])


def _write_digest(contact: Contact, now: datetime) -> None:
    """Of what the contact's rules cover, at any severity; of all plants if it is in no rule."""
    rules = list(RoutingRule.objects.filter(contacts__contains=[contact.id]))
    recent = standing_alarms().filter(Q(ended_at=None) | Q(ended_at__gt=now - DAY))
    alarms = [alarm for alarm in recent if not rules or any(r.covers(alarm) for r in rules)]
    undelivered = (DeliveryStatus.FAILED, DeliveryStatus.CAPPED)
    problems = Delivery.objects.filter(status__in=undelivered, due_at__gt=now - DAY).count()
    lines = lines_of(dict.fromkeys(alarms, Reason.OPENED))
    content = emails.of_digest(contact.organization.name, lines, problems)
    outbox.add(Medium.EMAIL, contact.email, Purpose.DIGEST, now, content, contact=contact)


def send_test(to: Contact | Webhook) -> list[Delivery]:
    """It heeds no quiet hours."""
    lock(Lock.NOTIFICATIONS, to.organization_id)
    transaction.on_commit(lambda: wake_courier(to.organization_id))
    now = timezone.now()
    if isinstance(to, Webhook):
        content = payloads.enveloped("test", now, {"text": TEST_TEXT})
        return [outbox.add(Medium.WEBHOOK, to.url, Purpose.TEST, now, content, webhook=to)]
    contents = {
        Medium.EMAIL: emails.written("A test from Sunwarden", "It works", [], note=TEST_TEXT),
        Medium.SMS: outbox.Content(TEST_TEXT),
    }
    return [
        outbox.add(medium, to.address(medium), Purpose.TEST, now, content, contact=to)
        for medium, content in contents.items()
        if to.address(medium)
    ]
