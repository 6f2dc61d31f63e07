"""Monthly budgets against what was produced."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sunwarden.assets.layout import Layout
from sunwarden.performance.figures import Resolution, figures_of


@dataclass(frozen=True)
class BudgetMonth:
    """`due_kwh` is the budget's part for the days that the readings span."""

    month: date
    budget_kwh: float | None
    due_kwh: float | None
    actual_kwh: float | None
    completeness: float | None


def budget_months(layout: Layout, year: int) -> list[BudgetMonth]:
    budgets = dict(layout.plant.budgets.values_list("year", "kwh"))
    months: Sequence[float | None] = budgets.get(year) or budgets.get(None) or [None] * 12
    span = (date(year, 1, 1), date(year, 12, 31))
    periods = figures_of([(layout, layout.equipment[0])], *span, Resolution.MONTH)
    by_month = {figures.first_day.month: figures for figures in periods}
    found = []
    for month, kwh in enumerate(months, 1):
        if figures := by_month.get(month):
            part = figures.shares[0].span / monthrange(year, month)[1]
            actual = (kwh and kwh * part, figures.sum_of("energy_kwh"), figures.completeness)
        found.append(
            BudgetMonth(date(year, month, 1), kwh, *(actual if figures else (None, None, None)))
        )
    return found
