"""Degradation, soiling, and the weather that they rest on."""

from collections import defaultdict
from datetime import date
from uuid import UUID

import numpy as np
import strawberry
from django.db.models import QuerySet

from sunwarden.assets.models import Equipment, Plant
from sunwarden.assets.tariffs import Tariffs
from sunwarden.performance import cleaning, fleet
from sunwarden.performance.findings import Findings
from sunwarden.performance.models import PerformanceStatus, Trend
from sunwarden_api.graphql.core.fields import field, from_attributes
from sunwarden_api.graphql.core.scalars import number
from sunwarden_kernels.performance.degradation import Estimate
from sunwarden_kernels.performance.plane import SourceKind

BINS = 40


@strawberry.type
class DegradationRate:
    """A rate of change in % per year, with its 95 % interval. A loss is negative."""

    rate: float
    """The estimated rate."""
    low: float
    """The interval's lower end."""
    high: float
    """The interval's upper end."""


@strawberry.type
class DegradationFilter:
    """One filter on the hours that the degradation analysis uses."""

    name: str
    """The filter's name."""
    removed_hours: int
    """The number of hours that it removed from those that earlier filters left."""


@strawberry.type
class RateHistogram:
    """A histogram of the year-on-year rates. The outer bins also hold all rates beyond them."""

    edges: list[float]
    """The edges of the bins, in % per year. There is one more edge than there are counts."""
    counts: list[int]
    """The number of pairs of days in each bin."""


@strawberry.type
class Degradation:
    """How fast a plant or an inverter loses output with age."""

    trend: strawberry.Private[Trend]

    first_day: date
    """The first day of the readings that were used."""
    last_day: date
    """The last day of the readings that were used."""
    weather_source: str
    """The name of the source of irradiance that was used."""
    weather_kind: SourceKind
    """The kind of that source of irradiance. CLEAR_SKY is the least certain."""
    refusal: str | None
    """Why no rates could be calculated. Null if there are rates."""
    year_on_year: DegradationRate | None
    """The median rate over pairs of days a year apart."""
    monthly_pr: DegradationRate | None
    """The rate from the slope of the monthly performance ratios."""
    annual_pr: DegradationRate | None
    """The rate from the slope of the yearly performance ratios."""
    warranty_rate: float
    """The rate that the warranty allows, in % per year."""
    sensor_drift: DegradationRate | None
    """The irradiance sensor's drift, measured against a clear sky."""
    sensor_has_drifted: bool
    """Whether the sensor has drifted. If so, the rates are off by as much as `sensorDrift`."""
    caution: str | None
    """A warning of how a drifted sensor affects the figures."""
    breaches_warranty: bool
    """Whether the loss clearly exceeds the warranty, after allowing for sensor drift."""
    hours: int
    """The number of hours with output and light, before filtering."""
    filters: list[DegradationFilter]
    """The filters, in the order in which they were applied."""
    first_month: date
    """The month in which `monthlyIndex` and `rampUp` begin."""
    monthly_index: list[float | None]
    """Each month's performance, divided by the first year's mean."""
    ramp_up: list[float | None]
    """The first 12 months of `monthlyIndex`."""

    @field()
    def histogram(self) -> RateHistogram | None:
        """The distribution of the year-on-year rates. Null without pairs of days."""
        if not (rates := np.frombuffer(self.trend.rates, "<f4").astype(np.float64)).size:
            return None
        ends = np.quantile(rates, [0.01, 0.99]) + np.array([-0.01, 0.01])
        counts, edges = np.histogram(np.clip(rates, *ends), np.linspace(ends[0], ends[1], BINS + 1))
        return RateHistogram(edges=edges.round(4).tolist(), counts=counts.tolist())


@strawberry.type
class Cleaning:
    """A sudden recovery from soiling, by rain or by washing."""

    day: date
    """The first clean day."""
    gain: float
    """The gain, as a share of the output before the cleaning."""


@strawberry.type
class Soiling:
    """The loss from dirt on the modules, beyond the dirt on the sensor. Shares are from 0 to 1."""

    loss: float
    """The share of all energy that was lost to soiling."""
    current_loss: float | None
    """The share of energy lost on the last day."""
    daily_rate: float | None
    """The share that each dry day adds to the loss."""
    cleanings: list[Cleaning]
    """The detected cleanings, the oldest first."""
    best_interval_days: float | None
    """The most profitable number of days between a plant's cleanings."""
    payback_days: float | None
    """The days until a cleaning now would pay back, if the weather stays dry."""
    cleaning_is_due: bool | None
    """Whether a cleaning is due. Null without a tariff and the setting `cleaningCost`."""


@strawberry.type
class FleetDegradation:
    """The degradation of all plants with one module technology."""

    technology: str | None
    """The module technology. Null for plants that state none."""
    plant_count: int
    """The number of plants that have a rate."""
    rate: float
    """The median of the plants' pooled year-on-year rates, in % per year."""


@strawberry.type
class WeatherSource:
    """A source of irradiance for a plant."""

    name: str
    """The source's name, such as `plane sensor` or `NSRDB`."""
    kind: SourceKind
    """The kind of source."""
    correlation: float | None
    """The source's correlation with the plant's daily energy. 1 is the best."""


def trends_of(devices: list[Equipment]) -> dict[UUID, Trend | None]:
    trends = Trend.objects.filter(equipment__in=devices).select_related("equipment__plant")
    return defaultdict(lambda: None, {t.equipment_id: t for t in trends.defer("losses")})


def degradation_of(trend: Trend | None) -> Degradation | None:
    if not trend:
        return None
    findings, plant = Findings(**trend.findings), trend.equipment.plant
    index = list(map(number, findings.monthly_index))
    return Degradation(
        trend=trend,
        first_day=trend.first_day,
        last_day=trend.last_day,
        weather_source=findings.source,
        weather_kind=findings.source_kind,
        refusal=findings.refusal,
        year_on_year=_rate(findings.year_on_year),
        monthly_pr=_rate(findings.monthly_pr),
        annual_pr=_rate(findings.annual_pr),
        warranty_rate=plant.settings.warranty_rate,
        sensor_drift=_rate(findings.sensor_drift),
        sensor_has_drifted=findings.sensor_has_drifted,
        caution=findings.caution,
        breaches_warranty=findings.breaches(plant.settings.warranty_rate),
        hours=findings.hours,
        filters=[
            DegradationFilter(name=name, removed_hours=n) for name, n in findings.removed_hours
        ],
        first_month=findings.first_month,
        monthly_index=index,
        ramp_up=index[:12],
    )


def soiling_of(trend: Trend | None, tariffs: Tariffs) -> Soiling | None:
    if not trend or (findings := Findings(**trend.findings)).soiling_loss is None:
        return None
    item, tariff = trend.equipment, tariffs.expected(trend.last_day)
    advice = None if item.parent_id else cleaning.cleaning_advice(item.plant, findings, tariff)
    return Soiling(
        loss=findings.soiling_loss,
        current_loss=findings.soiling_now,
        daily_rate=findings.soiling_rate,
        cleanings=[Cleaning(day=event.day, gain=event.gain) for event in findings.cleanings],
        best_interval_days=advice.best_interval_days if advice else None,
        payback_days=advice.payback_days if advice else None,
        cleaning_is_due=advice.is_due if advice else None,
    )


def fleet_degradation(plants: QuerySet[Plant]) -> list[FleetDegradation]:
    return [
        from_attributes(FleetDegradation, rate, plant_count=rate.plants)
        for rate in fleet.fleet_rates(plants)
    ]


def weather_sources(plants: list[Plant]) -> dict[UUID, list[WeatherSource]]:
    sources = defaultdict(list)
    for id, ranked in PerformanceStatus.objects.filter(plant__in=plants).values_list(
        "plant", "sources"
    ):
        sources[id] = [
            WeatherSource(name=s["name"], kind=SourceKind(s["kind"]), correlation=s["correlation"])
            for s in ranked
        ]
    return sources


def _rate(estimate: Estimate | None) -> DegradationRate | None:
    return DegradationRate(**vars(estimate)) if estimate else None
