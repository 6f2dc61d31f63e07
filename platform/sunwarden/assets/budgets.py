"""What a plant is expected to produce in each month."""

from sunwarden.assets.models import Plant
from sunwarden.errors import InputError


def set_budget(plant: Plant, year: int | None, kwh: list[float] | None) -> None:
    """Without a year, for every year that has none of its own. None removes it."""
    if year is not None and not 1900 <= year < 2200:
        raise InputError("The year must be from 1900 to 2199.", field="year")
    if kwh is None:
        plant.budgets.filter(year=year).delete()
    elif len(kwh) != 12 or not all(0 <= month < 1e12 for month in kwh):
        raise InputError("A budget is 12 amounts in kWh, none of them negative.", field="kwh")
    else:
        plant.budgets.update_or_create(year=year, defaults={"kwh": kwh})
