"""The portfolio type."""

import strawberry

from sunwarden.assets import models
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.model_types import column, group_by
from sunwarden_api.graphql.core.pagination import Lists
from sunwarden_api.graphql.core.relay import After, Connection, First
from sunwarden_api.graphql.economics.repairs import RepairFields
from sunwarden_api.graphql.performance.budgets import BridgeFields
from sunwarden_api.graphql.performance.degradation import FleetDegradation, fleet_degradation
from sunwarden_api.graphql.plants.filters import (
    PlantFilter,
    PlantOrder,
    by_daily_loss,
    ordered_plants,
    plants_where,
)
from sunwarden_api.graphql.plants.types import Plant
from sunwarden_api.graphql.portfolios.overview import OverviewFields
from sunwarden_api.graphql.reports.types import ReportFields
from sunwarden_api.graphql.shared_fields import IncidentFields, ResultFields


@strawberry.type
class Portfolio(
    BridgeFields, ResultFields, IncidentFields, RepairFields, ReportFields, OverviewFields
):
    """A group of plants that are managed together."""

    row: strawberry.Private[models.Portfolio]
    name: str = column()
    """The portfolio's name, unique in the organization."""

    @field()
    def plants(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        filter: PlantFilter | None = None,
        order_by: PlantOrder = PlantOrder.NAME,
    ) -> Connection[Plant]:
        """The portfolio's plants."""
        if order_by is PlantOrder.MOST_LOST_MONEY_PER_DAY:
            return self.page_of(first, after, _losing_plants, filter, info.context)
        return self.page("portfolio", first, after, ordered_plants, filter, order_by)

    @field(costly=True)
    def fleet_degradation(self) -> list[FleetDegradation]:
        """The degradation of the portfolio's plants, by module technology."""
        return fleet_degradation(self.row.plants.all())


def _losing_plants(
    portfolios: list[models.Portfolio], filter: PlantFilter | None, context: Context
) -> Lists:
    plants = list(plants_where(filter).filter(portfolio__in=portfolios))
    return Lists(group_by(plants, "portfolio_id"), by_daily_loss(plants, context))
