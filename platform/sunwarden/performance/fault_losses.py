"""What the faults that alarms tell of have cost a device, day by day."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, datetime, time, timedelta
from itertools import product
from math import inf
from typing import NamedTuple
from uuid import UUID

import numpy as np

from sunwarden.analysis.models import Episode
from sunwarden.assets.layout import Layout, layouts_of
from sunwarden.assets.models import Equipment, Exclusion, MaintenanceWindow, Plant
from sunwarden_kernels.arrays import divide, fill
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.performance.days import installed_kw, rated_rows
from sunwarden_kernels.sun import sky

KINDS = (AlarmKind.OUTAGE, AlarmKind.UNDERPERFORMANCE, AlarmKind.SHADING, AlarmKind.TRACKER)
STEP_SECONDS, ONE_DAY = 300, timedelta(days=1)

Span = tuple[float, float]
ByKind = dict[AlarmKind, dict[date, float]]


class _Fault(NamedTuple):
    kind: AlarmKind
    equipment_id: UUID
    span: Span
    lost_kwh: dict[str, float | None]


class _Excluded(NamedTuple):
    """That share of a fault is left out at those times."""

    share: float
    spans: list[Span]


def fault_losses(layout: Layout, equipment: Equipment) -> ByKind:
    """Return a device's lost kWh by kind of fault and day, outside excluded times.

    They are its own losses, those of the equipment below it, and its share of the whole plant's.
    """
    plant = layout.plant
    faults, periods = _faults([plant], KINDS, date.min, date.max), _periods([plant])
    return _losses(layout, equipment, faults[plant.id], periods[plant.id])


def outage_losses(
    devices: Collection[Equipment], first: date, last: date
) -> dict[UUID, dict[date, float]]:
    """Return many devices' lost kWh by day, for the outages that touch those days."""
    losses = losses_by_kind(devices, [AlarmKind.OUTAGE], first, last)
    return {id: by_kind[AlarmKind.OUTAGE] for id, by_kind in losses.items()}


def losses_by_kind(
    devices: Collection[Equipment], kinds: Sequence[AlarmKind], first: date, last: date
) -> dict[UUID, ByKind]:
    """Return many devices' lost kWh by kind and day, for the faults that touch those days."""
    plants = {item.plant for item in devices}
    faults, periods = _faults(plants, kinds, first, last), _periods(plants)

    def needs_layout(item: Equipment) -> bool:
        pairs = product(faults[item.plant_id], periods[item.plant_id])
        return bool(item.parent_id) or any(_overlap(f.span, span) for f, (_, span) in pairs)

    layouts = layouts_of({item.plant for item in devices if needs_layout(item)})
    return {
        item.id: _losses(
            layouts.get(item.plant_id), item, faults[item.plant_id], periods[item.plant_id]
        )
        for item in devices
    }


def share_outside(layout: Layout, day: date, fault: Span, spans: list[Span]) -> float:
    """Return the share of a fault's loss on that day which lies outside all of `spans`."""
    return _counted(layout, day, fault, [_Excluded(1, spans)])


def _faults(
    plants: Collection[Plant], kinds: Sequence[AlarmKind], first: date, last: date
) -> dict[UUID, list[_Fault]]:
    episodes = Episode.objects.filter(plant__in=plants, kind__in=kinds)
    # A day's margin, for the plants' zones.
    if first > date.min:
        episodes = episodes.exclude(ended_at__date__lt=first - ONE_DAY)
    if last < date.max:
        episodes = episodes.filter(started_at__date__lte=last + ONE_DAY)
    faults = defaultdict(list)
    for plant_id, kind, owner, start, end, by_day in episodes.values_list(
        "plant_id", "kind", "equipment_id", "started_at", "ended_at", "lost_kwh"
    ):
        span = (start.timestamp(), end.timestamp() if end else inf)
        faults[plant_id].append(_Fault(AlarmKind(kind), owner, span, by_day))
    return faults


def _periods(plants: Collection[Plant]) -> dict[UUID, list[tuple[UUID, Span]]]:
    periods = defaultdict(list)
    for kind in (MaintenanceWindow, Exclusion):
        for period in kind.objects.filter(plant__in=plants):
            span = (period.start.timestamp(), period.end.timestamp())
            periods[period.plant_id].append((period.equipment_id, span))
    return periods


def _overlap(one: Span, other: Span) -> bool:
    return one[0] < other[1] and one[1] > other[0]


def _losses(
    layout: Layout | None,
    equipment: Equipment,
    faults: list[_Fault],
    periods: list[tuple[UUID, Span]],
) -> ByKind:
    """Sum a device's losses.

    A whole plant needs no layout while none of its faults was excluded.
    """
    parts = defaultdict[UUID, float](lambda: equipment.parent_id is None)
    shares = _shares_of_plant(layout) if layout else {}
    if layout and equipment.parent_id:
        parts.update({item.id: 1 for item in layout.subtree(layout.rows[equipment.id])})
        parts[layout.equipment[PLANT].id] = shares.get(equipment.id, 0)
    losses: ByKind = {kind: defaultdict(float) for kind in KINDS}
    for fault in (fault for fault in faults if parts[fault.equipment_id]):
        during = [(id, span) for id, span in periods if id in shares and _overlap(span, fault.span)]
        excluded = _excluded(layout, equipment, fault, during, shares) if layout and during else []
        for text, kwh in fault.lost_kwh.items():
            day = date.fromisoformat(text)
            counted = _counted(layout, day, fault.span, excluded) if layout and excluded else 1
            losses[fault.kind][day] += parts[fault.equipment_id] * counted * (kwh or 0)
    return losses


def _shares_of_plant(layout: Layout) -> dict[UUID, float]:
    """Return the plant's and each inverter's share of the plant, by size."""
    devices = layout.on(date.max)
    sizes, count = installed_kw(devices), max(len(rated_rows(devices)) - 1, 1)
    shares = fill(divide(sizes, sizes[PLANT]), 1 / count)
    rows = np.flatnonzero(devices.are(Kind.INVERTER) & ~devices.are_units)
    inverters = {layout.equipment[int(row)].id: float(shares[row]) for row in rows}
    return inverters | {layout.equipment[PLANT].id: 1}


def _excluded(
    layout: Layout,
    equipment: Equipment,
    fault: _Fault,
    periods: list[tuple[UUID, Span]],
    shares: dict[UUID, float],
) -> list[_Excluded]:
    """Return what the periods exclude of a fault.

    A period covers the faults at or below its equipment, and its share of the plant's.
    """
    of_plant = fault.equipment_id == layout.equipment[PLANT].id
    covering = {
        item.id: 1.0 for item in layout.line_of(equipment.id if of_plant else fault.equipment_id)
    }
    if of_plant and not equipment.parent_id:
        covering = shares
    spans = defaultdict(list)
    for owner, span in periods:
        spans[owner].append(span)
    return [
        _Excluded(covering[owner], times) for owner, times in spans.items() if owner in covering
    ]


def _counted(layout: Layout, day: date, fault: Span, excluded: list[_Excluded]) -> float:
    """The share of the fault's light on that day, by a clear sky, that is not excluded."""
    first, last = (
        int(datetime.combine(day + timedelta(n), time(), layout.plant.zone).timestamp())
        for n in (0, 1)
    )
    if not any(_overlap(span, (first, last)) for each in excluded for span in each.spans):
        return 1
    times = np.arange(first + STEP_SECONDS // 2, last, STEP_SECONDS)
    light = sky(layout.site(day), times).clear * ((times >= fault[0]) & (times < fault[1]))
    left_out = sum(
        share * np.any([(times >= start) & (times < end) for start, end in spans], axis=0)
        for share, spans in excluded
    )
    return float(np.average(1 - np.minimum(left_out, 1), weights=light)) if light.any() else 1
