"""Loads the alarms, events and orders from which some incidents' clocks are worked out."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from django.db.models import Q

from sunwarden.alarms.models import AlarmEvent
from sunwarden.assets.models import Plant
from sunwarden.contracts.response.occurrences import AlarmHistory
from sunwarden.work.models import OrderAlarm, WorkChange, WorkOrder
from sunwarden_kernels.detection.episodes import MENTIONS


def incidents_changed_since(plant: Plant, time: datetime) -> set[UUID]:
    events = AlarmEvent.objects.filter(alarm__plant=plant, created_at__gte=time)
    return set(events.values_list("alarm__incident", flat=True).distinct())


def incidents_at(positions: Collection[int]) -> set[UUID]:
    """Return the incidents that those events' alarms are in now."""
    events = AlarmEvent.objects.filter(position__in=positions)
    return set(events.values_list("alarm__incident", flat=True).distinct())


def histories_of(
    plant: Plant, incidents: Collection[UUID], kinds: Collection[str]
) -> dict[UUID, list[AlarmHistory]]:
    """Return the faults of those kinds, by incident. A replaced alarm goes with its successor."""
    replaced = plant.alarms.filter(incident__in=incidents, replaced_by__isnull=False)
    ids = {*incidents, *replaced.values_list("replaced_by__incident", flat=True)}
    is_member = Q(incident__in=ids, replaced_by=None) | Q(replaced_by__incident__in=ids)
    faults = plant.alarms.filter(is_member).exclude(evidence__pattern__in=MENTIONS)
    alarms = list(faults.filter(kind__in=kinds).select_related("replaced_by"))
    events, orders = defaultdict(list), defaultdict(list)
    logged = AlarmEvent.objects.filter(alarm__in=alarms).defer("summary", "text")
    for event in logged.order_by("position"):
        events[event.alarm_id].append(event)
    for link in OrderAlarm.objects.filter(alarm__in=alarms).select_related("order").order_by("id"):
        orders[link.alarm_id].append(link.order)
    histories: dict[UUID, list[AlarmHistory]] = {id: [] for id in ids}
    for alarm in alarms:
        history = AlarmHistory(alarm, events[alarm.id], orders[alarm.id])
        histories[(alarm.replaced_by or alarm).incident_id].append(history)
    return histories


def arrival_entered_at(order: WorkOrder) -> datetime | None:
    """Return when someone last entered or corrected an order's arrival."""
    is_correction = Q(change=WorkChange.REPORTED, text__icontains="arrival")
    entries = order.events.filter(Q(change=WorkChange.ARRIVED) | is_correction)
    return entries.order_by("-position").values_list("created_at", flat=True).first()
