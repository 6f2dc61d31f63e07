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
from sunwarden_api.graphql.core.fields import described, field, from_attributes
from sunwarden_api.graphql.core.scalars import number
from sunwarden_kernels.performance.degradation import Estimate
from sunwarden_kernels.performance.plane import SourceKind

BINS = 40


@strawberry.type(description="In % a year, with a loss negative, and its 95 % interval.")
class DegradationRate:
    rate: float = described("The estimate.")
    low: float = described("The interval's lower end.")
    high: float = described("The interval's upper end.")


@strawberry.type(description="What one filter took of the hours that those before it left.")
class DegradationFilter:
    name: str = described("In words.")
    removed_hours: int = described("How many.")


@strawberry.type(description="The year-on-year rates. The outer bins hold all beyond them too.")
class RateHistogram:
    edges: list[float] = described("In % a year; one more than `counts`.")
    counts: list[int] = described("Of pairs of days.")


@strawberry.type(description="How fast the plant or an inverter ages.")
class Degradation:
    trend: strawberry.Private[Trend]

    first_day: date = described("Of the readings that it rests on.")
    last_day: date = described("Of the readings that it rests on.")
    weather_source: str = described("Its name.")
    weather_kind: SourceKind = described("CLEAR_SKY is the least certain.")
    refusal: str | None = described("Why there are no rates.")
    year_on_year: DegradationRate | None = described("The median of daily pairs.")
    monthly_pr: DegradationRate | None = described("The slope over months.")
    annual_pr: DegradationRate | None = described("The slope over years.")
    warranty_rate: float = described("What the warranty allows, in % a year.")
    sensor_drift: DegradationRate | None = described("Against a clear sky.")
    sensor_has_drifted: bool = described("Then the rates are off by as much.")
    caution: str | None = described("What a drifted sensor does to the figures, in words.")
    breaches_warranty: bool = described("Beyond doubt, and after allowing for the sensor.")
    hours: int = described("Those with output and light, before the filters.")
    filters: list[DegradationFilter] = described("In their order.")
    first_month: date = described("Where `monthlyIndex` and `rampUp` begin.")
    monthly_index: list[float | None] = described("Over the first year's mean.")
    ramp_up: list[float | None] = described("Its first 12 months.")

    @field("Null without pairs.")
    def histogram(self) -> RateHistogram | None:
        if not (rates := np.frombuffer(self.trend.rates, "<f4").astype(np.float64)).size:
            return None
        ends = np.quantile(rates, [0.01, 0.99]) + np.array([-0.01, 0.01])
        counts, edges = np.histogram(np.clip(rates, *ends), np.linspace(ends[0], ends[1], BINS + 1))
        return RateHistogram(edges=edges.round(4).tolist(), counts=counts.tolist())


@strawberry.type(description="A sudden recovery, by rain or by hand.")
class Cleaning:
    day: date = described("The first clean day.")
    gain: float = described("As a share of the output before it.")


@strawberry.type(description="Dirt on the modules, beyond that on the sensor. Shares are 0 to 1.")
class Soiling:
    loss: float = described("The share of all energy.")
    current_loss: float | None = described("The share on the last day.")
    daily_rate: float | None = described("The share that a dry day adds.")
    cleanings: list[Cleaning] = described("The oldest first.")
    best_interval_days: float | None = described("Between a plant's cleanings.")
    payback_days: float | None = described("Of cleaning now, if it stays dry.")
    cleaning_is_due: bool | None = described("Needs a tariff and `cleaning_cost`.")


@strawberry.type(description="The median of the pooled year-on-year rates of one technology.")
class FleetDegradation:
    technology: str | None = described("Null for plants that name none.")
    plant_count: int = described("How many have a rate.")
    rate: float = described("In % a year.")


@strawberry.type(description="Where a plant's irradiance can come from.")
class WeatherSource:
    name: str = described("Such as `plane sensor` or `NSRDB`.")
    kind: SourceKind = described("What it is.")
    correlation: float | None = described("With the daily energy, up to 1.")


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
    item, tariff = trend.equipment, tariffs.on(trend.last_day)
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
