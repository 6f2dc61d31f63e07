"""Each device's sums for each period, from one pass over its days in the database."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from functools import cache, partial
from typing import Any
from uuid import UUID

from psycopg.rows import dict_row

from sunwarden.assets.budgets import Budgets, budgets_of
from sunwarden.assets.models import Equipment
from sunwarden.db.bulk import execute
from sunwarden.performance.fault_losses import outage_losses
from sunwarden.performance.silences import Silence, silences_of
from sunwarden.performance.typical_temperature import (
    WARM_REFERENCE,
    gamma_of,
    typical_temperatures,
)
from sunwarden_kernels.performance.curtailment import CLAIMABLE, Cause
from sunwarden_kernels.performance.typical_year import expected_at

_YIELDS = ("energy", "matched", "reference", "dc", "dc_matched", "dc_reference")
_ENERGIES = ", ".join(
    [f"sum({name}_kwh) AS {name}_kwh" for name in (*_YIELDS, "expected", "warm", "warm_expected")]
    + [
        f"sum({name}_kwh) FILTER (WHERE dc_kw > 0) AS sized_{name}_kwh, "
        f"avg(dc_kw) FILTER (WHERE dc_kw > 0 AND {name}_kwh IS NOT NULL) AS kw_of_{name}_kwh"
        for name in _YIELDS
    ]
)
# Money is stored only where it is not simply the energy at the day's tariff.
_MONEY = ", ".join(
    f"CASE WHEN count(coalesce({money}, {kwh} * price)) = count({kwh}) "
    f"THEN sum(coalesce({money}, {kwh} * price)) END AS {money}"
    for money, kwh in (("revenue", "energy_kwh"), *((f"{c}_claim", f"{c}_kwh") for c in CLAIMABLE))
)
_PLAIN = ", ".join(
    f"sum({name}) AS {name}"
    for name in (
        *(f"{name}_kwh" for name in (*Cause, "credited", "warm_credited", "priced")),
        "market_value",
        "own_use_revenue",
    )
)
_SUMS = f"""
    SELECT equipment_id,
           coalesce(date_trunc(%b::text, day::timestamp)::date, '0001-01-01') AS start,
           {_ENERGIES}, avg(dc_kw) AS dc_kw, bool_and(coalesce(dc_kw, 0) > 0) AS is_sized,
           sum({WARM_REFERENCE}) AS warm_reference_kwh,
           sum(energy_kwh - coalesce(excluded_kwh, 0)) AS counted_kwh,
           sum(down_hours) AS down_hours, sum(counted_hours) AS counted_hours,
           sum(down_hours * dc_kw) AS sized_down_hours,
           sum(counted_hours * dc_kw) AS sized_counted_hours,
           sum(coalesce(logged_hours / nullif(daylight_hours, 0), 1)) AS whole_days,
           {_MONEY}, {_PLAIN},
           array_agg(DISTINCT source) AS sources
    FROM unnest(%b::uuid[], %b::uuid[]) AS device(equipment_id, plant_id)
    JOIN performance_performanceday USING (equipment_id)
    LEFT JOIN (
        SELECT plant_id, price, valid_from,
               lead(valid_from, 1, 'infinity') OVER (PARTITION BY plant_id ORDER BY valid_from)
        FROM assets_tariff WHERE organization_id = sunwarden_organization()
    ) AS tariff(plant, price, since, until) ON plant = plant_id AND day >= since AND day < until
    WHERE organization_id = sunwarden_organization() AND day BETWEEN %b AND %b
    GROUP BY 1, 2
"""
_SPANS = """
    SELECT id, first, last FROM unnest(%b::uuid[]) AS id,
    LATERAL (SELECT min(day) AS first, max(day) AS last FROM performance_performanceday
             WHERE organization_id = sunwarden_organization() AND equipment_id = id) AS ends
    WHERE first IS NOT NULL
"""


class Resolution(StrEnum):
    DAY = "day"
    MONTH = "month"
    YEAR = "year"
    WHOLE = "whole"


@dataclass(frozen=True)
class PeriodSums:
    """One device's part of a period. `sums` is a row of `_SUMS`, and empty without readings."""

    first_day: date
    last_day: date
    currency: str
    sums: dict[str, Any]
    # Worked out when it is first asked for, since few do and it takes the longest.
    outage_kwh: Callable[[], float]
    silence: Callable[[], Silence]
    budget_kwh: float | None
    # `warm_expected_kwh` at the plant's typical temperature instead of 25 °C, if that is known.
    typical_expected_kwh: Callable[[], float | None]

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1


Spans = dict[UUID, tuple[date, date]]


def spans_of(devices: Collection[Equipment], first: date, last: date) -> Spans:
    """Clip those days to each device's readings. A gap at either end is still a gap."""
    ends = execute(_SPANS, [[item.id for item in devices]])
    return {id: (max(first, a), min(last, b)) for id, a, b in ends if a <= last and b >= first}


def period_sums_of(
    devices: Collection[Equipment],
    first: date,
    last: date,
    resolution: Resolution,
    spans: Spans | None = None,
) -> dict[UUID, dict[date, PeriodSums]]:
    """Return the sums by device and by the period's start.

    Each period within the span of a device's readings is there, even if it is empty.
    """
    ids = [item.id for item in devices]
    unit = None if resolution is Resolution.WHOLE else resolution.value
    cursor = execute(_SUMS, [unit, ids, [d.plant_id for d in devices], first, last])
    cursor.row_factory = dict_row
    sums = {(row["equipment_id"], row["start"]): row for row in cursor}
    spans = spans_of(devices, first, last) if spans is None else spans

    @cache
    def outages() -> dict[tuple[UUID, date], float]:
        lost = defaultdict[tuple[UUID, date], float](float)
        for id, by_day in outage_losses(devices, first, last).items():
            for day, kwh in by_day.items():
                if id in spans and spans[id][0] <= day <= spans[id][1]:
                    lost[id, period_start(day, resolution)] += kwh
        return lost

    silences = cache(lambda: silences_of(devices, first, last, unit))
    temperatures = cache(lambda: typical_temperatures({item.plant for item in devices}))

    def typical_expected(item: Equipment, start: date) -> float | None:
        row = sums.get((item.id, start), {})
        if not row.get("warm_reference_kwh"):
            return 0.0
        energies, gamma = (
            (row["warm_reference_kwh"], row["warm_expected_kwh"]),
            gamma_of(item.plant),
        )
        typical = temperatures()[item.plant_id]
        return expected_at(typical.celsius, *energies, gamma) if typical else None

    budgets = budgets_of([item.plant for item in devices if not item.parent_id])
    shares: dict[UUID, dict[date, PeriodSums]] = defaultdict(dict)
    for item in (item for item in devices if item.id in spans):
        budget = Budgets({}) if item.parent_id else budgets[item.plant_id]
        for start, *days in _periods(*spans[item.id], resolution):
            shares[item.id][start] = PeriodSums(
                days[0],
                days[1],
                item.plant.currency,
                sums.get((item.id, start), {}),
                partial(lambda key: outages()[key], (item.id, start)),
                partial(lambda key: silences().get(key, Silence()), (item.id, start)),
                budget.due(*days),
                partial(typical_expected, item, start),
            )
    return shares


def _periods(first: date, last: date, resolution: Resolution) -> Iterator[tuple[date, date, date]]:
    """Yield each period's start, and its first and last day within those days."""
    longest = {Resolution.DAY: 1, Resolution.MONTH: 31, Resolution.YEAR: 366}.get(resolution)
    while first <= last:
        start = period_start(first, resolution)
        after = period_start(start + timedelta(longest), resolution) if longest else date.max
        yield start, first, min(after - timedelta(1), last)
        first = after


def period_start(day: date, resolution: Resolution) -> date:
    if resolution is Resolution.WHOLE:
        return date.min
    if resolution is Resolution.DAY:
        return day
    return day.replace(day=1) if resolution is Resolution.MONTH else date(day.year, 1, 1)
