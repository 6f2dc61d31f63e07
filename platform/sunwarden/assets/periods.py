"""Maintenance windows and exclusions."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from operator import attrgetter
from typing import TypeVar
from uuid import UUID

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment, Exclusion, MaintenanceWindow, Period, Plant
from sunwarden.assets.signals import mark_stale
from sunwarden.assets.specs import PeriodSpec
from sunwarden.assets.tree import Tree
from sunwarden.errors import InputError
from sunwarden.utils.names import clean_text
from sunwarden_kernels.availability.categories import Category

P = TypeVar("P", bound=Period)


def add_period(
    kind: type[P],
    equipment: Equipment,
    start: datetime,
    end: datetime,
    reason: str,
    author: str,
    **more: object,
) -> P:
    """Store a maintenance window or an exclusion, and have its days analysed again."""
    if end <= start:
        raise InputError("The period must end after it starts.", field="end")
    is_explained = more.get("category", Category.OTHER) != Category.OTHER
    if not ((reason := clean_text(reason, "reason")) or is_explained) and issubclass(
        kind, Exclusion
    ):
        raise InputError("An exclusion needs a reason or a category.", field="reason")
    period = kind(
        plant=equipment.plant,
        equipment=equipment,
        start=start,
        end=end,
        reason=reason,
        author=author,
        **more,
    )
    period.save()
    _analyse_again(period)
    return period


def shorten_period(period: Period, end: datetime) -> None:
    if end < period.end:
        period.end = end
        period.save()
        _analyse_again(period)


def delete_period(period: Period) -> None:
    period.delete()
    _analyse_again(period)


def replace_plant_file_periods(kind: type[P], plant: Plant, specs: Sequence[PeriodSpec]) -> None:
    """Replace the periods that the plant file gave. Those made through the API stay."""
    extra = ["category"] if issubclass(kind, Exclusion) else []
    stored = {
        attrgetter("equipment_id", "start", "end", "reason", "author", *extra)(period): period
        for period in kind._default_manager.filter(plant=plant, from_plant_file=True)
    }
    tree = Tree(plant) if specs else None
    for spec in dict.fromkeys(specs):
        if not (item := tree and tree.find(spec.equipment)):
            raise InputError(
                f"The period from {spec.start} names {spec.equipment!r}, which the plant lacks.",
                field="equipment",
            )
        fields = (*spec.bounds(plant.zone), clean_text(spec.reason, "reason"), spec.author)
        more = {name: getattr(spec, name) for name in extra}
        if not stored.pop((item.id, *fields, *more.values()), None):
            add_period(kind, item, *fields, from_plant_file=True, **more)
    for dropped in stored.values():
        delete_period(dropped)


def windows_over(layout: Layout) -> defaultdict[UUID, list[MaintenanceWindow]]:
    """The maintenance windows of each piece of equipment: its own, and those of all above it."""
    windows = defaultdict(list)
    for window in layout.plant.maintenance_windows.all():
        if window.equipment_id in layout.rows:
            for item in layout.subtree(layout.rows[window.equipment_id]):
                windows[item.id].append(window)
    return windows


def _analyse_again(period: Period) -> None:
    mark_stale(period.plant, period.start.astimezone(period.plant.zone).date())
