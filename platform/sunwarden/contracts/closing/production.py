"""Stores a month's sums of energy and money, and puts them in place of the live ones."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any
from uuid import UUID

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment, Plant
from sunwarden.contracts.closing.models import MonthStatement, statements_of
from sunwarden.performance.figures import Figures, figures_of
from sunwarden.performance.period_sums import PeriodSums, Resolution, period_start, period_sums_of
from sunwarden.performance.silences import Silence
from sunwarden_kernels.performance.curtailment import CLAIMABLE
from sunwarden_kernels.performance.days import rated_rows

Shares = dict[date, PeriodSums]

# Money is known only if all of this energy has a price.
_PRICED = {"revenue": "energy_kwh", **{f"{cause}_claim": f"{cause}_kwh" for cause in CLAIMABLE}}
_KEYS = ("equipment_id", "start")


def production_of(plant: Plant, first: date, last: date) -> dict[str, Any]:
    """Return the live sums of a month, of its days and of its inverters, in the form to store."""
    layout = Layout(plant)
    rows = {row for day in (first, last) for row in rated_rows(layout.on(day))[:-1]}
    root, inverters = layout.equipment[0], [layout.equipment[row] for row in sorted(rows)]
    months = period_sums_of([root, *inverters], first, last, Resolution.MONTH)
    days = period_sums_of([root], first, last, Resolution.DAY)
    return {
        "month": _stored(months[root.id]),
        "days": _stored(days[root.id]),
        "inverters": {
            str(each.id): {"name": each.name, "month": _stored(months[each.id])}
            for each in inverters
        },
    }


def live_figures(plant: Plant, first: date, last: date) -> Figures:
    periods = figures_of([plant.equipment.get(parent=None)], first, last, Resolution.WHOLE)
    return periods[0] if periods else Figures(first, last, [])


def issued_sums_of(
    devices: Collection[Equipment], first: date, last: date, resolution: Resolution
) -> dict[UUID, Shares]:
    """Do what `period_sums_of` does, but with closed months as they were issued."""
    closed = defaultdict[UUID, list[MonthStatement]](list)
    stored = statements_of({each.plant_id for each in devices}, first, last)
    for statement in stored.only("plant", "month", "currency", "production"):
        closed[statement.plant_id].append(statement)
    others = [each for each in devices if each.plant_id not in closed]
    shares = period_sums_of(others, first, last, resolution) if others else defaultdict(dict)
    if not closed:
        return shares
    unit = Resolution.DAY if resolution is Resolution.DAY else Resolution.MONTH
    affected = [each for each in devices if each.plant_id in closed]
    live = period_sums_of(affected, first, last, unit)
    for device in affected:
        parts = list(live[device.id].values())
        for statement in closed[device.plant_id]:
            if (issued := _issued_parts(statement, device, first, last, unit)) is not None:
                parts = [p for p in parts if p.first_day.replace(day=1) != statement.month] + issued
        periods = defaultdict(list)
        for part in sorted(parts, key=lambda part: part.first_day):
            periods[period_start(part.first_day, resolution)].append(part)
        shares[device.id] = {start: _added(each) for start, each in periods.items()}
    return shares


def issued_inverters_of(plant: Plant, first: date, last: date) -> list[Equipment]:
    """Return the inverters that those days' statements name. A deleted one is an unsaved row."""
    names: dict[UUID, str] = {}
    for listed in statements_of([plant], first, last).values_list("production__inverters"):
        names |= {UUID(id): each["name"] for id, each in listed[0].items()}
    if not names:
        return []
    stored, root = plant.equipment.in_bulk(names), plant.equipment.get(parent=None)
    return [
        stored.get(id) or Equipment(id=id, plant=plant, parent=root, name=name, kind="inverter")
        for id, name in names.items()
    ]


def _issued_parts(
    statement: MonthStatement, device: Equipment, first: date, last: date, unit: Resolution
) -> list[PeriodSums] | None:
    """Return a device's sums within those days. None for an inverter's days, which are not kept."""
    is_whole = unit is Resolution.MONTH and first <= statement.month and statement.last_day <= last
    if not device.parent_id:
        stored = statement.production["month" if is_whole else "days"]
    elif is_whole:
        stored = statement.production["inverters"].get(str(device.id), {}).get("month", [])
    else:
        return None
    parts = (read_sums(each, statement.currency) for each in stored)
    return [part for part in parts if first <= part.first_day <= last]


def _stored(shares: Shares) -> list[dict[str, Any]]:
    return [
        {
            "first_day": share.first_day.isoformat(),
            "last_day": share.last_day.isoformat(),
            "sums": {k: v for k, v in share.sums.items() if v is not None and k not in _KEYS},
            "outage_kwh": share.outage_kwh(),
            "silence": share.silence()._asdict(),
            "budget_kwh": share.budget_kwh,
            "typical_expected_kwh": share.typical_expected_kwh(),
        }
        for share in shares.values()
    ]


def read_sums(stored: dict[str, Any], currency: str) -> PeriodSums:
    first, last = (date.fromisoformat(stored[name]) for name in ("first_day", "last_day"))
    return PeriodSums(
        first,
        last,
        currency,
        stored["sums"],
        lambda: stored["outage_kwh"],
        lambda: Silence(**stored["silence"]),
        stored["budget_kwh"],
        lambda: stored["typical_expected_kwh"],
    )


def _added(parts: Sequence[PeriodSums]) -> PeriodSums:
    """Add up consecutive periods of one device, as the database would have."""
    if len(parts) == 1:
        return parts[0]
    sums, currency = dict[str, Any](), parts[-1].currency
    for name in {name for part in parts for name in part.sums} - {*_KEYS}:
        if known := [(p.sums[name], p.days) for p in parts if p.sums.get(name) is not None]:
            sums[name] = _combined(name, known)
    for money, kwh in _PRICED.items():
        priced = (part for part in parts if part.sums.get(kwh) is not None)
        if any(part.sums.get(money) is None or part.currency != currency for part in priced):
            sums[money] = None
    return PeriodSums(
        parts[0].first_day,
        parts[-1].last_day,
        currency,
        sums,
        lambda: sum(part.outage_kwh() for part in parts),
        lambda: _all_silence([part.silence() for part in parts]),
        _sum_if_known([part.budget_kwh for part in parts]),
        lambda: _sum_if_known([part.typical_expected_kwh() for part in parts]),
    )


def _all_silence(silences: list[Silence]) -> Silence:
    added = Silence._make(map(sum, zip(*silences, strict=True)))
    return added._replace(is_sized=all(each.is_sized for each in silences))


def _sum_if_known(figures: list[float | None]) -> float | None:
    return None if None in figures else sum(filter(None, figures))


def _combined(name: str, values_and_days: list[tuple[Any, int]]) -> object:
    values = [value for value, _ in values_and_days]
    if name == "sources":
        return sorted({source for each in values for source in each})
    if name == "is_sized":
        return all(values)
    if name == "dc_kw" or name.startswith("kw_of_"):
        days = sum(count for _, count in values_and_days)
        return sum(value * count for value, count in values_and_days) / days
    return sum(values)
