"""Runs an organization's round: routes events, writes messages, and starts the sends."""

from datetime import datetime, timedelta
from functools import partial
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import Case, Min, QuerySet, When
from django.utils import timezone

from sunwarden.celery import send
from sunwarden.db.locks import Lock, lock
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications.digests import write_digests
from sunwarden.notifications.grouping import write_messages
from sunwarden.notifications.jobs import NOTIFY
from sunwarden.notifications.models import (
    Contact,
    Delivery,
    DeliveryStatus,
    Medium,
    waiting_notices,
)
from sunwarden.notifications.outbox import deliver, due_deliveries
from sunwarden.notifications.router import route_events
from sunwarden.services.roles import SWEEP_SECONDS
from sunwarden.tenants.models import Organization
from sunwarden.tenants.scope import tenant

DELIVER_TASK = "sunwarden.courier.deliver"


def notify(job: Job) -> None:
    """Route new events, write the messages that are due, and hand each to a courier's thread."""
    organization, now = job.subject, timezone.now()
    if not Organization.objects.filter(deleted_at=None).exists():
        return
    lock(Lock.NOTIFICATIONS, organization)
    if route_events(now):
        enqueue(NOTIFY)
        return
    for id, medium in write(organization, now).items():
        transaction.on_commit(partial(send, DELIVER_TASK, organization, id, medium))
    if due_at := _next_round(now):
        enqueue(NOTIFY, None, due_at)


def _next_round(now: datetime) -> datetime | None:
    """Return when the next round is needed.

    What is overdue is being sent, or waits behind another, and is looked at again soon.
    """
    soon = now + timedelta(seconds=SWEEP_SECONDS)
    waiting: list[tuple[QuerySet[Any], str]] = [
        (waiting_notices(), "due_at"),
        (Delivery.objects.filter(status=DeliveryStatus.QUEUED), "due_at"),
        (Contact.objects.all(), "next_digest"),
    ]
    times = (
        rows.aggregate(at=Min(Case(When(**{f"{due}__lte": now}, then=soon), default=due)))["at"]
        for rows, due in waiting
    )
    return min(filter(None, times), default=None)


def route(organization_id: UUID, now: datetime) -> None:
    """Route all the events that are waiting, a batch in each transaction."""
    more = True
    while more:
        with tenant(organization_id):
            lock(Lock.NOTIFICATIONS, organization_id)
            more = route_events(now)


def write(organization_id: UUID, now: datetime, *, hurry: bool = False) -> dict[UUID, str]:
    """Write the messages and digests that are due. Return the due deliveries, with their media."""
    with tenant(organization_id):
        lock(Lock.NOTIFICATIONS, organization_id)
        write_messages(now, hurry=hurry)
        write_digests(now)
        return due_deliveries(now)


def flush(organization_id: UUID) -> list[Delivery]:
    """Try every message once, in this process, for a command that runs with no courier."""
    with tenant(organization_id):
        tried: dict[UUID, Delivery | None] = dict.fromkeys(_left_by_others())
    route(organization_id, timezone.now())
    while due := set(write(organization_id, timezone.now(), hurry=True)) - set(tried):
        tried |= {id: deliver(organization_id, id) for id in due}
    return [delivery for delivery in tried.values() if delivery]


def _left_by_others() -> list[UUID]:
    """Return the queued messages whose medium this process has no settings for.

    Trying them here could fail them for good.
    """
    has_sms = settings.TWILIO_AUTH_TOKEN or not settings.TRANSPORTS[Medium.SMS].endswith(".Twilio")
    is_set_up = {Medium.EMAIL: settings.MAIL_SERVER, Medium.SMS: has_sms}
    lacking = [medium for medium in Medium if not is_set_up.get(medium)]
    queued = Delivery.objects.filter(status=DeliveryStatus.QUEUED, medium__in=lacking)
    return list(queued.values_list("id", flat=True))


def count_waiting(organization_id: UUID) -> int:
    """Count the addresses that have yet to hear of something."""
    with tenant(organization_id):
        unwritten = waiting_notices().values("address")
        unsent = Delivery.objects.filter(status=DeliveryStatus.QUEUED).values("address")
        return unwritten.union(unsent).count()
