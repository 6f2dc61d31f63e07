"""Intervals from an organization's failure rates and costs, with the catalogue's as the prior."""

from dataclasses import replace
from datetime import date
from math import isfinite, isnan
from typing import NamedTuple

import polars as pl

from sunwarden.analysis.plant_sets import PlantSet
from sunwarden.assets.models import Plant
from sunwarden.economics.costs import Costs
from sunwarden.economics.failures import failures_of, observe
from sunwarden.economics.plants import USUAL_KWH_PER_KWP, PlantProfile, sizes_of
from sunwarden.utils.names import counted
from sunwarden.work.suggestions.tasks import SERVICES, Service, SuggestedTask, Suggestion
from sunwarden_kernels.economics.designs import fitted
from sunwarden_kernels.economics.intervals import (
    PRIOR_FAILURES,
    best_interval_years,
    experience_factor,
)

# How long the catalogue's failure is taken to last.
DAYS_DOWN = 7
MIN_MONTHS, MAX_MONTHS = 3, 36


class Outlook(NamedTuple):
    """The catalogue's figures for one service at one plant. Money is the organization's."""

    parts: int
    failures_per_year: float
    cost_per_failure: float
    has_tariff: bool


class Experience(NamedTuple):
    """The failures that a service bears on, at all of an organization's plants."""

    part_years: float = 0
    expected: float = 0
    failures: int = 0
    confirmed: int = 0
    # Those whose cost is known, and the sum of their costs, each over the catalogue's.
    priced: int = 0
    relative_cost: float = 0


class ServiceAdviser:
    """Reads the organization's failures once, to suggest intervals for any of its plants."""

    def __init__(self) -> None:
        self._costs, self._plants = Costs.load(), PlantSet(Plant.objects.all())
        self._places = {plant.id: place for place, plant in enumerate(self._plants.plants)}
        self._profiles = sizes_of(self._plants, list(self._places.values()))
        observed = observe(self._plants, date.min, date.max)
        self._years = {place: float(observed.years[place]) for place in observed.places}
        incidents = _by_incident(failures_of(self._plants, observed, self._costs, False))
        self._experience = {t: self._learn(service, incidents) for t, service in SERVICES.items()}

    def suggestions(self, plant: Plant) -> list[Suggestion]:
        if (place := self._places.get(plant.id)) not in self._profiles:
            why = "There is too little to go on: the plant needs its `dc_kw`, or readings."
            return [Suggestion(task, [why]) for task in SERVICES]
        return [
            suggest(task, self._outlook(service, place), self._experience[task], self._costs)
            for task, service in SERVICES.items()
        ]

    def _outlook(self, service: Service, place: int) -> Outlook:
        plant = self._plants.plants[place]
        tariff = self._plants.tariffs[plant.id].expected(plant.today())
        if tariff is not None and isnan(tariff := tariff * self._costs.worth(plant.currency)):
            tariff = None
        return outlook_of(service, self._profiles[place], tariff, self._costs)

    def _learn(self, service: Service, incidents: pl.DataFrame) -> Experience:
        outlooks = {place: self._outlook(service, place) for place in self._years}
        own = incidents.filter(pl.col("mode").is_in(service.modes))
        ratios = [
            ratio
            for place, cost in own.select("plant", "cost").drop_nulls().rows()
            if (usual := outlooks[place].cost_per_failure) > 0 and isfinite(ratio := cost / usual)
        ]
        return Experience(
            sum(outlooks[place].parts * years for place, years in self._years.items()),
            sum(outlooks[place].failures_per_year * years for place, years in self._years.items()),
            len(own),
            int(own["is_confirmed"].sum()),
            len(ratios),
            sum(ratios),
        )


def outlook_of(
    service: Service, profile: PlantProfile, tariff: float | None, costs: Costs
) -> Outlook:
    if not profile.annual_kwh > 0:
        profile = replace(profile, annual_kwh=profile.design.kwp * USUAL_KWH_PER_KWP)
    parts = profile.design.count(service.part)
    part_kw, lost_kwh = profile.design.kwp / parts, profile.annual_kwh / parts * DAYS_DOWN / 365
    rate = cost_rate = 0.0
    for each in fitted([costs.catalogue[code] for code in service.modes], profile.design):
        mode = costs.catalogue[each.mode.code]
        work = costs.transport_cost + costs.labour_rate * mode.hours_to_fix + mode.detection_cost
        material = (mode.parts_cost or 0) + (mode.parts_cost_per_kw or 0) * part_kw
        lost = lost_kwh * each.power_loss * (tariff or 0)
        rate += each.failures_per_hour
        cost_rate += each.failures_per_hour * (work + material + lost)
    per_year = rate * parts * profile.sun_hours_per_year
    return Outlook(parts, per_year, cost_rate / rate if rate else 0, tariff is not None)


def suggest(task: SuggestedTask, outlook: Outlook, own: Experience, costs: Costs) -> Suggestion:
    """Work out a service's interval, and say how."""
    service, part = SERVICES[task], SERVICES[task].part.value
    hours = service.hours_per_part * outlook.parts
    visit = costs.transport_cost + costs.labour_rate * hours
    if isnan(visit) or isnan(costs.worth("EUR")):
        why = "The estimated costs are euros, and need an exchange rate to EUR."
        return Suggestion(task, [f"There is too little to go on. {why}"])

    def money(amount: float) -> str:
        return f"{amount:,.0f} {costs.currency}"

    rate = outlook.failures_per_year * experience_factor(own.failures, own.expected)
    cost = outlook.cost_per_failure * experience_factor(own.relative_cost, own.priced)
    preventable = service.preventable * rate * cost
    years = best_interval_years(visit, preventable)
    months = round(min(max(12 * years, MIN_MONTHS), MAX_MONTHS))
    has_enough = max(own.confirmed, own.expected) >= PRIOR_FAILURES
    lost = f"with {DAYS_DOWN} days' lost energy" if outlook.has_tariff else "without a tariff"
    reasoning = [
        f"By the catalogue, this plant's {counted(outlook.parts, part)} would have "
        f"{_figure(outlook.failures_per_year)} such failures a year. Each costs "
        f"{money(outlook.cost_per_failure)}, {lost}.",
        f"Your plants had {own.failures:,} in {_figure(own.part_years)} {part}-years, where the "
        f"catalogue expects {_figure(own.expected)}."
        + f" The cause was confirmed for {own.confirmed:,}."
        * bool(own.failures),
        f"Weighing the two gives {_figure(rate)} a year here, at {money(cost)} each."
        + " One that ended with no repair on record counts only its lost energy."
        * bool(own.failures),
        f"A visit costs {money(visit)}, for the trip and {_figure(hours)} h. It is assumed to "
        f"prevent {100 * service.preventable:.0f} % of those failures, "
        f"worth {money(preventable)} a year.",
    ]
    if isfinite(years):
        reasoning.append(
            f"Visits and failures together cost least at √({visit:,.0f} / {preventable:,.0f}) "
            f"years, which is {_figure(12 * years)} months."
        )
    if not MIN_MONTHS <= 12 * years <= MAX_MONTHS:
        reasoning.append(f"Suggestions keep to between {MIN_MONTHS} and {MAX_MONTHS} months.")
    if not has_enough:
        reasoning.append("Your own record is too little to go on, so this is a rough guide.")
    days = 365 * years if isfinite(years) else None
    return Suggestion(task, reasoning, months, best_interval_days=days, has_enough_data=has_enough)


def _by_incident(failures: pl.DataFrame) -> pl.DataFrame:
    """An incident is one failure. Its alarms share a bill, but each has a whole estimate."""
    repair = (
        pl.when(pl.col("billed").count() > 0)
        .then(pl.col("repair_cost").filter(pl.col("billed").is_not_null()).sum())
        .when(pl.col("is_open").any())
        .then(pl.max("cost_if_repaired"))
        .otherwise(pl.max("repair_cost"))
    )
    ordered = failures.sort(pl.col("confirmed").is_null(), -pl.col("lost_kwh"), "mode")
    return ordered.group_by("incident").agg(
        pl.first("plant", "mode"),
        is_confirmed=pl.col("confirmed").count() > 0,
        cost=repair + (pl.col("lost_kwh") * pl.col("tariff").fill_nan(None)).sum(),
    )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{round(value, 4):.3g}"
