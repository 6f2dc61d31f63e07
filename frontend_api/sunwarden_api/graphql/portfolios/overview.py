"""The totals of many plants, and their order by what needs attention."""

import strawberry

from sunwarden.alarms.costs import daily_losses
from sunwarden.assets import models
from sunwarden.reports import overview
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.pagination import Lists
from sunwarden_api.graphql.core.relay import After, Connection, First, paginate_lazily
from sunwarden_api.graphql.economics.repairs import plant_set
from sunwarden_api.graphql.performance.money import Money, amounts
from sunwarden_api.graphql.performance.types import FirstDay, LastDay, day_range


@strawberry.type
class Overview:
    """The totals of many plants. It is quick even for thousands of them."""

    totals: strawberry.Private[overview.Overview]

    @field()
    def plants(self, info: Info, first: First = None, after: After = None) -> Connection[Plant]:
        """The plants, by the money that they lose a day.

        Among those that lose none, the plants with an open incident come first.
        """

        def whole(plants: list[models.Plant]) -> list[Plant]:
            info.context.remember(daily_losses, self.totals.losses_of(plants))
            by_id = models.Plant.objects.in_bulk([plant.id for plant in plants])
            return wrap_all(by_id[plant.id] for plant in plants)

        listed = Lists({None: self.totals.plants}, self.totals.sort_key)
        return paginate_lazily(listed, first, after, whole)

    @field()
    def lost_kwh_per_day(self) -> float:
        """The energy that the open alarms lose on a typical day of this month, in kWh."""
        return self.totals.lost_kwh_per_day

    @field()
    def lost_money_per_day(self) -> list[Money]:
        """The value of `lostKwhPerDay` at present prices, in each of the plants' currencies."""
        return amounts(self.totals.lost_money_per_day)

    @field()
    def open_incidents(self) -> int:
        """The number of open incidents."""
        return self.totals.open_incidents

    @field()
    def critical_incidents(self) -> int:
        """The number of open incidents that are critical."""
        return self.totals.critical_incidents

    @field()
    def plants_sending(self) -> int:
        """The number of plants whose last reading is at most 36 hours old."""
        return self.totals.plants_sending

    @field()
    def energy_kwh(self) -> float | None:
        """The energy measured in the period, in kWh."""
        return self.totals.energy_kwh

    @field()
    def plants_with_energy(self) -> int:
        """The number of plants that have measured energy in the period."""
        return self.totals.plants_with_energy

    @field()
    def plants_with_budget(self) -> int:
        """The number of plants that have both measured energy and a budget in the period."""
        return self.totals.plants_with_budget

    @field()
    def share_of_budget(self) -> float | None:
        """The energy divided by the budget, over the plants that have both."""
        return self.totals.share_of_budget


@strawberry.type
class OverviewFields:
    """The overview of the organization or of a portfolio."""

    @field(costly=True)
    def overview(
        self, info: Info, first_day: FirstDay = None, last_day: LastDay = None
    ) -> Overview:
        """The plants' totals, with their energy in the period."""
        days = day_range(first_day, last_day)
        return Overview(totals=overview.Overview(plant_set(self, info), *days))
