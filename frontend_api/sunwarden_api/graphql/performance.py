"""Performance by period, its losses, and budgets."""

from collections.abc import Iterable
from datetime import date
from enum import Enum
from typing import Annotated

import strawberry

from sunwarden.assets.models import Equipment
from sunwarden.performance import budgets, figures, waterfall
from sunwarden.performance.figures import Resolution
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.scalars import check_day, check_days, number

FirstDay = Annotated[date | None, strawberry.argument(description="Else from the first readings.")]
LastDay = Annotated[date | None, strawberry.argument(description="Else to the last readings.")]


@strawberry.type(description="An amount in one currency.")
class Money:
    amount: float = strawberry.field(description="In that currency.")
    currency: str | None = strawberry.field(description="Null for plants that name none.")


@strawberry.type(description="A period's figures (IEC 61724-1). What lacks an input is null.")
class Performance:
    first_day: date = strawberry.field(description="Within the span of the readings.")
    last_day: date = strawberry.field(description="Within the span of the readings.")
    energy_kwh: float | None = strawberry.field(description="All that was measured.")
    revenue: list[Money] = strawberry.field(
        description="For each currency, where tariffs are known."
    )
    specific_yield: float | None = strawberry.field(description="That energy in kWh for each kWp.")
    final_yield: float | None = strawberry.field(
        description="Yf in hours, over the ratio's samples."
    )
    array_yield: float | None = strawberry.field(description="Ya in hours, from DC energy.")
    reference_yield: float | None = strawberry.field(
        description="Yr in hours: kWh/m² on the plane."
    )
    performance_ratio: float | None = strawberry.field(description="Yf / Yr.")
    corrected_performance_ratio: float | None = strawberry.field(
        description="For modules at 25 °C."
    )
    array_performance_ratio: float | None = strawberry.field(description="Ya / Yr.")
    capture_loss: float | None = strawberry.field(description="Yr − Ya, in hours.")
    system_loss: float | None = strawberry.field(description="Ya − Yf, in hours.")
    performance_index: float | None = strawberry.field(description="Measured over expected energy.")
    time_availability: float | None = strawberry.field(description="Of daylight, from 0 to 1.")
    energy_availability: float | None = strawberry.field(description="After outages, from 0 to 1.")
    completeness: float | None = strawberry.field(description="Of daylight with good readings.")
    weather_sources: list[str] = strawberry.field(description="The names of those that were used.")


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
    cause: LossCause = strawberry.field(description="What took it.")
    kwh: float = strawberry.field(description="Negative for a gain, such as from cold.")


@strawberry.type(description="Over the samples of the performance ratio. It adds up.")
class LossWaterfall:
    expected_kwh: float = strawberry.field(description="Installed power × irradiation / 1 kW/m².")
    losses: list[Loss] = strawberry.field(description="One for each cause.")
    measured_kwh: float = strawberry.field(description="What is left.")


@strawberry.type(description="A month's budget and what was produced.")
class BudgetMonth:
    month: date = strawberry.field(description="Its first day.")
    budget_kwh: float | None = strawberry.field(description="For the whole month.")
    due_kwh: float | None = strawberry.field(description="For the days that the readings span.")
    actual_kwh: float | None = strawberry.field(description="All that was measured.")
    completeness: float | None = strawberry.field(description="Of those days' daylight, 0 to 1.")


def span(first_day: date | None, last_day: date | None) -> tuple[date, date]:
    for day, argument in ((first_day, "firstDay"), (last_day, "lastDay")):
        if day:
            check_day(day, argument)
    if first_day and last_day:
        check_days(first_day, last_day, 110_000)
    return first_day or date.min, last_day or date.max


def performance_of(
    info: Info, devices: Iterable[Equipment], first: date | None, last: date | None, by: Resolution
) -> list[Performance]:
    placed = [(info.context.layout(item.plant_id), item) for item in devices]
    return list(map(_performance, figures.figures_of(placed, *span(first, last), by)))


def waterfall_of(
    info: Info, equipment: Equipment, first: date | None, last: date | None
) -> LossWaterfall | None:
    layout = info.context.layout(equipment.plant_id)
    if not (found := waterfall.waterfall_of(layout, equipment, *span(first, last))):
        return None
    losses = [Loss(cause=cause, kwh=found.losses[cause.value]) for cause in LossCause]
    return LossWaterfall(expected_kwh=found.expected, losses=losses, measured_kwh=found.measured)


def budget_of(info: Info, root: Equipment, year: int) -> list[BudgetMonth]:
    check_day(date(min(max(year, 1), 9999), 1, 1), "year")
    months = budgets.budget_months(info.context.layout(root.plant_id), year)
    return [BudgetMonth(**vars(month)) for month in months]


def _performance(found: figures.Figures) -> Performance:
    return Performance(
        first_day=found.first_day,
        last_day=found.last_day,
        energy_kwh=found.sum_of("energy_kwh"),
        revenue=[Money(amount=v, currency=code or None) for code, v in found.revenue.items()],
        specific_yield=number(found.hours_at_rating("energy_kwh")),
        final_yield=number(found.hours_at_rating("matched_kwh")),
        array_yield=number(found.hours_at_rating("dc_kwh")),
        reference_yield=number(found.hours_at_rating("reference_kwh")),
        performance_ratio=number(found.performance_ratio),
        corrected_performance_ratio=number(found.corrected_performance_ratio),
        array_performance_ratio=number(found.ratio("dc_kwh", "dc_reference_kwh")),
        capture_loss=number(found.less("dc_reference_kwh", "dc_kwh")),
        system_loss=number(found.less("dc_kwh", "dc_matched_kwh")),
        performance_index=number(found.ratio("matched_kwh", "expected_kwh")),
        time_availability=number(found.time_availability),
        energy_availability=number(found.energy_availability),
        completeness=number(found.completeness),
        weather_sources=sorted({day.source for day in found.days}),
    )
