"""Closes a month at many plants."""

from dataclasses import dataclass, field
from datetime import date

from sunwarden.assets.models import Plant, Portfolio
from sunwarden.contracts.closing.models import statements_of
from sunwarden.contracts.closing.statements import Draft, close_month, obstacle
from sunwarden.errors import InputError
from sunwarden.utils.months import last_day_of

# So that one request ends in good time.
MAX_CLOSINGS = 100


@dataclass
class Closings:
    """What one call has done."""

    closed: int = 0
    left_open: list[Plant] = field(default_factory=list)
    has_more: bool = False


def close_all(portfolio: Portfolio, day: date, author: str, ignores_warnings: bool) -> Closings:
    plants, done = list(portfolio.plants.order_by("name")), Closings()
    if plants and all(last_day_of(day) >= plant.today() for plant in plants):
        raise InputError(f"{day:%B %Y} has not ended.", field="month")
    closed = set(statements_of(plants, day, day).values_list("plant", flat=True))
    for plant in (each for each in plants if each.id not in closed):
        if done.closed == MAX_CLOSINGS:
            done.has_more = True
            break
        if obstacle(plant, day) or (not ignores_warnings and Draft(plant, day).warnings()):
            done.left_open.append(plant)
        else:
            close_month(plant, day, author)
            done.closed += 1
    return done
