"""The courier's job: one round for an organization. Each round asks for the next that is needed."""

from django.dispatch import receiver

from sunwarden.alarms.signals import events_recorded
from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue

NOTIFY = JobKind(
    "notify", Queue.NOTIFICATIONS, "sunwarden.notifications.dispatch.notify", is_routine=True
)


@receiver(events_recorded)
def _route_events(**_: object) -> None:
    enqueue(NOTIFY)
