"""Daily results, peer indicators and output comparisons of equipment."""

from collections import defaultdict
from datetime import date, datetime, time
from itertools import product
from typing import Any, cast
from uuid import UUID

import strawberry
from django.db.models import prefetch_related_objects

from sunwarden.analysis.daily_tables import Figure, daily_table
from sunwarden.analysis.indicators import Indicators
from sunwarden.analysis.models import DeviceDay
from sunwarden.analysis.production import production_of
from sunwarden.analysis.yields import by_hour, by_month
from sunwarden.assets.models import Equipment
from sunwarden.performance import comparisons
from sunwarden.utils.ids import public_id
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import described, field
from sunwarden_api.graphql.core.limits import FIELD_COST
from sunwarden_api.graphql.core.scalars import Numbers, check_day, check_days, number, numbers
from sunwarden_api.graphql.readings.types import SeriesResolution, spend_on_readings
from sunwarden_kernels.glossary import DAY, EquipmentKind
from sunwarden_kernels.performance.plane import SourceKind
from sunwarden_kernels.references import Reference, Verdict, Window, verdict
from sunwarden_kernels.yields import Standing, standing

MAX_DAYS = 3660


@strawberry.interface(description="Output beside installed power and beside peers (Jorge, 2015).")
class OutputFigures:
    performance_indicator: float | None = described(
        "Mean power over installed DC power, from 0 to 1. It needs `dcKw`."
    )
    share_of_peers: float | None = described(
        "Its output for its size, over the mean of its group without those at zero."
    )
    standing: Standing | None = described("That share by the 95 % rule.")


@strawberry.type(description="A device's day. The indicator is the mean from 06:00 to 20:00.")
class EquipmentDay(OutputFigures):
    day: date = described("In the plant's calendar.")
    energy_kwh: float | None = described("As measured, with no gap filled.")
    completeness: float | None = described("The share of daylight with readings.")


@strawberry.type(description="A device's month: the mean of its days, without those at zero.")
class EquipmentMonth(OutputFigures):
    month: date = described("The month's first day.")


@strawberry.type(description="A device's mean at one hour of the day.")
class HourOfDay(OutputFigures):
    hour: int = described("The hour that begins at this time, by the plant's clock.")


@strawberry.type(description="Daily results as tables: a row for each device, a value a day.")
class DailyResults:
    devices: strawberry.Private[list[Equipment]]

    first_day: date = described("Of each row's first value.")
    last_day: date = described("Of each row's last value.")

    @field("The rows' equipment, each parent before its children.")
    def ids(self) -> list[strawberry.ID]:
        return [strawberry.ID(public_id(item)) for item in self.devices]

    @field("Their names.")
    def names(self) -> list[str]:
        return [item.name for item in self.devices]

    @field("Their kinds.")
    def kinds(self) -> list[EquipmentKind]:
        return [EquipmentKind(item.kind) for item in self.devices]

    @field("The row of each one's parent, from 0. Null if that is not among them.")
    def parent_rows(self) -> list[int | None]:
        rows: dict[UUID | None, int] = {item.id: row for row, item in enumerate(self.devices)}
        return [rows.get(item.parent_id) for item in self.devices]

    @field("As measured, in kWh, with no gap filled.")
    def energy_kwh(self, info: Info) -> list[Numbers]:
        return self._table(info, "energy_kwh", 7)

    @field("Output for its size, over the mean of its peers'. 1 is like them.")
    def share_of_peers(self, info: Info) -> list[Numbers]:
        return self._table(info, "share_of_peers", 4)

    @field("Mean power over installed DC power, from 0 to 1.")
    def performance_indicator(self, info: Info) -> list[Numbers]:
        return self._table(info, "performance_indicator", 4)

    @field("The share of daylight with readings, from 0 to 1.")
    def completeness(self, info: Info) -> list[Numbers]:
        return self._table(info, "completeness", 4)

    def _table(self, info: Info, figure: Figure, digits: int) -> list[Numbers]:
        days, ids = (self.last_day - self.first_day).days + 1, [item.id for item in self.devices]
        info.context.budget.spend(len(ids) * days)
        table = daily_table(figure, ids, self.first_day, self.last_day)
        return cast(list[Numbers], numbers(table, digits))


def days_of(
    devices: list[Equipment], context: Context, first_day: date, last_day: date
) -> dict[UUID, list[EquipmentDay]]:
    check_days(first_day, last_day, MAX_DAYS)
    rows = DeviceDay.objects.filter(equipment__in=devices, day__range=(first_day, last_day))
    context.budget.spend(FIELD_COST * rows.count())
    prefetch_related_objects(devices, "plant")
    ratios = {plant.id: plant.settings.low_ratio for plant in {item.plant for item in devices}}
    low_ratios, days = {item.id: ratios[item.plant_id] for item in devices}, defaultdict(list)
    for id, day, kwh, completeness, indicator, share in rows.order_by("day").values_list(
        "equipment", "day", "energy_kwh", "completeness", "performance_indicator", "share_of_peers"
    ):
        figures = _figures(indicator, share, low_ratios[id])
        figures |= {"energy_kwh": number(kwh), "completeness": number(completeness)}
        days[id].append(EquipmentDay(day=day, **figures))
    return days


def months(
    info: Info, equipment: Equipment, first_day: date, last_day: date
) -> list[EquipmentMonth]:
    check_days(first_day, last_day, MAX_DAYS)
    peers, place = info.context.peers(equipment)
    first_days, profile = info.context.once(by_month, peers, first_day, last_day)
    low_ratio = peers.layout.plant.settings.low_ratio
    rows = zip(first_days, profile.indicator[place], profile.share_of_peers[place], strict=True)
    return [EquipmentMonth(month=month, **_figures(i, s, low_ratio)) for month, i, s in rows]


def hours(info: Info, equipment: Equipment, first_day: date, last_day: date) -> list[HourOfDay]:
    spend_on_readings(info, first_day, last_day)
    peers, place = info.context.peers(equipment)
    profile = info.context.once(by_hour, peers, first_day, last_day)
    low_ratio = peers.layout.plant.settings.low_ratio
    rows = enumerate(zip(profile.indicator[place], profile.share_of_peers[place], strict=True))
    return [HourOfDay(hour=hour, **_figures(i, s, low_ratio)) for hour, (i, s) in rows]


def _figures(indicator: float | None, share: float | None, low_ratio: float) -> dict[str, Any]:
    return {
        "performance_indicator": number(indicator),
        "share_of_peers": number(share),
        "standing": standing(share, low_ratio),
    }


@strawberry.type(description="An indicator at every sample of a day, as lists of one length.")
class IndicatorTrace:
    times: list[datetime] = described("In the plant's zone.")
    values: list[float | None] = described("The moving mean of the deviation.")
    global_quantiles: list[float | None] = described("From 0 to 1.")
    individual_quantiles: list[float | None] = described("From 0 to 1.")


@strawberry.type(description="What an indicator is held against, averaged over calendar months.")
class IndicatorReference:
    mean: float | None = described("In the indicator's unit.")
    standard_deviation: float | None = described("In the indicator's unit.")


@strawberry.type(description="One quarter of the day over one window, with its two quantiles.")
class Indicator:
    group: strawberry.Private[Indicators]
    at: strawberry.Private[tuple[int, int, int]]

    window: Window = described("How far back the mean reaches.")
    quarter: int = described("1 to 4, from start-up to shut-down.")
    starts_at: datetime = described("When the quarter begins on this day.")
    ends_at: datetime = described("When the quarter ends on this day.")
    value: float | None = described(
        "The mean of the peers' mean output less its own. Positive is worse."
    )
    global_reference: IndicatorReference = described("All its peers, pooled.")
    individual_reference: IndicatorReference = described("Its own past.")
    global_quantile: float | None = described("From 0 to 1.")
    individual_quantile: float | None = described("From 0 to 1.")
    verdict: Verdict | None = described("At the plant's alert value.")

    @field("The same at every sample of the day.", costly=True)
    def trace(self) -> IndicatorTrace:
        (times, traces), zone = self.group.trace, self.group.peers.layout.plant.zone
        return IndicatorTrace(
            times=[datetime.fromtimestamp(time, zone) for time in times.tolist()],
            values=list(map(number, traces.means[self.at])),
            global_quantiles=list(map(number, traces.global_quantiles[self.at])),
            individual_quantiles=list(map(number, traces.individual_quantiles[self.at])),
        )


@strawberry.type(description="How a device deviates from its peers (Tereso, 2021).")
class PeerIndicators:
    day: date = described("In the plant's calendar.")
    unit: str = described("kW or A; per kWp where the peers differ in size.")
    alert_value: float = described("The quantile above which verdicts change.")
    is_provisional: bool = described("True while the references rest on less than a year.")
    reference_days: int = described("How many days the references rest on.")
    indicators: list[Indicator] = described("The day's four, then the week's.")


def peer_indicators(info: Info, equipment: Equipment, day: date | None) -> PeerIndicators | None:
    peers, place = info.context.peers(equipment)
    plant = peers.layout.plant
    if not (day := day or info.context.once(production_of, plant).last_day):
        return None
    check_day(day, "day")
    group = info.context.once(Indicators, peers, day)
    if place not in group.units:
        return None
    alert_value = plant.settings.alert_value
    return PeerIndicators(
        day=day,
        unit=group.units[place],
        alert_value=alert_value,
        is_provisional=bool(group.provisional[place]),
        reference_days=int(group.reference_days[place]),
        indicators=[
            _indicator(group, at, alert_value) for at in product([place], (0, 1), range(4))
        ],
    )


def _indicator(group: Indicators, at: tuple[int, int, int], alert_value: float) -> Indicator:
    window, quarter, zone = list(Window)[at[1]], at[2], group.peers.layout.plant.zone
    pooled, individual = group.references(*at)
    quantiles = [float(reference.quantile(group.values[at])) for reference in (pooled, individual)]
    return Indicator(
        group=group,
        at=at,
        window=window,
        quarter=quarter + 1,
        starts_at=datetime.fromtimestamp(int(group.bounds[quarter]), zone),
        ends_at=datetime.fromtimestamp(int(group.bounds[quarter + 1]), zone),
        value=number(group.values[at]),
        global_reference=_reference(pooled),
        individual_reference=_reference(individual),
        global_quantile=number(quantiles[0]),
        individual_quantile=number(quantiles[1]),
        verdict=verdict(window, quantiles[0], quantiles[1], alert_value),
    )


def _reference(reference: Reference) -> IndicatorReference:
    return IndicatorReference(
        mean=number(reference.mean), standard_deviation=number(reference.deviation)
    )


@strawberry.type(
    description="Output beside what it should be. Value n begins at `start` + n steps."
)
class OutputComparison:
    start: datetime = described("The first day's midnight, in the plant's zone.")
    step_seconds: int = described("86,400 stands for the days of the plant's calendar.")
    unit: str = described("Means in kW or A; by day, sums in kWh or Ah.")
    measured: Numbers = described("With no gap filled. Daily readings show only by day.")
    reference: Numbers = described("What it is held against.")
    weather_kind: SourceKind | None = described("What most days' expected output rests on.")


def comparison_of(
    info: Info, item: Equipment, first: date, last: date, resolution: SeriesResolution, peers: bool
) -> OutputComparison | None:
    layout, step = info.context.layout(item.plant_id), resolution.value
    spend_on_readings(info, first, last, 2 * DAY / step)
    comparison = (
        comparisons.beside_peers(*info.context.peers(item), first, last, step)
        if peers
        else comparisons.beside_expected(layout, item, first, last, step)
    )
    if comparison is None:
        return None
    return OutputComparison(
        start=datetime.combine(first, time(), layout.plant.zone),
        step_seconds=step,
        unit=comparison.unit,
        measured=numbers(comparison.measured, 5),
        reference=numbers(comparison.reference, 5),
        weather_kind=comparison.weather_kind,
    )
