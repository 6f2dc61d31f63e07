"""What a plant is expected to produce in each month."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from uuid import UUID

from sunwarden.assets.models import Plant
from sunwarden.db.bulk import execute, keys_of
from sunwarden.errors import InputError

_BUDGETS = "SELECT plant_id, year, kwh FROM assets_budget WHERE plant_id = ANY(%b)"


@dataclass(frozen=True)
class Budgets:
    """A plant's monthly budgets in kWh, by year. The key None stands for all other years."""

    by_year: dict[int | None, list[float]]

    def of_month(self, day: date) -> float | None:
        months = self.by_year.get(day.year) or self.by_year.get(None)
        return months[day.month - 1] if months else None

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
    for id, year, kwh in execute(_BUDGETS, [keys_of(plants)]):
        budgets[id].by_year[year] = kwh
    return budgets


def set_budget(plant: Plant, year: int | None, kwh: list[float] | None) -> None:
    """Store a year's budget, or remove it with None. Without a year, it is for all others."""
    if year is not None and not 1900 <= year < 2200:
        raise InputError("The year must be from 1900 to 2199.", field="year")
    if kwh is None:
        plant.budgets.filter(year=year).delete()
    elif len(kwh) != 12 or not all(0 <= month < 1e12 for month in kwh):
        raise InputError("A budget is 12 amounts in kWh, none of them negative.", field="kwh")
    else:
        plant.budgets.update_or_create(year=year, defaults={"kwh": kwh})
