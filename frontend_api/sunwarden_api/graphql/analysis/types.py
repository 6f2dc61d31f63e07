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
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.limits import FIELD_COST
from sunwarden_api.graphql.core.scalars import Numbers, check_day, check_days, number, numbers
from sunwarden_api.graphql.readings.types import SeriesResolution, spend_on_readings
from sunwarden_kernels.glossary import DAY, EquipmentKind
from sunwarden_kernels.performance.plane import SourceKind
from sunwarden_kernels.references import Reference, Verdict, Window, verdict
from sunwarden_kernels.yields import Standing, standing

MAX_DAYS = 3660


@strawberry.interface
class OutputFigures:
    """A device's output compared with its installed power and its peers (Jorge, 2015)."""

    performance_indicator: float | None
    """Mean power divided by installed DC power, from 0 to 1. Null without `dcKw`."""
    share_of_peers: float | None
    """The device's output for its size, divided by the mean of its peer group.

    Peers at zero are left out of that mean.
    """
    standing: Standing | None
    """The rating of `shareOfPeers` by the 95 % rule."""


@strawberry.type
class EquipmentDay(OutputFigures):
    """A device's results for one day. The indicator is the mean from 06:00 to 20:00."""

    day: date
    """The day, in the plant's time zone."""
    energy_kwh: float | None
    """The measured energy, in kWh. Gaps are not filled."""
    completeness: float | None
    """The share of daylight that has readings, from 0 to 1."""


@strawberry.type
class EquipmentMonth(OutputFigures):
    """A device's results for one month: the mean of its days, without days at zero."""

    month: date
    """The month's first day."""


@strawberry.type
class HourOfDay(OutputFigures):
    """A device's mean results for one hour of the day."""

    hour: int
    """The hour's start by the plant's clock: 9 means 09:00 to 10:00."""


@strawberry.type
class DailyResults:
    """Daily results as tables, with a row for each device and a value for each day."""

    devices: strawberry.Private[list[Equipment]]

    first_day: date
    """The day of each row's first value."""
    last_day: date
    """The day of each row's last value."""

    @field()
    def ids(self) -> list[strawberry.ID]:
        """The id of each row's equipment. Parents come before their children."""
        return [strawberry.ID(public_id(item)) for item in self.devices]

    @field()
    def names(self) -> list[str]:
        """The name of each row's equipment."""
        return [item.name for item in self.devices]

    @field()
    def kinds(self) -> list[EquipmentKind]:
        """The kind of each row's equipment."""
        return [EquipmentKind(item.kind) for item in self.devices]

    @field()
    def parent_rows(self) -> list[int | None]:
        """The row number of each row's parent, from 0. Null if the parent has no row."""
        rows: dict[UUID | None, int] = {item.id: row for row, item in enumerate(self.devices)}
        return [rows.get(item.parent_id) for item in self.devices]

    @field()
    def energy_kwh(self, info: Info) -> list[Numbers]:
        """The measured energy, in kWh. Gaps are not filled."""
        return self._table(info, "energy_kwh", 7)

    @field()
    def share_of_peers(self, info: Info) -> list[Numbers]:
        """Output for the device's size, divided by the mean of its peers. 1 equals the peers."""
        return self._table(info, "share_of_peers", 4)

    @field()
    def performance_indicator(self, info: Info) -> list[Numbers]:
        """Mean power divided by installed DC power, from 0 to 1."""
        return self._table(info, "performance_indicator", 4)

    @field()
    def completeness(self, info: Info) -> list[Numbers]:
        """The share of daylight that has readings, from 0 to 1."""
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


@strawberry.type
class IndicatorTrace:
    """An indicator at every sample of a day, as lists of equal length."""

    times: list[datetime]
    """The time of each sample, in the plant's time zone."""
    values: list[float | None]
    """The moving mean of the device's deviation from its peers."""
    global_quantiles: list[float | None]
    """Each value's quantile in the global reference, from 0 to 1."""
    individual_quantiles: list[float | None]
    """Each value's quantile in the individual reference, from 0 to 1."""


@strawberry.type
class IndicatorReference:
    """The distribution that an indicator is compared with, averaged over calendar months."""

    mean: float | None
    """The distribution's mean, in the indicator's unit."""
    standard_deviation: float | None
    """The distribution's standard deviation, in the indicator's unit."""


@strawberry.type
class Indicator:
    """A peer indicator for one quarter of the day and one window, with its two quantiles."""

    group: strawberry.Private[Indicators]
    at: strawberry.Private[tuple[int, int, int]]

    window: Window
    """How far back the indicator's mean reaches."""
    quarter: int
    """The quarter of the day, from 1 at start-up to 4 at shut-down."""
    starts_at: datetime
    """When the quarter begins on this day."""
    ends_at: datetime
    """When the quarter ends on this day."""
    value: float | None
    """The peers' mean output minus the device's own, averaged over the window.

    Positive is worse.
    """
    global_reference: IndicatorReference
    """The reference pooled from all of the device's peers."""
    individual_reference: IndicatorReference
    """The reference from the device's own past."""
    global_quantile: float | None
    """The value's quantile in the global reference, from 0 to 1."""
    individual_quantile: float | None
    """The value's quantile in the individual reference, from 0 to 1."""
    verdict: Verdict | None
    """What the two quantiles mean at the plant's alert value."""

    @field(costly=True)
    def trace(self) -> IndicatorTrace:
        """This indicator at every sample of the day."""
        (times, traces), zone = self.group.trace, self.group.peers.layout.plant.zone
        return IndicatorTrace(
            times=[datetime.fromtimestamp(time, zone) for time in times.tolist()],
            values=list(map(number, traces.means[self.at])),
            global_quantiles=list(map(number, traces.global_quantiles[self.at])),
            individual_quantiles=list(map(number, traces.individual_quantiles[self.at])),
        )


@strawberry.type
class PeerIndicators:
    """How a device deviates from its peers (Tereso, 2021)."""

    day: date
    """The day, in the plant's time zone."""
    unit: str
    """The indicators' unit: kW or A, and per kWp where the peers differ in size."""
    alert_value: float
    """The quantile above which verdicts change."""
    is_provisional: bool
    """True while the references are based on less than a year of readings."""
    reference_days: int
    """The number of days on which the references are based."""
    indicators: list[Indicator]
    """The four indicators of the day's window, then the four of the week's."""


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


@strawberry.type
class OutputComparison:
    """Measured output and a reference, as two series. Value n begins n steps after `start`."""

    start: datetime
    """Midnight of the first day, in the plant's time zone."""
    step_seconds: int
    """The length of a step, in seconds. 86,400 means the plant's calendar days."""
    unit: str
    """The values' unit: kW or A for means, and kWh or Ah for daily sums."""
    measured: Numbers
    """The measured output.

    Gaps are not filled, and daily readings show only at daily resolution.
    """
    reference: Numbers
    """The output that the measured output is compared with."""
    weather_kind: SourceKind | None
    """The kind of weather data behind most days' expected output."""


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
