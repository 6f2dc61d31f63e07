"""All that a scenario gives: the FMEA, each mode's cost, and the solutions side by side."""

from dataclasses import dataclass
from math import isnan, nan

from sunwarden.economics.catalogue import Catalogue, FailureMode
from sunwarden.economics.scenarios import OfferSpec, Scenario
from sunwarden_kernels.economics.fmea import Ranked, fmea, is_published
from sunwarden_kernels.economics.modes import Noticed, Solution
from sunwarden_kernels.economics.monitoring import Appraisal, Offer, appraise, published_offer


@dataclass(frozen=True)
class Study:
    """A scenario's results. `solutions` has the highest net present value first."""

    scenario: Scenario
    catalogue: Catalogue
    fmea: list[Ranked]
    solutions: dict[Solution, Appraisal]
    notes: list[str]

    @property
    def own(self) -> Appraisal:
        return self.solutions[self.scenario.monitoring]

    def mode_costs(self, solution: Solution) -> list[tuple[FailureMode, float, Noticed]]:
        """Return each mode's yearly cost under that solution, the costliest first."""
        result = self.solutions[solution]
        rows = zip(self.catalogue.values(), result.costs.tolist(), result.noticed, strict=True)
        return sorted(rows, key=lambda row: -row[1])


def study(scenario: Scenario, catalogue: Catalogue, notes: list[str] | None = None) -> Study:
    """Appraise every monitoring solution for a scenario, and rank its failure modes."""
    modes, design = list(catalogue.values()), scenario.design
    offers = {solution: _offer(scenario, solution) for solution in Solution}
    appraisals = appraise(modes, design, scenario.terms, offers, scenario.uncertainty)

    def order(solution: Solution) -> tuple[bool, float]:
        outcome = appraisals[solution].base
        if isnan(offers[solution].price):
            return True, outcome.undetected_cost.value
        return False, -outcome.net_present_value.value

    ranked = {solution: appraisals[solution] for solution in sorted(appraisals, key=order)}
    notes = [*(notes or []), *_notes(scenario, catalogue, offers)]
    return Study(scenario, catalogue, fmea(modes, design), ranked, notes)


def _per_euro(scenario: Scenario) -> float:
    return 1 if scenario.currency == "EUR" else scenario.per_euro or nan


def _offer(scenario: Scenario, solution: Solution) -> Offer:
    efficiency, euros = published_offer(solution, scenario.design)
    specs = [scenario.solutions.get(solution, OfferSpec())]
    if solution is scenario.monitoring:
        specs.append(OfferSpec(efficiency=scenario.inverter_efficiency, price=scenario.investment))
    return Offer(
        next((offer.efficiency for offer in specs if offer.efficiency), efficiency),
        next((o.price for o in specs if o.price is not None), euros * _per_euro(scenario)),
    )


def _notes(scenario: Scenario, catalogue: Catalogue, offers: dict[Solution, Offer]) -> list[str]:
    design, terms = scenario.design, scenario.terms
    notes = [
        f"The net present value (NPV) is of {terms.years} {'year' if terms.years == 1 else 'years'}"
        f", discounted at {terms.discount_rate * 100:.3g} %. Low and high hold 90 % of "
        f"{scenario.draws:,} draws of the failure rates. A solution's chance of being best is "
        "among those at the same level."
    ]
    if isnan(_per_euro(scenario)):
        notes.append("The published prices are euros. They need an exchange rate, `per_euro`.")
    else:
        notes.append(f"Unstated prices are those of 2019 for a {design.plant_class} plant, by kWp.")
    if unpriced := [f"`{name}`" for name, offer in offers.items() if isnan(offer.price)]:
        notes.append(
            f"With no price under `solutions` there is no net present value: {', '.join(unpriced)}."
        )
    if is_published(design):
        notes.append(f"This is the published {design.plant_class} plant, so it has those ranks.")
    is_usual_derating = "power_loss" not in catalogue["inverter_derated"].changed
    if design.is_single_phase and scenario.phases is None and is_usual_derating:
        notes.append("Its inverters are taken to have one phase, so a derated one loses 20 %.")
    if scenario.retail_price and not scenario.self_consumption:
        notes.append("With no `self_consumption`, no energy earns the `retail_price`.")
    return notes
