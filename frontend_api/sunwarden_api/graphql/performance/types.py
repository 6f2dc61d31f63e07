"""Performance by period, the loss waterfall, budgets and acceptance tests."""

from collections.abc import Callable
from datetime import date
from enum import Enum
from typing import Annotated, Any
from uuid import UUID

import strawberry
from django.db.models import prefetch_related_objects

from sunwarden.assets.layout import roots_of
from sunwarden.assets.models import Equipment, Plant
from sunwarden.contracts.closing.production import issued_sums_of
from sunwarden.performance import acceptance, budgets, figures, models, waterfall
from sunwarden.performance.models import AcceptanceKind
from sunwarden.performance.period_sums import Resolution, period_sums_of, spans_of
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import argument, field
from sunwarden_api.graphql.core.limits import FIELD_COST
from sunwarden_api.graphql.core.model_types import column
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.core.scalars import check_day, check_days, number
from sunwarden_api.graphql.performance.money import (
    Curtailment,
    CurtailmentCause,
    CurtailmentLoss,
    Money,
    amounts,
    curtailment_of,
)
from sunwarden_kernels.performance.curtailment import CLAIMABLE

FirstDay = Annotated[
    date | None, argument("The first day. The default is that of the first reading.")
]
LastDay = Annotated[date | None, argument("The last day. The default is that of the last reading.")]
AsIssued = Annotated[
    bool, argument("Whether closed months count as they were issued, as they do in reports.")
]


def _figure(of: Callable[[figures.Figures], float | None]) -> Any:
    def resolve(root: Any) -> float | None:
        return number(of(root.of))

    return field()(resolve)


@strawberry.type
class Performance:
    """The performance figures of one period (IEC 61724-1). A figure that lacks an input is null."""

    of: strawberry.Private[figures.Figures]
    first_day: date
    """The period's first day, limited to the span of the readings."""
    last_day: date
    """The period's last day, limited to the span of the readings."""

    @field()
    def energy_kwh(self) -> float | None:
        """All measured energy, in kWh."""
        return self.of.sum_of("energy_kwh")

    @field()
    def revenue(self) -> list[Money]:
        """The revenue in each currency, where prices by interval or tariffs are known."""
        return amounts(self.of.revenue)

    @field()
    def own_use_revenue(self) -> list[Money]:
        """The part of `revenue` that own use saved. Empty without an own-use tariff and a meter."""
        return amounts(self.of.by_currency("own_use_revenue"))

    @field()
    def capture_price(self) -> list[Money]:
        """The mean price of a kWh by interval, weighted by the energy produced at each price."""
        return amounts(self.of.capture_price)

    @field()
    def curtailment(self) -> list[Curtailment]:
        """The curtailed energy of each known cause that curtailed any."""
        return curtailment_of(self.of)

    @field()
    def claimable_kwh(self) -> float:
        """The energy that the grid operator and the trader curtailed, in kWh."""
        return self.of.curtailed_kwh(*CLAIMABLE)

    @field()
    def claimable_money(self) -> list[Money]:
        """What `claimableKwh` would have earned. At a negative price that is nothing."""
        return amounts(self.of.claim(*CLAIMABLE))

    @field()
    def weather_sources(self) -> list[str]:
        """The names of the sources of irradiance that were used."""
        return self.of.sources

    budget_kwh = _figure(lambda f: f.budget_kwh)
    """The budget for the period's days, in kWh. Null unless every plant has a budget."""
    dc_kw = _figure(lambda f: f.sum_of("dc_kw"))
    """The mean installed power, in kWp."""
    specific_yield = _figure(lambda f: f.hours_at_rating("energy_kwh"))
    """The measured energy per installed power, in kWh per kWp."""
    final_yield = _figure(lambda f: f.hours_at_rating("matched_kwh"))
    """The final yield Yf in hours, over the samples that the performance ratio uses."""
    array_yield = _figure(lambda f: f.hours_at_rating("dc_kwh"))
    """The array yield Ya in hours, from DC energy."""
    reference_yield = _figure(lambda f: f.hours_at_rating("reference_kwh"))
    """The reference yield Yr in hours, which equals the kWh/m² on the modules' plane."""
    performance_ratio = _figure(lambda f: f.performance_ratio)
    """The performance ratio, Yf / Yr. Curtailed energy counts as produced, by default."""
    corrected_performance_ratio = _figure(lambda f: f.corrected_performance_ratio)
    """The performance ratio, corrected to a module temperature of 25 °C."""
    typical_performance_ratio = _figure(lambda f: f.typical_performance_ratio)
    """The performance ratio, corrected to the year's mean module temperature, as guarantees use it.

    Null while a plant has no `typicalTemperature`.
    """
    array_performance_ratio = _figure(lambda f: f.ratio("dc_kwh", "dc_reference_kwh"))
    """The array's performance ratio, Ya / Yr."""
    capture_loss = _figure(lambda f: f.less("dc_reference_kwh", "dc_kwh"))
    """The capture loss, Yr − Ya, in hours."""
    system_loss = _figure(lambda f: f.less("dc_kwh", "dc_matched_kwh"))
    """The system loss, Ya − Yf, in hours."""
    performance_index = _figure(lambda f: f.credited_ratio("matched_kwh", "expected_kwh"))
    """The measured energy divided by the expected energy."""
    time_availability = _figure(lambda f: f.time_availability)
    """The share of daylight without an outage or a silence that shows no production, 0 to 1."""
    silent_share = _figure(lambda f: f.silent_share)
    """The share of daylight that `timeAvailability` counts as down for lack of readings."""
    energy_availability = _figure(lambda f: f.energy_availability)
    """The share of possible energy that outages and such silences left, from 0 to 1."""
    completeness = _figure(lambda f: f.completeness)
    """The share of daylight that has good readings, from 0 to 1."""


@strawberry.enum
class LossCause(Enum):
    """A cause of lost energy.

    DESIGN is what optics, wiring and conversion lose when new and clean.
    """

    TEMPERATURE = "temperature"
    DESIGN = "design"
    OUTAGES = "outages"
    UNDERPERFORMANCE = "underperformance"
    SHADING = "shading"
    TRACKERS = "trackers"
    CLIPPING = "clipping"
    CURTAILMENT = "curtailment"
    SOILING = "soiling"
    DEGRADATION = "degradation"
    UNEXPLAINED = "unexplained"


@strawberry.type
class Loss:
    """One step of the loss waterfall."""

    cause: LossCause
    """The cause of the loss."""
    kwh: float
    """The lost energy, in kWh. It is negative for a gain, such as from cold weather."""


@strawberry.type
class LossWaterfall:
    """The losses between expected and measured energy, over the samples that the performance ratio
    uses. They add up exactly.
    """

    expected_kwh: float
    """The energy without losses, in kWh: installed power × irradiation / 1 kW/m²."""
    losses: list[Loss]
    """The loss from each cause."""
    curtailment: list[CurtailmentLoss]
    """The parts of the loss to CURTAILMENT, which add up to it."""
    measured_kwh: float
    """The measured energy, which is what the losses leave, in kWh."""


@strawberry.type
class BudgetMonth:
    """A month's energy budget, and the energy that was produced."""

    month: date
    """The month's first day."""
    budget_kwh: float | None
    """The budget for the whole month, in kWh."""
    due_kwh: float | None
    """The budget for the days that the readings span, in kWh."""
    actual_kwh: float | None
    """All measured energy, in kWh."""
    completeness: float | None
    """The share of daylight with readings on the days that they span, from 0 to 1."""


def day_range(first_day: date | None, last_day: date | None) -> tuple[date, date]:
    for day, name in ((first_day, "firstDay"), (last_day, "lastDay")):
        if day:
            check_day(day, name)
    if first_day and last_day:
        check_days(first_day, last_day, 110_000)
    return first_day or date.min, last_day or date.max


def _rated_equipment(owners: list[Any]) -> dict[UUID, list[Equipment]]:
    """Find the equipment whose figures make up each portfolio's, plant's or device's."""
    if isinstance(owners[0], Equipment):
        prefetch_related_objects(owners, "plant")
        return {item.id: [item] for item in owners}
    if isinstance(owners[0], Plant):
        return {id: [root] for id, root in roots_of(owners).items()}
    roots: dict[UUID, list[Equipment]] = {portfolio.id: [] for portfolio in owners}
    for root in roots_of(list(Plant.objects.filter(portfolio__in=owners))).values():
        roots[root.plant.portfolio_id].append(root)
    return roots


def performances_of(
    owners: list[Any],
    context: Context,
    first: date | None,
    last: date | None,
    by: Resolution,
    as_issued: bool,
) -> dict[UUID, list[Performance]]:
    """Load the figures of portfolios, plants or equipment, by id."""
    owned = _rated_equipment(owners)
    devices, days = (
        [item for equipment in owned.values() for item in equipment],
        day_range(first, last),
    )
    spans = spans_of(devices, *days)
    read = sum((until - since).days + 1 for since, until in spans.values())
    context.budget.spend(read * (FIELD_COST if by is Resolution.DAY else 1))
    shares = (
        issued_sums_of(devices, *days, by)
        if as_issued
        else period_sums_of(devices, *days, by, spans)
    )
    return {
        owner: list(map(_performance, figures.together(shares[item.id] for item in equipment)))
        for owner, equipment in owned.items()
    }


def waterfall_of(
    info: Info, equipment: Equipment, first: date | None, last: date | None
) -> LossWaterfall | None:
    layout = info.context.layout(equipment.plant_id)
    if not (result := waterfall.waterfall_of(layout, equipment, *day_range(first, last))):
        return None
    losses = [Loss(cause=cause, kwh=result.losses[cause.value]) for cause in LossCause]
    parts = [CurtailmentLoss(cause=c, kwh=result.curtailment[c.value]) for c in CurtailmentCause]
    return LossWaterfall(
        expected_kwh=result.expected, losses=losses, curtailment=parts, measured_kwh=result.measured
    )


def budgets_of(plants: list[Plant], year: int) -> dict[UUID, list[BudgetMonth]]:
    check_day(date(min(max(year, 1), 9999), 1, 1), "year")
    by_plant = budgets.budget_months(plants, year)
    return {id: [BudgetMonth(**vars(month)) for month in months] for id, months in by_plant.items()}


def _performance(period: figures.Figures) -> Performance:
    return Performance(of=period, first_day=period.first_day, last_day=period.last_day)


@strawberry.type
class AcceptanceResult:
    """The result of an acceptance test from the present readings. Excluded periods do not count."""

    ratio: float
    """The measured performance ratio."""
    has_passed: bool | None
    """Whether the ratio meets the contract. Null until the last day has readings."""
    deviation_kwh: float
    """The measured energy minus the contracted energy, in kWh."""
    deviation_money: float | None
    """The value of `deviationKwh` at each day's tariff."""
    rated_days: int
    """The number of days with both output and irradiance."""


@strawberry.type
class AcceptanceTest(Node):
    """A test of a period's performance ratio against a contracted ratio."""

    row: strawberry.Private[models.AcceptanceTest]
    kind: AcceptanceKind = column()
    """Which of a contract's tests this is."""
    first_day: date = column()
    """The test's first day, in the plant's time zone."""
    last_day: date = column()
    """The test's last day, in the plant's time zone."""
    contracted_ratio: float = column()
    """The lowest performance ratio that passes, as a fraction such as 0.8."""
    corrects_temperature: bool = column()
    """Whether the ratio is corrected to a module temperature of 25 °C."""

    @field(costly=True)
    def result(self, info: Info) -> AcceptanceResult | None:
        """The test's result. Null while the period has no performance ratio."""
        result = acceptance.result_of(self.row, info.context.layout(self.row.plant_id))
        return AcceptanceResult(**vars(result)) if result else None
