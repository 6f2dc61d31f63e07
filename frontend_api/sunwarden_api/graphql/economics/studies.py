"""FMEA, the cost of detection, and the monitoring solutions side by side."""

from enum import Enum
from typing import Any

import strawberry

from sunwarden.assets.layout import Layout
from sunwarden.economics import scenarios, studies, tables
from sunwarden.economics.catalogue import Catalogue, published_catalogue
from sunwarden.economics.costs import Costs, own_catalogue_with
from sunwarden.economics.plants import plant_study, profile_of
from sunwarden.utils.spreadsheets import Format
from sunwarden.utils.validation import validated
from sunwarden_api.graphql.core.fields import (
    described,
    field,
    from_attributes,
    input_values,
    optional,
)
from sunwarden_api.graphql.core.files import File, export_file
from sunwarden_api.graphql.economics.types import FailureMode, FailureModeInput, failure_mode
from sunwarden_kernels.economics import fmea, monitoring
from sunwarden_kernels.economics.designs import PUBLISHED
from sunwarden_kernels.economics.modes import Noticed, PlantClass, Solution


@strawberry.type(description="A mode's ranks, each from 1 to 5, and its risk priority numbers.")
class FmeaRow:
    mode: FailureMode = described("The mode.")
    occurrence: int = described("5 is over 5e-4 failures an hour.")
    detection: int = described("1 is seen at once; 5 is unlikely ever to be seen.")
    performance: int | None = described("5 is over 25 % of the plant. Null if it costs no output.")
    safety: int = described("5 is immediate danger.")
    performance_rpn: int | None = described("Occurrence × detection × performance.")
    safety_rpn: int = described("Occurrence × detection × safety.")


@strawberry.type(description="A failure modes and effects analysis.")
class Fmea:
    ranked: strawberry.Private[list[fmea.Ranked]]
    catalogue: strawberry.Private[Catalogue]

    monitoring: Solution = described("The monitoring that it is for.")
    notes: list[str] = described("What was assumed.")

    @field("The modes of the parts that the plant has, the highest RPN for performance first.")
    def rows(self) -> list[FmeaRow]:
        return [
            from_attributes(FmeaRow, ranks, mode=failure_mode(self.catalogue[mode.code]))
            for mode, ranks in self.ranked
        ]

    @field("The rows as a file.", costly=True)
    def export(self, format: Format) -> File:
        return export_file(
            "fmea", format, [tables.fmea_table(self.ranked, self.catalogue)], self.notes
        )


def published_fmea(plant: PlantClass) -> Fmea:
    modes = published_catalogue()
    ranked = fmea.published_fmea(modes.values(), plant)
    return Fmea(ranked=ranked, catalogue=modes, monitoring=PUBLISHED[plant].monitoring, notes=[])


def plant_fmea(layout: Layout, costs: Costs) -> Fmea:
    profile, modes = profile_of(layout), costs.catalogue
    ranked = fmea.fmea(modes.values(), profile.design)
    return Fmea(
        ranked=ranked, catalogue=modes, monitoring=profile.design.monitoring, notes=profile.notes
    )


@strawberry.type(description="An amount at the stated failure rates, and its range over the draws.")
class Spread:
    value: float = described("At the stated rates.")
    low: float = described("The 5th percentile.")
    high: float = described("The 95th percentile.")


@strawberry.type(description="How a solution does at one level of monitoring.")
class MonitoringOutcome:
    undetected_cost: Spread = described("Of the modes that it misses, in the first year.")
    net_present_value: Spread | None = described("Null without a price.")
    chance_of_best: float | None = described(
        "The share of the draws in which its value is highest."
    )


@strawberry.type(description="What a failure mode costs in the first year if nobody notices it.")
class ModeCost:
    mode: FailureMode = described("The mode.")
    cost: float = described("In the scenario's currency.")
    noticed: Noticed = described("Whether the solution notices it.")


@strawberry.type(description="One monitoring solution in a scenario.")
class MonitoringAppraisal:
    study: strawberry.Private[studies.Study]

    solution: Solution = described("Which.")
    efficiency: float = described("Of its inverters, from 0 to 1.")
    price: float | None = described("Null if none is stated, and none published at this size.")
    annual_kwh: float = described("In the first year, with no faults.")
    base: MonitoringOutcome = described("With what every maker's monitoring notices.")
    extended: MonitoringOutcome = described("With what the best makers' notices.")

    @field("The costliest first.")
    def modes(self) -> list[ModeCost]:
        return [
            ModeCost(mode=failure_mode(mode), cost=cost, noticed=noticed)
            for mode, cost, noticed in self.study.mode_costs(self.solution)
        ]


@strawberry.type(description="The figures that a study used. `ScenarioInput` describes each.")
class Scenario:
    monitoring: Solution = described("The plant's own.")
    extended_monitoring: bool = described("Whether that is at the extended level.")
    kwp: float = described("The plant's size.")
    modules: int = described("In the whole plant.")
    module_kw: float = described("Of each.")
    strings: int = described("In the whole plant.")
    inverters: int = described("How many.")
    combiners: int = described("How many.")
    transformers: int = described("How many.")
    peak_sun_hours: float = described("kWh a day on each kWp, before the inverter.")
    sun_hours_per_year: float = described("The hours in which parts can fail.")
    tariff: float = described("What a kWh earns.")
    currency: str = described("Of all its amounts.")
    discount_rate: float = described("A fraction a year.")
    years: int = described("That the net present value covers.")


@strawberry.enum(description="The tables of a study.")
class StudyTable(Enum):
    SOLUTIONS, MODES, FMEA = range(3)


@strawberry.type(description="Which monitoring pays for a plant.")
class Study:
    study: strawberry.Private[studies.Study]

    scenario: Scenario = described("As given, and as filled in.")
    own: MonitoringAppraisal = described("That of the scenario's own monitoring.")
    solutions: list[MonitoringAppraisal] = described("The highest net present value first.")
    fmea: Fmea = described("With the scenario's own monitoring.")
    notes: list[str] = described("What was assumed, and what is missing.")

    @field("A workbook has every table, and a CSV file only `table`.", costly=True)
    def export(self, format: Format, table: StudyTable = StudyTable.SOLUTIONS) -> File:
        return export_file(
            "study", format, tables.study_tables(self.study), self.notes, table.value
        )


@strawberry.input(description="A solution's figures, in place of the published ones.")
class OfferInput:
    solution: Solution = described("Which.")
    efficiency: float | None = optional("Of its inverters, such as 0.98.")
    price: float | None = optional("For the whole plant.")


@strawberry.input(description="A plant to appraise. A stored plant fills in what is needed.")
class ScenarioInput:
    monitoring: Solution | None = optional("Needed: the plant's own.")
    extended_monitoring: bool | None = optional("Whether that is at the extended level.")
    inverters_are_monitored: bool | None = optional("False if there is only a meter.")
    modules: int | None = optional("Needed: in the whole plant.")
    module_kw: float | None = optional("Needed: of each, such as 0.3.")
    strings: int | None = optional("Needed, except with micro-inverters: in the whole plant.")
    inverters: int | None = optional("Needed.")
    combiners: int | None = optional("0 unless given.")
    transformers: int | None = optional("0 unless given.")
    phases: int | None = optional("Of its inverters, 1 or 3; else 1 for those of up to 6 kWp.")
    inverter_efficiency: float | None = optional("Of its own solution, such as 0.98.")
    peak_sun_hours: float | None = optional("Needed: kWh a day on each kWp, before the inverter.")
    sun_hours_per_year: float | None = optional("Needed: the hours in which parts can fail.")
    tariff: float | None = optional("Needed: what a kWh earns. It stays flat.")
    currency: str | None = optional("EUR unless given.")
    per_euro: float | None = optional("How much of that currency a euro buys.")
    investment: float | None = optional("The price of its own solution.")
    discount_rate: float | None = optional("A fraction; else 0.026 to 0.046 by its size.")
    years: int | None = optional("5 unless given.")
    degradation: float | None = optional("A fraction a year; 0.01 unless given.")
    self_consumption: float | None = optional("The share that earns the retail price; else 0.")
    retail_price: float | None = optional("Of a kWh, in the first year.")
    retail_growth: float | None = optional("A fraction a year; 0.028 unless given.")
    rate_error_factor: float | None = optional("A rate's 95th percentile over its median; else 3.")
    draws: int | None = optional("2,000 unless given.")
    seed: int | None = optional("Of the draws; 0 unless given.")
    solutions: list[OfferInput] | None = optional("Other efficiencies and prices.")
    modes: list[FailureModeInput] | None = optional("For this study alone.")

    def values(self) -> dict[str, Any]:
        values = {name: value for name, value in input_values(self).items() if value is not None}
        offers = {
            offer.solution: input_values(offer, exclude="solution")
            for offer in self.solutions or ()
        }
        return values | {
            "solutions": offers,
            "modes": {m.code: m.changes() for m in self.modes or ()},
        }


def study_of(input: ScenarioInput | None, layout: Layout | None = None) -> Study:
    values = input.values() if input else {}
    if layout:
        result = plant_study(layout, values)
    else:
        scenario = validated(scenarios.Scenario, values, "The scenario")
        result = studies.study(scenario, own_catalogue_with(scenario.modes))
    used, appraisals = result.scenario, {s: _appraisal(result, s) for s in result.solutions}
    return Study(
        study=result,
        scenario=from_attributes(
            Scenario, used, kwp=used.design.kwp, discount_rate=used.terms.discount_rate
        ),
        own=appraisals[used.monitoring],
        solutions=list(appraisals.values()),
        fmea=Fmea(
            ranked=result.fmea, catalogue=result.catalogue, monitoring=used.monitoring, notes=[]
        ),
        notes=result.notes,
    )


def _appraisal(study: studies.Study, solution: Solution) -> MonitoringAppraisal:
    def outcome(of: monitoring.Outcome) -> MonitoringOutcome:
        value = (
            from_attributes(Spread, of.net_present_value) if appraisal.offer.price >= 0 else None
        )
        cost = from_attributes(Spread, of.undetected_cost)
        return from_attributes(MonitoringOutcome, of, undetected_cost=cost, net_present_value=value)

    appraisal = study.solutions[solution]
    return from_attributes(
        MonitoringAppraisal,
        appraisal.offer,
        study=study,
        solution=solution,
        annual_kwh=appraisal.annual_kwh,
        base=outcome(appraisal.base),
        extended=outcome(appraisal.extended),
    )
