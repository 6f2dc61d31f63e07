"""Stores messages, sends them, and retries those that fail.

A worker leases a message, sends it, then records the result. So a message is sent at least once,
and twice only if a send is cut off.
"""

import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Q, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from sunwarden.db.locks import Lock, lock
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications import consent
from sunwarden.notifications.jobs import NOTIFY
from sunwarden.notifications.models import (
    ARRIVED,
    Attempt,
    Delivery,
    DeliveryStatus,
    Medium,
    Purpose,
)
from sunwarden.notifications.transports import DeliveryError, OptedOutError, Receipt, transport_for
from sunwarden.tenants.scope import current_organization, tenant
from sunwarden.utils.names import printable

# It only has to bridge two transactions: while it sends, a worker holds the row's lock.
LEASE = timedelta(seconds=10)
FIRST_WAIT_SECONDS, MAX_WAIT_SECONDS, MAX_ASKED_SECONDS = 2, 300, 3600
GIVES_UP_AFTER = timedelta(days=3)
# After this, a message that is stuck holds back only what tells of its own alarms.
MAX_HOLD = timedelta(minutes=10)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class MessageContent:
    body: str
    subject: str = ""
    html: str = ""


def lock_and_notify() -> None:
    """Prepare for `add` outside a round: take the organization's lock, and ask for a round."""
    lock(Lock.NOTIFICATIONS, current_organization())
    enqueue(NOTIFY)


def add(
    medium: Medium,
    address: str,
    purpose: Purpose,
    now: datetime,
    content: MessageContent,
    **more: object,
) -> Delivery:
    """Queue a message. Hold the organization's lock on notifications, so that the SMS cap holds."""
    delivery = Delivery(
        medium=medium, address=address, purpose=purpose, due_at=now, **asdict(content), **more
    )
    withhold_if_barred(delivery, now)
    delivery.save()
    return delivery


def withhold_if_barred(delivery: Delivery, now: datetime) -> None:
    """Stop an SMS to a number that has opted out, or one over the day's cap."""
    if consent.has_opted_out(delivery):
        delivery.status, delivery.error = DeliveryStatus.FAILED, consent.OPTED_OUT
    elif delivery.medium == Medium.SMS and _sms_count_today(now) >= settings.SMS_DAILY_CAP:
        delivery.status = DeliveryStatus.CAPPED
        delivery.error = f"The organization has had its {settings.SMS_DAILY_CAP} SMS for today."


def due_deliveries(now: datetime) -> dict[UUID, str]:
    """Return the ids and media of the messages that may be sent now."""
    queued = Delivery.objects.filter(status=DeliveryStatus.QUEUED).defer("body", "html")
    posts = queued.filter(medium=Medium.WEBHOOK).order_by("webhook", "purpose", "created_at")
    heads = [*posts.distinct("webhook_id", "purpose"), *_unblocked(queued, now)]
    # Those that have waited longest come first, or retries could keep them from a free slot.
    heads.sort(key=lambda delivery: delivery.due_at)
    return {delivery.id: delivery.medium for delivery in heads if delivery.due_at <= now}


def _unblocked(queued: QuerySet[Delivery], now: datetime) -> Iterator[Delivery]:
    """Yield the emails and SMS that no earlier message holds back.

    No alarm's end overtakes its start, and no other kind of message delays an alarm.
    """
    alarm_ids = ArrayAgg("notices__alarm", filter=Q(notices__isnull=False), default=[])
    messages = queued.exclude(medium=Medium.WEBHOOK).annotate(alarm_ids=alarm_ids)
    waiting_topics, held_addresses = set[tuple[str, UUID]](), set[str]()
    for message in messages.order_by("created_at"):
        topics = {(message.address, alarm) for alarm in message.alarm_ids}
        is_news = message.purpose == Purpose.ALARMS
        if not (topics & waiting_topics or (is_news and message.address in held_addresses)):
            if is_news and now - message.queued_at < MAX_HOLD:
                held_addresses.add(message.address)
            yield message
        waiting_topics |= topics


def deliver(organization_id: UUID, delivery_id: UUID) -> Delivery | None:
    """Make one attempt to send a message. None if it is not due, or another worker has it."""
    queued = Delivery.objects.filter(id=delivery_id, status=DeliveryStatus.QUEUED)
    with tenant(organization_id):
        free = queued.filter(due_at__lte=timezone.now()).select_for_update(skip_locked=True)
        if not (delivery := free.first()):
            return None
        queued.update(due_at=(lease := timezone.now() + LEASE))
        attempt = delivery.attempts.create()
    with tenant(organization_id):
        if delivery := queued.filter(due_at=lease).select_for_update().first():
            _send(delivery)
            delivery.save()
            Attempt.objects.filter(id=attempt.id).update(finished_at=Now(), error=delivery.error)
            if delivery.status in ARRIVED:
                delivery.attachments.all().delete()
            # For its retry, or for the messages that it held back.
            is_queued = delivery.status == DeliveryStatus.QUEUED
            enqueue(NOTIFY, None, delivery.due_at if is_queued else None)
    return delivery


def transmit(delivery: Delivery) -> Receipt:
    """Hand a message to its transport. Whatever goes wrong is a `DeliveryError`."""
    try:
        return transport_for(delivery.medium).send(delivery)
    except DeliveryError:
        raise
    except Exception as error:
        logger.exception("Sending %s failed", delivery.id)
        raise DeliveryError("An internal error, which is in the courier's log.") from error


def backoff(attempts: int, error: DeliveryError) -> timedelta:
    """Return the wait before the next attempt. It doubles, unless the provider asks for longer."""
    doubled = FIRST_WAIT_SECONDS * 2 ** min(attempts - 1, 20)
    asked = min(error.wait_seconds, MAX_ASKED_SECONDS)
    return timedelta(seconds=max(min(doubled, MAX_WAIT_SECONDS), asked))


def _send(delivery: Delivery) -> None:
    if delivery.webhook:
        delivery.address = delivery.webhook.url
    if consent.has_opted_out(delivery):
        _record_failure(delivery, OptedOutError(consent.OPTED_OUT))
        return
    try:
        receipt = transmit(delivery)
    except DeliveryError as error:
        if isinstance(error, OptedOutError):
            consent.remember_opt_out(delivery.address)
        _record_failure(delivery, error)
    else:
        delivery.status, delivery.provider_id, delivery.error = receipt.status, receipt.id, ""


def _record_failure(delivery: Delivery, error: DeliveryError) -> None:
    now = timezone.now()
    delivery.error = printable(str(error))[:500]
    if error.is_permanent or now - delivery.queued_at > GIVES_UP_AFTER:
        delivery.status = DeliveryStatus.FAILED
        logger.warning("Gave up on the %s %s: %s", delivery.medium, delivery.id, delivery.error)
        return
    attempts = delivery.attempts.all()
    if delivery.resent_at:
        attempts = attempts.filter(started_at__gte=delivery.resent_at)
    delivery.due_at = now + backoff(attempts.count(), error)


def _sms_count_today(now: datetime) -> int:
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
    is_of_today = Q(created_at__gte=midnight) | Q(resent_at__gte=midnight)
    texts = Delivery.objects.filter(is_of_today, medium=Medium.SMS)
    return texts.exclude(status=DeliveryStatus.CAPPED).exclude(error=consent.OPTED_OUT).count()
