"""FMEA, the cost of detection, and the monitoring solutions side by side."""

from enum import Enum
from typing import Any

import strawberry
from strawberry import UNSET

from sunwarden.assets.layout import Layout
from sunwarden.economics import scenarios, studies, tables
from sunwarden.economics.catalogue import Catalogue, published_catalogue
from sunwarden.economics.costs import Costs, own_catalogue_with
from sunwarden.economics.plants import plant_study, profile_of
from sunwarden.utils.spreadsheets import Format
from sunwarden.utils.validation import validated
from sunwarden_api.graphql.core.fields import (
    field,
    from_attributes,
    input_values,
)
from sunwarden_api.graphql.core.files import File, export_file
from sunwarden_api.graphql.economics.types import FailureMode, FailureModeInput, failure_mode
from sunwarden_kernels.economics import fmea, monitoring
from sunwarden_kernels.economics.designs import PUBLISHED
from sunwarden_kernels.economics.modes import Noticed, PlantClass, Solution


@strawberry.type
class FmeaRow:
    """A failure mode's ranks, each from 1 to 5, and its risk priority numbers (RPN)."""

    mode: FailureMode
    """The failure mode that is ranked."""
    occurrence: int
    """The rank for how often the mode occurs. 5 is over 5e-4 failures per hour."""
    detection: int
    """The rank for how hard the mode is to detect. 1 is seen at once, and 5 probably never."""
    performance: int | None
    """The rank for lost output. 5 is over 25 % of the plant. Null if no output is lost."""
    safety: int
    """The rank for danger. 5 is immediate danger."""
    performance_rpn: int | None
    """The RPN for performance: occurrence × detection × performance."""
    safety_rpn: int
    """The RPN for safety: occurrence × detection × safety."""


@strawberry.type
class Fmea:
    """A failure modes and effects analysis (FMEA)."""

    ranked: strawberry.Private[list[fmea.Ranked]]
    catalogue: strawberry.Private[Catalogue]

    monitoring: Solution
    """The monitoring solution that the analysis assumes."""
    notes: list[str]
    """The assumptions behind the analysis."""

    @field()
    def rows(self) -> list[FmeaRow]:
        """The failure modes of the plant's components, the highest RPN for performance first."""
        return [
            from_attributes(FmeaRow, ranks, mode=failure_mode(self.catalogue[mode.code]))
            for mode, ranks in self.ranked
        ]

    @field(costly=True)
    def export(self, format: Format) -> File:
        """The analysis as a file."""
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


@strawberry.type
class Spread:
    """An amount at the stated failure rates, and its range over random draws of those rates."""

    value: float
    """The amount at the stated failure rates."""
    low: float
    """The 5th percentile over the draws."""
    high: float
    """The 95th percentile over the draws."""


@strawberry.type
class MonitoringOutcome:
    """The results of a monitoring solution at one level of monitoring."""

    undetected_cost: Spread
    """The first year's cost of the failure modes that the solution misses."""
    net_present_value: Spread | None
    """The solution's net present value. Null if the solution has no price."""
    chance_of_best: float | None
    """The share of the draws in which this solution has the highest value."""


@strawberry.type
class ModeCost:
    """What a failure mode costs in the first year if nobody notices it."""

    mode: FailureMode
    """The failure mode that is priced."""
    cost: float
    """The first year's cost, in the scenario's currency."""
    noticed: Noticed
    """Whether the solution notices this failure mode."""


@strawberry.type
class MonitoringAppraisal:
    """The appraisal of one monitoring solution in a scenario."""

    study: strawberry.Private[studies.Study]

    solution: Solution
    """The monitoring solution that is appraised."""
    efficiency: float
    """The efficiency of the solution's inverters, from 0 to 1."""
    price: float | None
    """The solution's price. Null if none is given, and none is published for this plant size."""
    annual_kwh: float
    """The energy in the first year without faults, in kWh."""
    base: MonitoringOutcome
    """The results with the faults that every maker's monitoring notices."""
    extended: MonitoringOutcome
    """The results with the faults that the best makers' monitoring notices."""

    @field()
    def modes(self) -> list[ModeCost]:
        """The cost of each failure mode, the costliest first."""
        return [
            ModeCost(mode=failure_mode(mode), cost=cost, noticed=noticed)
            for mode, cost, noticed in self.study.mode_costs(self.solution)
        ]


@strawberry.type
class Scenario:
    """The figures that a study used."""

    monitoring: Solution
    """The plant's own monitoring solution."""
    extended_monitoring: bool
    """Whether the plant's own monitoring is at the extended level."""
    kwp: float
    """The plant's installed DC power, in kWp."""
    modules: int
    """The number of modules in the plant."""
    module_kw: float
    """The rated power of one module, in kWp."""
    strings: int
    """The number of strings in the plant."""
    inverters: int
    """The number of inverters."""
    combiners: int
    """The number of combiner boxes."""
    transformers: int
    """The number of transformers."""
    peak_sun_hours: float
    """The daily yield before the inverter, in kWh per kWp."""
    sun_hours_per_year: float
    """The hours of sun in a year, during which components can fail."""
    tariff: float
    """The price that a kWh earns."""
    currency: str
    """The currency of all amounts in the study."""
    discount_rate: float
    """The yearly discount rate, as a fraction."""
    years: int
    """The number of years that the net present value covers."""


@strawberry.enum
class StudyTable(Enum):
    """The tables of a study."""

    SOLUTIONS, MODES, FMEA = range(3)


@strawberry.type
class Study:
    """A comparison of which monitoring solution pays best for a plant."""

    study: strawberry.Private[studies.Study]

    scenario: Scenario
    """The figures that were given, with the defaults that filled the gaps."""
    own: MonitoringAppraisal
    """The appraisal of the plant's own monitoring solution."""
    solutions: list[MonitoringAppraisal]
    """The appraisals of all solutions, the highest net present value first."""
    fmea: Fmea
    """The FMEA with the plant's own monitoring solution."""
    notes: list[str]
    """What was assumed, and what is missing."""

    @field(costly=True)
    def export(self, format: Format, table: StudyTable = StudyTable.SOLUTIONS) -> File:
        """The study as a file.

        A workbook has every table, and a CSV file only the one in `table`.
        """
        return export_file(
            "study", format, tables.study_tables(self.study), self.notes, table.value
        )


@strawberry.input
class OfferInput:
    """Figures for a monitoring solution, which replace the published ones."""

    solution: Solution
    """The monitoring solution that the figures are for."""
    efficiency: float | None = UNSET
    """The efficiency of the solution's inverters, such as 0.98."""
    price: float | None = UNSET
    """The solution's price for the whole plant."""


@strawberry.input
class ScenarioInput:
    """A plant to appraise. For a stored plant, required fields are filled in from its data."""

    monitoring: Solution | None = UNSET
    """The plant's own monitoring solution. Required."""
    extended_monitoring: bool | None = UNSET
    """Whether the plant's own monitoring is at the extended level."""
    inverters_are_monitored: bool | None = UNSET
    """Whether the inverters are monitored. False if there is only a meter."""
    modules: int | None = UNSET
    """The number of modules in the plant. Required."""
    module_kw: float | None = UNSET
    """The rated power of one module in kWp, such as 0.3. Required."""
    strings: int | None = UNSET
    """The number of strings in the plant. Required, except with micro-inverters."""
    inverters: int | None = UNSET
    """The number of inverters. Required."""
    combiners: int | None = UNSET
    """The number of combiner boxes. The default is 0."""
    transformers: int | None = UNSET
    """The number of transformers. The default is 0."""
    phases: int | None = UNSET
    """The inverters' number of phases, 1 or 3. The default is 1 for inverters of up to 6 kWp."""
    inverter_efficiency: float | None = UNSET
    """The inverter efficiency of the plant's own solution, such as 0.98."""
    peak_sun_hours: float | None = UNSET
    """The daily yield before the inverter, in kWh per kWp. Required."""
    sun_hours_per_year: float | None = UNSET
    """The hours of sun in a year, during which components can fail. Required."""
    tariff: float | None = UNSET
    """The price that a kWh earns, the same in every year. Required."""
    currency: str | None = UNSET
    """The currency of all amounts in the study. The default is EUR."""
    per_euro: float | None = UNSET
    """How many units of `currency` one euro buys."""
    investment: float | None = UNSET
    """The price of the plant's own solution."""
    discount_rate: float | None = UNSET
    """The yearly discount rate, as a fraction.

    The default is 0.026 to 0.046, by the plant's size.
    """
    years: int | None = UNSET
    """The number of years that the net present value covers. The default is 5."""
    degradation: float | None = UNSET
    """The yearly loss of output, as a fraction. The default is 0.01."""
    self_consumption: float | None = UNSET
    """The share of the energy that earns the retail price. The default is 0."""
    retail_price: float | None = UNSET
    """The retail price of a kWh in the first year."""
    retail_growth: float | None = UNSET
    """The yearly growth of the retail price, as a fraction. The default is 0.028."""
    rate_error_factor: float | None = UNSET
    """The uncertainty of a failure rate: its 95th percentile divided by its median.

    The default is 3.
    """
    draws: int | None = UNSET
    """The number of random draws of the failure rates. The default is 2,000."""
    seed: int | None = UNSET
    """The seed of the random draws. The default is 0."""
    solutions: list[OfferInput] | None = UNSET
    """Efficiencies and prices that replace the published ones."""
    modes: list[FailureModeInput] | None = UNSET
    """Changes to the failure modes, for this study only."""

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
