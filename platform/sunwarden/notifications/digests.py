"""Messages that no single alarm causes: daily digests, and tests."""

from datetime import datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from sunwarden.alarms.queries import valid_alarms
from sunwarden.notifications import consent, emails, outbox, payloads
from sunwarden.notifications.alarm_summaries import summaries_of
from sunwarden.notifications.error_isolation import isolate_errors
from sunwarden.notifications.models import (
    GIVEN_UP,
    Contact,
    Delivery,
    DeliveryStatus,
    Medium,
    Purpose,
    Reason,
    RoutingRule,
    Webhook,
)
from sunwarden.notifications.rules import covers_any_plant

DAY = timedelta(days=1)
TEST_TEXT = "This is a test message from Sunwarden. Alarms will reach you this way."


def write_digests(now: datetime) -> None:
    for contact in Contact.objects.filter(next_digest__lte=now):
        assert contact.digest_at is not None
        with isolate_errors(f"the digest for {contact.id}"):
            _write_digest(contact, now)
        contact.next_digest = contact.next_time(contact.digest_at, now)
        contact.save(update_fields=["next_digest"])


def _write_digest(contact: Contact, now: datetime) -> None:
    """Write a digest of the alarms that the contact's rules cover, at any severity."""
    rules = list(RoutingRule.objects.filter(contacts__contains=[contact.id]))
    has_all = contact.digests_all_plants and not rules
    recent = valid_alarms().filter(Q(ended_at=None) | Q(ended_at__gt=now - DAY))
    alarms = [alarm for alarm in recent if has_all or any(r.covers(alarm) for r in rules)]
    is_stuck = Q(status=DeliveryStatus.QUEUED, error__gt="")
    failed = Delivery.objects.filter(Q(status__in=GIVEN_UP, due_at__gt=now - DAY) | is_stuck)
    summaries = summaries_of(dict.fromkeys(alarms, Reason.OPENED))
    has_plants = has_all or any(rule.is_enabled and covers_any_plant(rule) for rule in rules)
    content = emails.render_digest(contact.organization.name, summaries, failed.count(), has_plants)
    outbox.add(Medium.EMAIL, contact.email, Purpose.DIGEST, now, content, contact=contact)


def send_test(to: Contact | Webhook) -> list[Delivery]:
    """Queue a test message to each of the addresses, whatever the quiet hours."""
    outbox.lock_and_notify()
    now = timezone.now()
    if isinstance(to, Webhook):
        content = payloads.render_envelope("test", now, {"text": TEST_TEXT})
        return [outbox.add(Medium.WEBHOOK, to.url, Purpose.TEST, now, content, webhook=to)]
    contents = {
        Medium.EMAIL: emails.render_email("A test from Sunwarden", "It works", [], note=TEST_TEXT),
        Medium.SMS: outbox.MessageContent(TEST_TEXT + consent.footer_for(to.phone)),
    }
    return [
        outbox.add(medium, to.address(medium), Purpose.TEST, now, content, contact=to)
        for medium, content in contents.items()
        if to.address(medium)
    ]
