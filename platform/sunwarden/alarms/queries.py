"""Queries for the alarms that people see."""

from collections.abc import Sequence
from uuid import UUID

from django.db.models import Q, QuerySet

from sunwarden.alarms.models import Alarm, AlarmEvent, Change, Incident
from sunwarden.tenants.access import Actor
from sunwarden_kernels.detection.episodes import MENTIONS


def all_alarms() -> QuerySet[Alarm]:
    """Return all alarms, withdrawn ones too, the newest first."""
    alarms = Alarm.objects.select_related("plant", "equipment")
    return alarms.order_by("-started_at", "equipment__name", "kind", "id")


def valid_alarms() -> QuerySet[Alarm]:
    """Return the alarms that have not been withdrawn."""
    return all_alarms().filter(withdrawn=False)


def open_faults() -> QuerySet[Alarm]:
    """Return the open alarms, without those that only explain why there is no fault."""
    return valid_alarms().filter(ended_at=None).exclude(evidence__pattern__in=list(MENTIONS))


def valid_incidents() -> QuerySet[Incident]:
    """Return the incidents that have alarms, the newest first."""
    return Incident.objects.filter(alarm_count__gt=0).order_by("-started_at", "equipment_label")


def hidden_changes(actor: Actor) -> tuple[Change, ...]:
    """Return the kinds of event that are only for the staff, even without their text."""
    return () if actor.is_staff else (Change.ASSIGNED, Change.COMMENTED, Change.SNOOZED)


def trails_of(alarms: Sequence[Alarm]) -> dict[UUID, list[AlarmEvent]]:
    """Return each alarm's events, the oldest first.

    They include what people wrote on the alarms that it replaced.
    """
    trails: dict[UUID, list[AlarmEvent]] = {alarm.id: [] for alarm in alarms}
    successors: dict[UUID, UUID | None] = {}
    newest = list(trails)
    while newest:
        replaced = Alarm.objects.filter(replaced_by__in=newest).exclude(id__in=successors)
        successors |= (batch := dict(replaced.values_list("id", "replaced_by")))
        newest = list(batch)
    inherited = Q(alarm__in=successors) & ~Q(author="")
    for event in AlarmEvent.objects.filter(Q(alarm__in=trails) | inherited).order_by("id"):
        chain = [event.alarm_id]
        while event.author and (successor := successors.get(chain[-1])) and successor not in chain:
            chain.append(successor)
        for id in trails.keys() & chain:
            trails[id].append(event)
    return trails
