"""The filter and the orders for plants."""

from enum import Enum
from uuid import UUID

import strawberry
from django.db.models import Exists, OuterRef, QuerySet

from sunwarden.alarms.costs import DailyCost, daily_losses
from sunwarden.alarms.queries import open_faults
from sunwarden.assets.models import Plant, Portfolio
from sunwarden.economics.exchange import ranking_weights
from sunwarden_api.graphql.core.context import Context
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.pagination import SortKey


@strawberry.input
class PlantFilter:
    """Conditions on plants. A plant must meet all that are given."""

    search: str | None = None
    """Only plants whose name contains this text, in any letter case."""
    portfolios: list[strawberry.ID] | None = None
    """Only plants of these portfolios."""
    has_open_alarms: bool | None = None
    """True for plants with an ongoing fault only, false for plants without one."""


@strawberry.enum
class PlantOrder(Enum):
    """The order of plants. Losses in a currency without an exchange rate are ordered by kWh."""

    NAME, NEWEST, MOST_LOST_MONEY_PER_DAY = range(3)


def plants_where(filter: PlantFilter | None) -> QuerySet[Plant]:
    plants = Plant.objects.alias(is_faulty=Exists(open_faults().filter(plant=OuterRef("id"))))
    lookups = {"search": "name__icontains", "has_open_alarms": "is_faulty"}
    return apply_filter(plants, filter, {**lookups, "portfolios": ("portfolio__in", Portfolio)})


def losses_of(plants: list[Plant], context: Context) -> dict[UUID, DailyCost]:
    return context.by_plant(daily_losses, plants)


def ordered_plants(filter: PlantFilter | None, order: PlantOrder) -> QuerySet[Plant]:
    """In the orders that the database can work out."""
    return plants_where(filter).order_by(*["-created_at"] * (order is PlantOrder.NEWEST), "name")


def by_daily_loss(plants: list[Plant], context: Context) -> SortKey:
    losses, weights = losses_of(plants, context), context.once(ranking_weights)

    def key(plant: Plant) -> tuple[float, float, str]:
        kwh, money = losses[plant.id]
        return -(money or 0) * weights.get(plant.currency, 0), -(kwh or 0), plant.name.casefold()

    return key
