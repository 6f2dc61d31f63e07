"""Marks a plant's results as out of date, in the transaction that made them so."""

from datetime import date

from django.db.models import Exists, OuterRef

from sunwarden.assets.models import SINCE_EVER, Plant, StaleMark
from sunwarden.queues import Work
from sunwarden.turns import wake


def mark_stale(plant: Plant, from_day: date = SINCE_EVER, *, is_echo: bool = False) -> None:
    StaleMark.objects.create(plant=plant, from_day=from_day, is_echo=is_echo)
    wake(Work.ANALYSIS, plant.organization_id, plant.id)


def mark_alarms_stale(plant: Plant) -> None:
    """For prices and events, which bear on alarms of any age but not on what detection finds."""
    StaleMark.objects.create(plant=plant, from_day=plant.today(), is_echo=True, all_alarms=True)
    wake(Work.ANALYSIS, plant.organization_id, plant.id)


def is_in_backfill() -> Exists:
    """For a query of marks: whether the mark's plant has a history to work out."""
    return Exists(StaleMark.objects.filter(plant=OuterRef("plant"), is_history=True))
