"""Degradation, soiling, and the weather that they rest on."""

from datetime import date

import numpy as np
import strawberry
from django.db.models import QuerySet

from sunwarden.assets.models import Equipment, Plant
from sunwarden.performance import cleaning, fleet
from sunwarden.performance.findings import Findings
from sunwarden.performance.models import Job, Trend
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.scalars import number
from sunwarden_kernels.performance.degradation import Estimate
from sunwarden_kernels.performance.plane import SourceKind

BINS = 40


@strawberry.type(description="In % a year, with a loss negative, and its 95 % interval.")
class DegradationRate:
    rate: float = strawberry.field(description="The estimate.")
    low: float = strawberry.field(description="The interval's lower end.")
    high: float = strawberry.field(description="The interval's upper end.")


@strawberry.type(description="What one filter took of the hours that those before it left.")
class DegradationFilter:
    name: str = strawberry.field(description="In words.")
    removed_hours: int = strawberry.field(description="How many.")


@strawberry.type(description="The year-on-year rates. The outer bins hold all beyond them too.")
class RateHistogram:
    edges: list[float] = strawberry.field(description="In % a year; one more than `counts`.")
    counts: list[int] = strawberry.field(description="Of pairs of days.")


@strawberry.type(description="How fast the plant or an inverter ages.")
class Degradation:
    trend: strawberry.Private[Trend]

    first_day: date = strawberry.field(description="Of the readings that it rests on.")
    last_day: date = strawberry.field(description="Of the readings that it rests on.")
    weather_source: str = strawberry.field(description="Its name.")
    weather_kind: SourceKind = strawberry.field(description="CLEAR_SKY is the least certain.")
    refusal: str | None = strawberry.field(description="Why there are no rates.")
    year_on_year: DegradationRate | None = strawberry.field(
        description="The median of daily pairs."
    )
    monthly_pr: DegradationRate | None = strawberry.field(description="The slope over months.")
    annual_pr: DegradationRate | None = strawberry.field(description="The slope over years.")
    warranty_rate: float = strawberry.field(description="What the warranty allows, in % a year.")
    sensor_drift: DegradationRate | None = strawberry.field(description="Against a clear sky.")
    sensor_has_drifted: bool = strawberry.field(description="Then the rates are off by as much.")
    hours: int = strawberry.field(description="Those with output and light, before the filters.")
    filters: list[DegradationFilter] = strawberry.field(description="In their order.")
    first_month: date = strawberry.field(description="Where `monthlyIndex` and `rampUp` begin.")
    monthly_index: list[float | None] = strawberry.field(description="Over the first year's mean.")
    ramp_up: list[float | None] = strawberry.field(description="Its first 12 months.")

    @field("Null without pairs.")
    def histogram(self) -> RateHistogram | None:
        if not (rates := np.frombuffer(self.trend.rates, "<f4").astype(np.float64)).size:
            return None
        ends = np.quantile(rates, [0.01, 0.99]) + np.array([-0.01, 0.01])
        counts, edges = np.histogram(np.clip(rates, *ends), np.linspace(ends[0], ends[1], BINS + 1))
        return RateHistogram(edges=edges.round(4).tolist(), counts=counts.tolist())


@strawberry.type(description="A sudden recovery, by rain or by hand.")
class Cleaning:
    day: date = strawberry.field(description="The first clean day.")
    gain: float = strawberry.field(description="As a share of the output before it.")


@strawberry.type(description="Dirt on the modules, beyond that on the sensor. Shares are 0 to 1.")
class Soiling:
    loss: float = strawberry.field(description="The share of all energy.")
    current_loss: float | None = strawberry.field(description="The share on the last day.")
    daily_rate: float | None = strawberry.field(description="The share that a dry day adds.")
    cleanings: list[Cleaning] = strawberry.field(description="The oldest first.")
    best_interval_days: float | None = strawberry.field(description="Between a plant's cleanings.")
    payback_days: float | None = strawberry.field(description="Of cleaning now, if it stays dry.")
    cleaning_is_due: bool | None = strawberry.field(
        description="Needs a tariff and `cleaning_cost`."
    )


@strawberry.type(description="The median of the pooled year-on-year rates of one technology.")
class FleetDegradation:
    technology: str | None = strawberry.field(description="Null for plants that name none.")
    plants: int = strawberry.field(description="How many have a rate.")
    rate: float = strawberry.field(description="In % a year.")


@strawberry.type(description="Where a plant's irradiance can come from.")
class WeatherSource:
    name: str = strawberry.field(description="Such as `plane sensor` or `NSRDB`.")
    kind: SourceKind = strawberry.field(description="What it is.")
    correlation: float | None = strawberry.field(description="With the daily energy, up to 1.")


def degradation_of(equipment: Equipment, plant: Plant) -> Degradation | None:
    if not (trend := Trend.objects.filter(equipment=equipment).defer("losses").first()):
        return None
    found = Findings(**trend.findings)
    index = list(map(number, found.monthly_index))
    return Degradation(
        trend=trend,
        first_day=trend.first_day,
        last_day=trend.last_day,
        weather_source=found.source,
        weather_kind=found.source_kind,
        refusal=found.refusal,
        year_on_year=_rate(found.year_on_year),
        monthly_pr=_rate(found.monthly_pr),
        annual_pr=_rate(found.annual_pr),
        warranty_rate=plant.settings.warranty_rate,
        sensor_drift=_rate(found.sensor_drift),
        sensor_has_drifted=found.sensor_has_drifted,
        hours=found.hours,
        filters=[DegradationFilter(name=name, removed_hours=n) for name, n in found.removed_hours],
        first_month=found.first_month,
        monthly_index=index,
        ramp_up=index[:12],
    )


def soiling_of(equipment: Equipment, plant: Plant) -> Soiling | None:
    trend = Trend.objects.filter(equipment=equipment).defer("losses", "rates").first()
    if not trend or (found := Findings(**trend.findings)).soiling_loss is None:
        return None
    advice = None if equipment.parent_id else cleaning.cleaning_advice(plant, found, trend.last_day)
    return Soiling(
        loss=found.soiling_loss,
        current_loss=found.soiling_now,
        daily_rate=found.soiling_rate,
        cleanings=[Cleaning(day=event.day, gain=event.gain) for event in found.cleanings],
        best_interval_days=advice.best_interval_days if advice else None,
        payback_days=advice.payback_days if advice else None,
        cleaning_is_due=advice.is_due if advice else None,
    )


def fleet_degradation(plants: QuerySet[Plant]) -> list[FleetDegradation]:
    return [FleetDegradation(**vars(rate)) for rate in fleet.fleet_rates(plants)]


def weather_sources(plant: Plant) -> list[WeatherSource]:
    ranked = Job.objects.filter(plant=plant).values_list("sources", flat=True).first() or []
    return [
        WeatherSource(name=s["name"], kind=SourceKind(s["kind"]), correlation=s["correlation"])
        for s in ranked
    ]


def _rate(estimate: Estimate | None) -> DegradationRate | None:
    return DegradationRate(**vars(estimate)) if estimate else None
