"""What a plant is expected to produce in each month, and the weather and losses behind that."""

import json
from calendar import monthrange
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple
from uuid import UUID

from sunwarden.assets.models import Plant
from sunwarden.assets.signals import budget_changed
from sunwarden.db.bulk import execute, keys_of
from sunwarden.errors import InputError

_BUDGETS = """SELECT plant_id, year, kwh, irradiation, temperature, losses::text
              FROM assets_budget WHERE plant_id = ANY(%b)"""
ASSUMPTIONS = ("irradiation", "temperature", "losses")
# In kWh/m² a month. A tracker under the clearest sky gets less.
MAX_IRRADIATION = 500
TEMPERATURES = (-50, 100)
MAX_LOSS = 0.5


class YearBudget(NamedTuple):
    """A year's months, and the shares that it allows for losses. See the model `Budget`."""

    kwh: list[float]
    irradiation: list[float] | None
    temperature: list[float] | None
    losses: dict[str, float] | None


@dataclass(frozen=True)
class Budgets:
    """A plant's budgets by year. The key None stands for all other years."""

    by_year: dict[int | None, YearBudget]

    def of_year(self, year: int) -> YearBudget | None:
        return self.by_year.get(year) or self.by_year.get(None)

    def of_month(self, day: date) -> float | None:
        budget = self.of_year(day.year)
        return budget.kwh[day.month - 1] if budget else None

    def of_day(self, day: date) -> tuple[float | None, float | None, float | None]:
        """Return a day's kWh, irradiation and module temperature."""
        if not (budget := self.of_year(day.year)):
            return None, None, None
        month, length = day.month - 1, monthrange(day.year, day.month)[1]
        return (
            budget.kwh[month] / length,
            budget.irradiation[month] / length if budget.irradiation else None,
            budget.temperature[month] if budget.temperature else None,
        )

    def assumed_losses(self, day: date) -> dict[str, float]:
        budget = self.of_year(day.year)
        return (budget.losses if budget else None) or {}

    def due(self, first: date, last: date) -> float | None:
        """Return the kWh budgeted for those days, or None if one of them has no budget."""
        total = 0.0
        while first <= last:
            if (kwh := self.of_month(first)) is None:
                return None
            length = monthrange(first.year, first.month)[1]
            end = min(first.replace(day=length), last)
            total, first = total + kwh * ((end - first).days + 1) / length, end + timedelta(1)
        return total


def budgets_of(plants: Collection[Plant]) -> dict[UUID, Budgets]:
    budgets = defaultdict[UUID, Budgets](lambda: Budgets({}))
    for id, year, kwh, irradiation, temperature, losses in execute(_BUDGETS, [keys_of(plants)]):
        shares = json.loads(losses or "null")
        budgets[id].by_year[year] = YearBudget(kwh, irradiation, temperature, shares)
    return budgets


def set_budget(plant: Plant, year: int | None, kwh: list[float] | None, **assumptions: Any) -> None:
    """Store a year's budget, or remove it with None. Without a year, it is for all others.

    Of the `ASSUMPTIONS`, those that are not given stay, and None removes one.
    """
    if year is not None and not 1900 <= year < 2200:
        raise InputError("The year must be from 1900 to 2199.", field="year")
    if kwh is None:
        plant.budgets.filter(year=year).delete()
        return
    if len(kwh) != 12 or not all(0 <= month < 1e12 for month in kwh):
        raise InputError("A budget is 12 amounts in kWh, none of them negative.", field="kwh")
    _check(**assumptions)
    plant.budgets.update_or_create(year=year, defaults={"kwh": kwh, **assumptions})
    if assumptions.get("irradiation"):
        budget_changed.send(plant)


def _check(
    irradiation: list[float] | None = None,
    temperature: list[float] | None = None,
    losses: dict[str, float] | None = None,
) -> None:
    for name, months, (low, high), unit in (
        ("irradiation", irradiation, (0, MAX_IRRADIATION), "kWh/m²"),
        ("temperature", temperature, TEMPERATURES, "°C"),
    ):
        if months is not None and (len(months) != 12 or not all(low <= m <= high for m in months)):
            message = f"The budget's {name} is 12 figures in {unit}, each from {low} to {high}."
            raise InputError(message, field=name)
    for name, share in (losses or {}).items():
        if not 0 <= share <= MAX_LOSS:
            message = f"The assumed loss to {name} must be from 0 to {MAX_LOSS}, which is 50 %."
            raise InputError(message, field=f"losses.{name}")
