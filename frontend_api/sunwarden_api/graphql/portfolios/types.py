"""The portfolio type."""

import strawberry

from sunwarden.assets import models
from sunwarden.performance.period_sums import Resolution
from sunwarden_api.graphql.alarms.filters import AlarmFilter, AlarmOrder, alarms_where
from sunwarden_api.graphql.alarms.types import Alarm
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.model_types import column, group_by
from sunwarden_api.graphql.core.pagination import Lists
from sunwarden_api.graphql.core.relay import After, Connection, First, Node
from sunwarden_api.graphql.economics.repairs import RepairFields
from sunwarden_api.graphql.performance.degradation import FleetDegradation, fleet_degradation
from sunwarden_api.graphql.performance.types import (
    FirstDay,
    LastDay,
    Performance,
    portfolio_performances,
)
from sunwarden_api.graphql.plants.filters import (
    PlantFilter,
    PlantOrder,
    by_daily_loss,
    ordered_plants,
    plants_where,
)
from sunwarden_api.graphql.plants.types import Plant
from sunwarden_api.graphql.reports.types import ReportFields


@strawberry.type
class Portfolio(Node, RepairFields, ReportFields):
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

    @field()
    def performance(
        self,
        info: Info,
        by: Resolution = Resolution.WHOLE,
        first_day: FirstDay = None,
        last_day: LastDay = None,
    ) -> list[Performance]:
        """The combined performance figures of the portfolio's plants, for each period."""
        return self.load(portfolio_performances, info.context, first_day, last_day, by)

    @field(costly=True)
    def fleet_degradation(self) -> list[FleetDegradation]:
        """The degradation of the portfolio's plants, by module technology."""
        return fleet_degradation(self.row.plants.all())

    @field()
    def alarms(
        self,
        first: First = None,
        after: After = None,
        filter: AlarmFilter | None = None,
        order_by: AlarmOrder = AlarmOrder.NEWEST,
    ) -> Connection[Alarm]:
        """The alarms of the portfolio's plants."""
        return self.page("plant__portfolio", first, after, alarms_where, filter, order_by)


def _losing_plants(
    portfolios: list[models.Portfolio], filter: PlantFilter | None, context: Context
) -> Lists:
    plants = list(plants_where(filter).filter(portfolio__in=portfolios))
    return Lists(group_by(plants, "portfolio_id"), by_daily_loss(plants, context))
