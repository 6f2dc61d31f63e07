"""What the faults that alarms tell of have cost a device, day by day."""

from collections import defaultdict
from datetime import date, datetime, time, timedelta
from itertools import chain
from math import inf

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden_kernels.arrays import divide, fill
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.performance.days import installed_kw, rated_rows
from sunwarden_kernels.sun import sky

KINDS = (AlarmKind.OUTAGE, AlarmKind.UNDERPERFORMANCE, AlarmKind.SHADING)
STEP_SECONDS = 300

Span = tuple[float, float]


def fault_losses(layout: Layout, equipment: Equipment) -> dict[AlarmKind, dict[date, float]]:
    """Its own and those below it, and its share of the whole plant's, outside excluded times."""
    row, root = layout.rows[equipment.id], layout.equipment[PLANT]
    devices = layout.on(date.max)
    sizes, rated = installed_kw(devices), rated_rows(devices)
    share = fill(divide(sizes[[row]], sizes[PLANT]), 1 / max(len(rated) - 1, 1))[0]
    episodes = layout.plant.episodes.filter(kind__in=KINDS)
    if row != PLANT:
        episodes = episodes.filter(equipment__in=[root, *layout.subtree(row)])
    excluded = _excluded(layout, rated if row == PLANT else [PLANT, row])
    losses: dict[AlarmKind, dict[date, float]] = {kind: defaultdict(float) for kind in KINDS}
    for kind, owner, start, end, by_day in episodes.values_list(
        "kind", "equipment_id", "started_at", "ended_at", "lost_kwh"
    ):
        part = float(share) if owner == root.id and row != PLANT else 1
        fault = (start.timestamp(), end.timestamp() if end else inf)
        during = [span for span in excluded if span[0] < fault[1] and span[1] > fault[0]]
        for text, kwh in by_day.items():
            day = date.fromisoformat(text)
            counted = _counted(layout, day, fault, during) if during else 1
            losses[AlarmKind(kind)][day] += part * counted * (kwh or 0)
    return losses


def _excluded(layout: Layout, rows: list[int]) -> list[Span]:
    periods = chain(layout.plant.maintenance_windows.all(), layout.plant.exclusions.all())
    return [
        (period.start.timestamp(), period.end.timestamp())
        for period in periods
        if layout.rows.get(period.equipment_id) in rows
    ]


def _counted(layout: Layout, day: date, fault: Span, excluded: list[Span]) -> float:
    """The share of the fault's light on that day, by a clear sky, that is not excluded."""
    first, last = (
        int(datetime.combine(day + timedelta(n), time(), layout.plant.zone).timestamp())
        for n in (0, 1)
    )
    if not (excluded := [span for span in excluded if span[0] < last and span[1] > first]):
        return 1
    times = np.arange(first + STEP_SECONDS // 2, last, STEP_SECONDS)
    light = sky(layout.site(day), times).clear * ((times >= fault[0]) & (times < fault[1]))
    is_out = np.any([(times >= start) & (times < end) for start, end in excluded], axis=0)
    return float(light[~is_out].sum() / light.sum()) if light.any() else 1
