"""One organization's round: route its events, write what is due, and say what is to be sent."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db.models import Exists, Min, Q, QuerySet
from django.utils import timezone

from sunwarden.alarms.models import AlarmEvent
from sunwarden.locks import Lock, lock
from sunwarden.notifications.digests import write_digests
from sunwarden.notifications.grouping import write_messages
from sunwarden.notifications.models import Contact, Delivery, DeliveryStatus, Medium, Notice
from sunwarden.notifications.outbox import deliver, due_deliveries
from sunwarden.notifications.routing import route_events
from sunwarden.tenants.models import Organization
from sunwarden.tenants.scope import tenant


def with_work(now: datetime) -> QuerySet[Any]:
    """A row, if the current tenant has any."""
    return Organization.objects.filter(
        Q(Exists(AlarmEvent.objects.filter(is_routed=False)))
        | Exists(Notice.objects.filter(delivery=None, due_at__lte=now))
        | Exists(Delivery.objects.filter(status=DeliveryStatus.QUEUED, due_at__lte=now))
        | Exists(Contact.objects.filter(next_digest__lte=now)),
        deleted_at=None,
    ).values("id")


def route(organization_id: UUID, now: datetime) -> datetime | None:
    """Return when the first of the notices that this made is due."""
    newest, more = None, True
    while more:
        with tenant(organization_id):
            lock(Lock.NOTIFICATIONS, organization_id)
            if newest is None:
                newest = Notice.objects.order_by("-id").values_list("id", flat=True).first() or 0
            more = route_events(now)
            made = Notice.objects.filter(id__gt=newest)
            due: datetime | None = made.aggregate(at=Min("due_at"))["at"]
    return due


def write(organization_id: UUID, now: datetime, *, hurry: bool = False) -> dict[UUID, str]:
    """Return the deliveries that are due, with their media."""
    with tenant(organization_id):
        lock(Lock.NOTIFICATIONS, organization_id)
        write_messages(now, hurry=hurry)
        write_digests(now)
        return due_deliveries(now)


def flush(organization_id: UUID) -> list[Delivery]:
    """For a command that runs with no courier: try everything once, here and now."""
    with tenant(organization_id):
        tried: dict[UUID, Delivery | None] = dict.fromkeys(_left_by_others())
    route(organization_id, timezone.now())
    while due := set(write(organization_id, timezone.now(), hurry=True)) - set(tried):
        tried |= {id: deliver(organization_id, id) for id in due}
    return [delivery for delivery in tried.values() if delivery]


def _left_by_others() -> list[UUID]:
    """A shell that lacks the settings under which these were queued could fail them for good."""
    has_sms = settings.TWILIO_AUTH_TOKEN or not settings.TRANSPORTS[Medium.SMS].endswith(".Twilio")
    is_set_up = {Medium.EMAIL: settings.MAIL_SERVER, Medium.SMS: has_sms}
    lacking = [medium for medium in Medium if not is_set_up.get(medium)]
    queued = Delivery.objects.filter(status=DeliveryStatus.QUEUED, medium__in=lacking)
    return list(queued.values_list("id", flat=True))


def count_waiting(organization_id: UUID) -> int:
    """How many addresses have yet to hear of something."""
    with tenant(organization_id):
        unwritten = Notice.objects.filter(delivery=None).values("address")
        unsent = Delivery.objects.filter(status=DeliveryStatus.QUEUED).values("address")
        return unwritten.union(unsent).count()
