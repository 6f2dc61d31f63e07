"""Monthly budgets against what was produced."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sunwarden.assets.budgets import budgets_of
from sunwarden.assets.layout import roots_of
from sunwarden.assets.models import Plant
from sunwarden.performance.figures import Figures
from sunwarden.performance.period_sums import Resolution, period_sums_of


@dataclass(frozen=True)
class BudgetMonth:
    """A month's budget and energy. `due_kwh` is the budget of the days that readings span."""

    month: date
    budget_kwh: float | None
    due_kwh: float | None
    actual_kwh: float | None
    completeness: float | None


def budget_months(plants: Sequence[Plant], year: int) -> dict[UUID, list[BudgetMonth]]:
    roots, budgets = roots_of(plants), budgets_of(plants)
    shares = period_sums_of(roots.values(), date(year, 1, 1), date(year, 12, 31), Resolution.MONTH)

    def month(plant_id: UUID, start: date) -> BudgetMonth:
        share = shares[roots[plant_id].id].get(start)
        figures = Figures(start, start, [share] if share else [])
        actual = (figures.budget_kwh, figures.sum_of("energy_kwh"), figures.completeness)
        return BudgetMonth(start, budgets[plant_id].of_month(start), *actual)

    return {id: [month(id, date(year, number, 1)) for number in range(1, 13)] for id in roots}
