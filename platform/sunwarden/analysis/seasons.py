"""What a plant gives on a usual day of each month, with nothing wrong."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from math import isnan
from uuid import UUID

import numpy as np

from sunwarden.analysis.models import AnalysisStatus, DeviceDay, Episode
from sunwarden.analysis.neighbours import COMPLETE, LOSSES
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.db.rows import select
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.sun import sky

REMEMBERED_DAYS, MIN_DAYS_PER_MONTH = 730, 7
# Of a clear day at the nameplate, for a plant that has not yet shown a whole day.
USUAL_DAY = 0.6
_DAYS_IN = np.array([monthrange(2001, month)[1] for month in range(1, 13)])


@dataclass(frozen=True)
class Seasons:
    """A healthy day's kWh in each month, and how many of the months were measured."""

    daily_kwh: list[float]
    measured_months: int

    def on(self, day: date) -> float:
        return self.daily_kwh[day.month - 1]

    @property
    def annual_kwh(self) -> float:
        return float(_DAYS_IN @ self.daily_kwh)


def seasons_of(plants: Iterable[Plant]) -> dict[UUID, Seasons]:
    """Return the seasons as last analysed. A plant with neither a size nor a yield has none."""
    rows = AnalysisStatus.objects.filter(plant__in=list(plants)).values_list("plant_id", "seasons")
    return {id: Seasons(**stored) for id, stored in rows if stored}


def measure_seasons(layout: Layout, last: date) -> Seasons | None:
    """Work out a plant's seasons from its days up to `last`.

    A month with too few whole days takes the others' share of a clear sky.
    """
    clear, healthy = _clear_hours(layout, last), _healthy_days(layout, last)
    size = float(layout.on(last).dc_kw[PLANT])
    if not any(healthy.values()):
        return None if isnan(size) else Seasons((USUAL_DAY * size * clear).round(3).tolist(), 0)
    months = np.array([day.month - 1 for day in healthy])
    kwh = np.array(list(healthy.values()))
    counts = np.bincount(months, minlength=12)
    measured = counts >= MIN_DAYS_PER_MONTH
    estimate = clear * kwh.sum() / max(clear[months].sum(), 1e-3)
    daily = np.where(measured, np.bincount(months, kwh, 12) / np.maximum(counts, 1), estimate)
    return Seasons(daily.round(3).tolist(), int(measured.sum()))


def _healthy_days(layout: Layout, last: date) -> dict[date, float]:
    """Return each whole day's kWh, with faults' losses added back, at the plant's last size."""
    first, lost = last - timedelta(days=REMEMBERED_DAYS), defaultdict[str, float](float)
    faults = "plant_id = %b AND kind = ANY(%b) AND (settled_on IS NULL OR settled_on >= %b)"
    for (by_day,) in select(Episode, "lost_kwh", faults, layout.plant.id, LOSSES, first):
        for day, kwh in by_day.items():
            lost[day] += kwh or 0
    is_whole = "equipment_id = %b AND day > %b AND completeness >= %b ORDER BY day"
    root = layout.equipment[PLANT].id
    whole = select(DeviceDay, "day, energy_kwh", is_whole, root, first, COMPLETE)
    now = float(layout.on(last).dc_kw[PLANT])

    def growth(day: date) -> float:
        then = float(layout.on(day).dc_kw[PLANT])
        return now / then if now > 0 and then > 0 else 1

    return {
        day: max(kwh + lost[day.isoformat()], 0) * growth(day)
        for day, kwh in whole
        if kwh is not None
    }


def _clear_hours(layout: Layout, day: date) -> Floats:
    middles = (np.cumsum(_DAYS_IN) - _DAYS_IN // 2)[:, None] * DAY
    times = (middles + np.arange(0, DAY, HOUR // 2)).ravel()
    hours: Floats = sky(layout.site(day), times).clear.reshape(12, -1).sum(axis=1) / 2
    return hours
