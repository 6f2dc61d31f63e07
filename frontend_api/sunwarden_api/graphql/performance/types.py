"""Performance by period, the loss waterfall, budgets and acceptance tests."""

from collections.abc import Callable
from datetime import date
from enum import Enum
from typing import Annotated, Any
from uuid import UUID

import strawberry
from django.db.models import prefetch_related_objects

from sunwarden.assets.layout import roots_of
from sunwarden.assets.models import Equipment, Plant, Portfolio
from sunwarden.performance import acceptance, budgets, figures, models, waterfall
from sunwarden.performance.models import AcceptanceKind
from sunwarden.performance.period_sums import Resolution, period_sums_of, spans_of
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import described, field
from sunwarden_api.graphql.core.limits import FIELD_COST
from sunwarden_api.graphql.core.model_types import column
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.core.scalars import check_day, check_days, number

FirstDay = Annotated[date | None, strawberry.argument(description="Else from the first readings.")]
LastDay = Annotated[date | None, strawberry.argument(description="Else to the last readings.")]


@strawberry.type(description="An amount in one currency.")
class Money:
    amount: float = described("In that currency.")
    currency: str | None = described("Null for plants that name none.")


def _figure(description: str, of: Callable[[figures.Figures], float | None]) -> Any:
    def resolve(root: Any) -> float | None:
        return number(of(root.of))

    return field(description)(resolve)


@strawberry.type(description="A period's figures (IEC 61724-1). What lacks an input is null.")
class Performance:
    of: strawberry.Private[figures.Figures]
    first_day: date = described("Within the span of the readings.")
    last_day: date = described("Within the span of the readings.")

    @field("All that was measured.")
    def energy_kwh(self) -> float | None:
        return self.of.sum_of("energy_kwh")

    @field("For each currency, where tariffs are known.")
    def revenue(self) -> list[Money]:
        return [Money(amount=v, currency=code or None) for code, v in self.of.revenue.items()]

    @field("The names of those that were used.")
    def weather_sources(self) -> list[str]:
        return self.of.sources

    budget_kwh = _figure("For those days. Null unless every plant has one.", lambda f: f.budget_kwh)
    dc_kw = _figure("The mean installed power, in kWp.", lambda f: f.sum_of("dc_kw"))
    specific_yield = _figure(
        "That energy in kWh for each kWp.", lambda f: f.hours_at_rating("energy_kwh")
    )
    final_yield = _figure(
        "Yf in hours, over the ratio's samples.", lambda f: f.hours_at_rating("matched_kwh")
    )
    array_yield = _figure("Ya in hours, from DC energy.", lambda f: f.hours_at_rating("dc_kwh"))
    reference_yield = _figure(
        "Yr in hours: kWh/m² on the plane.", lambda f: f.hours_at_rating("reference_kwh")
    )
    performance_ratio = _figure("Yf / Yr.", lambda f: f.performance_ratio)
    corrected_performance_ratio = _figure(
        "For modules at 25 °C.", lambda f: f.corrected_performance_ratio
    )
    array_performance_ratio = _figure("Ya / Yr.", lambda f: f.ratio("dc_kwh", "dc_reference_kwh"))
    capture_loss = _figure("Yr − Ya, in hours.", lambda f: f.less("dc_reference_kwh", "dc_kwh"))
    system_loss = _figure("Ya − Yf, in hours.", lambda f: f.less("dc_kwh", "dc_matched_kwh"))
    performance_index = _figure(
        "Measured over expected energy.", lambda f: f.ratio("matched_kwh", "expected_kwh")
    )
    time_availability = _figure("Of daylight, from 0 to 1.", lambda f: f.time_availability)
    energy_availability = _figure("After outages, from 0 to 1.", lambda f: f.energy_availability)
    completeness = _figure("Of daylight with good readings.", lambda f: f.completeness)


@strawberry.enum(
    description="DESIGN is what optics, wiring and conversion cost when new and clean."
)
class LossCause(Enum):
    TEMPERATURE = "temperature"
    DESIGN = "design"
    OUTAGES = "outages"
    UNDERPERFORMANCE = "underperformance"
    SHADING = "shading"
    CLIPPING = "clipping"
    CURTAILMENT = "curtailment"
    SOILING = "soiling"
    DEGRADATION = "degradation"
    UNEXPLAINED = "unexplained"


@strawberry.type(description="A step of the waterfall.")
class Loss:
    cause: LossCause = described("What took it.")
    kwh: float = described("Negative for a gain, such as from cold.")


@strawberry.type(description="Over the samples of the performance ratio. It adds up.")
class LossWaterfall:
    expected_kwh: float = described("Installed power × irradiation / 1 kW/m².")
    losses: list[Loss] = described("One for each cause.")
    measured_kwh: float = described("What is left.")


@strawberry.type(description="A month's budget and what was produced.")
class BudgetMonth:
    month: date = described("Its first day.")
    budget_kwh: float | None = described("For the whole month.")
    due_kwh: float | None = described("For the days that the readings span.")
    actual_kwh: float | None = described("All that was measured.")
    completeness: float | None = described("Of those days' daylight, 0 to 1.")


def day_range(first_day: date | None, last_day: date | None) -> tuple[date, date]:
    for day, argument in ((first_day, "firstDay"), (last_day, "lastDay")):
        if day:
            check_day(day, argument)
    if first_day and last_day:
        check_days(first_day, last_day, 110_000)
    return first_day or date.min, last_day or date.max


def performances_of(
    devices: list[Equipment],
    context: Context,
    first: date | None,
    last: date | None,
    by: Resolution,
) -> dict[UUID, list[Performance]]:
    prefetch_related_objects(devices, "plant")
    return _by_owner({item.id: [item] for item in devices}, context, first, last, by)


def plant_performances(plants: list[Plant], *arguments: Any) -> dict[UUID, list[Performance]]:
    return _by_owner({id: [root] for id, root in roots_of(plants).items()}, *arguments)


def portfolio_performances(
    portfolios: list[Portfolio], *arguments: Any
) -> dict[UUID, list[Performance]]:
    roots: dict[UUID, list[Equipment]] = {portfolio.id: [] for portfolio in portfolios}
    for root in roots_of(list(Plant.objects.filter(portfolio__in=portfolios))).values():
        roots[root.plant.portfolio_id].append(root)
    return _by_owner(roots, *arguments)


def _by_owner(
    owned: dict[UUID, list[Equipment]],
    context: Context,
    first: date | None,
    last: date | None,
    by: Resolution,
) -> dict[UUID, list[Performance]]:
    devices, days = (
        [item for equipment in owned.values() for item in equipment],
        day_range(first, last),
    )
    spans = spans_of(devices, *days)
    read = sum((until - since).days + 1 for since, until in spans.values())
    context.budget.spend(read * (FIELD_COST if by is Resolution.DAY else 1))
    shares = period_sums_of(devices, *days, by, spans)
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
    return LossWaterfall(expected_kwh=result.expected, losses=losses, measured_kwh=result.measured)


def budgets_of(plants: list[Plant], year: int) -> dict[UUID, list[BudgetMonth]]:
    check_day(date(min(max(year, 1), 9999), 1, 1), "year")
    by_plant = budgets.budget_months(plants, year)
    return {id: [BudgetMonth(**vars(month)) for month in months] for id, months in by_plant.items()}


def _performance(period: figures.Figures) -> Performance:
    return Performance(of=period, first_day=period.first_day, last_day=period.last_day)


@strawberry.type(description="As the readings stand, without the plant's exclusions.")
class AcceptanceResult:
    ratio: float = described("The measured performance ratio.")
    has_passed: bool | None = described("Null until the last day is logged.")
    deviation_kwh: float = described("Measured less promised energy.")
    deviation_money: float | None = described("At each day's tariff.")
    rated_days: int = described("The days with both output and irradiance.")


@strawberry.type(description="A period's performance ratio against a contracted one.")
class AcceptanceTest(Node):
    row: strawberry.Private[models.AcceptanceTest]
    kind: AcceptanceKind = column("Which of a contract's tests it is.")
    first_day: date = column("In the plant's calendar.")
    last_day: date = column("In the plant's calendar.")
    contracted_ratio: float = column("The least that passes, as a fraction.")
    corrects_temperature: bool = column("Whether the ratio is the one corrected to 25 °C.")

    @field("Null while the period has no ratio.", costly=True)
    def result(self, info: Info) -> AcceptanceResult | None:
        result = acceptance.result_of(self.row, info.context.layout(self.row.plant_id))
        return AcceptanceResult(**vars(result)) if result else None
