"""A site's energy balance and the figures of its meters and batteries, for any period."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from math import nan
from typing import Any
from uuid import UUID

from django.db.models import Aggregate, Avg, Count, Max, Min, Sum
from django.db.models.functions import Trunc

from sunwarden.assets.models import Equipment
from sunwarden.performance.models import BalanceDay, FlowDay
from sunwarden.performance.period_sums import Resolution
from sunwarden_kernels.arrays import divide, finite_or_none
from sunwarden_kernels.batteries import capacity_trend, round_trip_efficiency, usable_capacity

_NOT_SUMMED = {"lowest_charge": Min, "mean_charge": Avg, "highest_charge": Max}


@dataclass(frozen=True)
class Balance:
    """A plant's energy balance over a period. Energies are in kWh, and ratios are from 0 to 1."""

    first_day: date
    last_day: date
    pv_kwh: float | None
    import_kwh: float | None
    export_kwh: float | None
    load_kwh: float | None
    own_use_kwh: float | None
    charge_kwh: float | None
    discharge_kwh: float | None
    self_consumption: float | None
    self_sufficiency: float | None
    completeness: float


@dataclass(frozen=True)
class MeterFigures:
    """What a grid meter or a load meter counted over a period. A load counts as import."""

    first_day: date
    last_day: date
    import_kwh: float | None
    export_kwh: float | None
    completeness: float


@dataclass(frozen=True)
class BatteryFigures:
    """A battery's figures over a period. The states of charge are in %."""

    first_day: date
    last_day: date
    charge_kwh: float | None
    discharge_kwh: float | None
    lowest_state_of_charge: float | None
    mean_state_of_charge: float | None
    highest_state_of_charge: float | None
    cycles: float | None
    round_trip_efficiency: float | None
    usable_capacity_kwh: float | None
    state_of_health: float | None


def balances_of(
    roots: Collection[Equipment],
    first: date = date.min,
    last: date = date.max,
    by: Resolution = Resolution.WHOLE,
) -> dict[UUID, list[Balance]]:
    """Return the periods that have a balance, by the id of each plant's root."""
    found = defaultdict(list)
    for item, span, sums in _periods(BalanceDay, roots, first, last, by):
        found[item.id].append(
            Balance(
                *span,
                pv_kwh=finite_or_none(sums["pv_kwh"]),
                import_kwh=finite_or_none(sums["import_kwh"]),
                export_kwh=finite_or_none(sums["export_kwh"]),
                load_kwh=finite_or_none(sums["load_kwh"]),
                own_use_kwh=finite_or_none(max(sums["own_use_kwh"], 0)),
                charge_kwh=finite_or_none(sums["charge_kwh"]),
                discharge_kwh=finite_or_none(sums["discharge_kwh"]),
                self_consumption=_share(sums["own_use_kwh"], sums["matched_pv_kwh"]),
                self_sufficiency=_share(sums["self_supplied_kwh"], sums["matched_load_kwh"]),
                completeness=sums["completeness"],
            )
        )
    return found


def meter_figures_of(
    equipment: Collection[Equipment], first: date, last: date, by: Resolution
) -> dict[UUID, list[MeterFigures]]:
    """Return the periods with readings of each grid meter and load meter among the equipment."""
    found, meters = defaultdict(list), [item for item in equipment if item.kind == "meter"]
    for item, span, sums in _periods(FlowDay, meters, first, last, by):
        energies = finite_or_none(sums["in_kwh"]), finite_or_none(sums["out_kwh"])
        found[item.id].append(MeterFigures(*span, *energies, sums["completeness"]))
    return found


def battery_figures_of(
    equipment: Collection[Equipment],
    first: date = date.min,
    last: date = date.max,
    by: Resolution = Resolution.WHOLE,
) -> dict[UUID, list[BatteryFigures]]:
    """Return the periods with readings of each battery among the equipment."""
    found, batteries = defaultdict(list), [item for item in equipment if item.kind == "battery"]
    for item, span, sums in _periods(FlowDay, batteries, first, last, by):
        usable = usable_capacity(sums["swing_kwh"], sums["swing"])
        capacity = item.capacity_kwh or usable
        matched = sums["matched_in_kwh"], sums["matched_out_kwh"], sums["gain"]
        figures = (
            *(sums[name] for name in ("in_kwh", "out_kwh", *_NOT_SUMMED)),
            sums["out_kwh"] / capacity,
            round_trip_efficiency(*matched, capacity, sums["days"]),
            usable,
            usable / (item.capacity_kwh or nan),
        )
        found[item.id].append(BatteryFigures(*span, *map(finite_or_none, figures)))
    return found


def capacity_trends_of(equipment: Collection[Equipment]) -> dict[UUID, float | None]:
    """Return the change of each battery's usable capacity over all its months, in % a year."""
    trends = dict.fromkeys(item.id for item in equipment)
    for id, months in battery_figures_of(equipment, by=Resolution.MONTH).items():
        sizes = [month.usable_capacity_kwh or nan for month in months]
        trends[id] = finite_or_none(capacity_trend([month.first_day for month in months], sizes))
    return trends


def _periods(
    model: type[BalanceDay | FlowDay],
    equipment: Collection[Equipment],
    first: date,
    last: date,
    by: Resolution,
) -> Iterator[tuple[Equipment, tuple[date, date], dict[str, Any]]]:
    """Yield each device's periods in order: their first and last stored day, and their sums.

    A sum of no figures is NaN.
    """
    by_id = {item.id: item for item in equipment}
    names = [f.name for f in model._meta.fields if f.get_internal_type() == "FloatField"]
    sums: dict[str, Aggregate] = {f"of_{n}": _NOT_SUMMED.get(n, Sum)(n) for n in names}
    start = {} if by is Resolution.WHOLE else {"start": Trunc("day", by.value)}
    days = model.objects.filter(equipment__in=list(by_id), day__range=(first, last))
    periods = days.values("equipment_id", **start)
    rows: Any = periods.annotate(first=Min("day"), last=Max("day"), days=Count("day"), **sums)
    for row in rows.order_by("first"):
        figures = {name: nan if row[f"of_{name}"] is None else row[f"of_{name}"] for name in names}
        figures["completeness"] /= (row["last"] - row["first"]).days + 1
        figures["days"] = row["days"]
        yield by_id[row["equipment_id"]], (row["first"], row["last"]), figures


def _share(part: float, whole: float) -> float | None:
    return finite_or_none(min(max(float(divide(part, whole)), 0), 1))
