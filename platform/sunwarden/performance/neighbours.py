"""A plant beside those nearby, by energy for each kWp (Jorge, 2015)."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import numpy as np

from sunwarden.analysis.neighbours import COMPLETE, distance_km, neighbours_of
from sunwarden.assets.models import Plant
from sunwarden.performance.models import PerformanceDay, hours_of
from sunwarden_kernels.arrays import Floats, divide, total
from sunwarden_kernels.performance.days import HOURS, Hourly
from sunwarden_kernels.performance.profiles import Reading, read_profiles

APART = 0.1


@dataclass(frozen=True)
class YieldPair:
    """Both plants' kWh for each kWp, over the days that both have whole."""

    start: date
    own: float
    neighbour: float

    @property
    def is_apart(self) -> bool:
        return abs(self.own - self.neighbour) > APART * max(self.own, self.neighbour)


@dataclass(frozen=True)
class NeighbourYield:
    """A plant beside one neighbour.

    `lost_kwh` is what the plant would have gained at its neighbour's yield.
    """

    neighbour: Plant
    distance_km: float
    days: list[YieldPair]
    months: list[YieldPair]
    own_profile: Floats
    neighbour_profile: Floats
    reading: Reading
    lost_kwh: float


def comparisons(plant: Plant, first: date, last: date) -> list[NeighbourYield]:
    """Compare a plant with each neighbour, the best first. Both need a `dc_kw`."""
    ours = _whole_days(plant, first, last)
    compared = [
        _compare(plant, ours, other, _whole_days(other, first, last))
        for other in neighbours_of(plant)
    ]
    return sorted((c for c in compared if c.days), key=lambda comparison: -comparison.lost_kwh)


def _compare(
    plant: Plant, ours: dict[date, PerformanceDay], other: Plant, theirs: dict[date, PerformanceDay]
) -> NeighbourYield:
    shared = sorted(ours.keys() & theirs.keys())
    days = [YieldPair(day, _yield(ours[day]), _yield(theirs[day])) for day in shared]
    months: defaultdict[date, Floats] = defaultdict(lambda: np.zeros(2))
    for pair in days:
        months[pair.start.replace(day=1)] += (pair.own, pair.neighbour)
    hourly = np.array([[_profile(rows[day]) for day in shared] for rows in (ours, theirs)]).reshape(
        2, -1, HOURS
    )
    hourly[:, np.isnan(hourly).any(axis=0)] = np.nan
    profiles = divide(total(hourly, 1), np.count_nonzero(~np.isnan(hourly), axis=1))
    return NeighbourYield(
        other,
        distance_km(plant, other),
        days,
        [YieldPair(month, *sums.tolist()) for month, sums in months.items()],
        profiles[0],
        profiles[1],
        read_profiles(np.arange(HOURS) * 1.0, profiles[0], profiles[1]),
        sum((pair.neighbour - pair.own) * (ours[pair.start].dc_kw or 0) for pair in days),
    )


def _whole_days(plant: Plant, first: date, last: date) -> dict[date, PerformanceDay]:
    rows = PerformanceDay.objects.filter(
        equipment__plant=plant, equipment__parent=None, day__range=(first, last), dc_kw__gt=0
    ).exclude(energy_kwh=None)
    return {row.day: row for row in rows if row.logged_hours >= COMPLETE * row.daylight_hours}


def _yield(row: PerformanceDay) -> float:
    return (row.energy_kwh or 0) / (row.dc_kw or np.nan)


def _profile(row: PerformanceDay) -> Floats:
    return divide(hours_of(row)[Hourly.MEAN_KW], row.dc_kw or 0)
