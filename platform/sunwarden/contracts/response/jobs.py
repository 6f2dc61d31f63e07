"""The clocks' jobs, and what asks for them. Their subject is a plant.

`events` is the first day, in UTC, whose alarm events may not have reached the clocks.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from uuid import UUID

from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils import timezone

from sunwarden.alarms.models import Alarm, AlarmEvent, Change
from sunwarden.alarms.signals import alarms_changed
from sunwarden.assets.models import Equipment, Plant
from sunwarden.assets.signals import deleting_equipment
from sunwarden.contracts.coverage import covered_days
from sunwarden.contracts.models import Contract
from sunwarden.contracts.response.models import ResponseTerms, terms_of
from sunwarden.jobs.queue import enqueue, enqueue_many
from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue
from sunwarden.tenants.scope import unconfined
from sunwarden.work.models import WorkOrder
from sunwarden.work.signals import order_changed

_HANDLER = "sunwarden.contracts.response.checks.check_clocks"
CLOCKS = JobKind("response_clocks", Queue.LIVE, _HANDLER, is_routine=True)
# The same for a contract's whole past, which must delay no live analysis.
PAST_CLOCKS = JobKind("past_response_clocks", Queue.BACKFILL, _HANDLER, is_routine=True)
_WITHOUT_BEARING = (Change.COMMENTED, Change.SNOOZED)


def request_check(plant_id: UUID, due_at: datetime | None = None) -> None:
    enqueue(CLOCKS, plant_id, due_at)


def request_past_clocks(plant_ids: Iterable[UUID], first_day: date) -> None:
    """Have clocks made for the alarms that were raised since that day of the plants'."""
    since = {"events": max(first_day, date.min + timedelta(1)) - timedelta(1)}
    enqueue_many(PAST_CLOCKS, [(id, None, since) for id in plant_ids])


@receiver(alarms_changed)
def _follow_alarms(events: Sequence[AlarmEvent], **_: object) -> None:
    changed = defaultdict[UUID, list[Alarm]](list)
    for event in (each for each in events if each.change not in _WITHOUT_BEARING):
        changed[event.alarm.plant_id].append(event.alarm)
    for alarms in changed.values():
        plant = alarms[0].plant
        if events[0].author:
            _update_now(plant, {alarm.incident_id for alarm in alarms})
        elif terms_of(plant).exists():
            # In a job, so that no trouble with a clock can hold back an alarm.
            enqueue(CLOCKS, plant.id, events=(timezone.now() - timedelta(minutes=5)).date())


@receiver(order_changed)
def _follow_order(sender: WorkOrder, **_: object) -> None:
    _update_now(sender.plant, set(sender.alarms.values_list("incident", flat=True)))


@receiver(post_save, sender=Contract)
def _follow_contract(instance: Contract, created: bool, **_: object) -> None:
    """A change of its dates can give past alarms a clock, or take theirs away."""
    if created or not ResponseTerms.objects.filter(contract=instance).exists():
        return
    covered = covered_days(instance, date.min, date.max)
    clocks = instance.response_clocks.select_related("plant").only("raised_at", "plant__timezone")
    days = ((each, each.raised_at.astimezone(each.plant.zone).date()) for each in clocks)
    outside = [each.id for each, day in days if not instance.span[0] <= day <= instance.span[1]]
    instance.response_clocks.filter(id__in=outside).delete()
    request_past_clocks([plant.id for plant in covered], instance.span[0])


@receiver(deleting_equipment)
def _follow_deletion(sender: Equipment, **_: object) -> None:
    if sender.plant.response_clocks.filter(is_running=True).exists():
        request_check(sender.plant_id)


def _update_now(plant: Plant, incidents: set[UUID]) -> None:
    """Show at once what a person has done. A technician's own view of the alarms is too narrow."""
    with unconfined():
        if incidents and terms_of(plant).exists():
            # As with a job's handler, a process loads it only if it needs it.
            from sunwarden.contracts.response.clocks import update_clocks

            update_clocks(plant, incidents, timezone.now())
            request_check(plant.id)
