"""Contracts, confirmations, and the fields that lead to them."""

from datetime import date, datetime
from enum import Enum
from operator import attrgetter
from typing import Annotated, Any, cast

import strawberry

from sunwarden.assets import models as assets
from sunwarden.contracts import models
from sunwarden.contracts.coverage import contracts_of
from sunwarden.contracts.downtime import downtime_of
from sunwarden.contracts.measuring import years_of
from sunwarden.contracts.statements import statement_of
from sunwarden.errors import InputError
from sunwarden_api.graphql.closing.types import ContractClosingFields
from sunwarden_api.graphql.contracts.outlooks import GuaranteeOutlook, outlooks_of
from sunwarden_api.graphql.contracts.statements import ContractStatement
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import argument, field, from_attributes
from sunwarden_api.graphql.core.lazy_types import Equipment, Plant, Portfolio
from sunwarden_api.graphql.core.limits import STATEMENT_PLANT_COST
from sunwarden_api.graphql.core.model_types import (
    BatchLoader,
    ModelType,
    column,
    foreign_key,
)
from sunwarden_api.graphql.core.relay import After, Connection, First, Node, paginate, row_of
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_api.graphql.maintenance.types import EquipmentPeriod, Exclusion
from sunwarden_api.graphql.response.fields import ContractResponseFields
from sunwarden_kernels.availability.categories import Category

FirstDay = Annotated[date | None, argument("The first day. By default, the first with readings.")]
LastDay = Annotated[date | None, argument("The last day. By default, the last with readings.")]


@strawberry.enum
class AvailabilityBasis(Enum):
    """Whether availability is a share of time or of energy."""

    TIME = "time"
    ENERGY = "energy"


@strawberry.enum
class ExcludedTime(Enum):
    """How a contract treats the time that it excuses."""

    AVAILABLE = "available"
    REMOVED = "removed"


@strawberry.enum
class MissingData(Enum):
    """How a contract treats silence for which no counter or meter shows production."""

    UNAVAILABLE = "unavailable"
    REMOVED = "removed"


def _term() -> Any:
    """Declare a field that shows the term of the same name."""
    term: Any = strawberry.field(lambda root: attrgetter(term.name)(root.row.terms))
    return term


@strawberry.type
class Contract(Node, ContractResponseFields, ContractClosingFields):
    """The guarantees for a plant, or for a portfolio's plants that have no contract of their own.

    Shares are fractions, such as 0.98.
    """

    row: strawberry.Private[models.Contract]
    name: str = column()
    """The contract's name."""
    plant: Plant | None = foreign_key()
    """The plant that it covers. Null for a portfolio's contract."""
    portfolio: Portfolio | None = foreign_key()
    """The portfolio that it covers. Null for a plant's contract."""
    first_day: date | None = column()
    """Its first day, from which its years count. Without one, they are calendar years."""
    last_day: date | None = column()
    """Its last day, if it has one."""
    is_from_plant_file: bool = column("from_plant_file")
    """Whether a plant file states it, and so sets it again when it is next read."""
    availability: float | None = _term()
    """The guaranteed availability."""
    basis: AvailabilityBasis = _term()
    """Whether availability is by time or by energy."""
    irradiance_threshold: float = _term()
    """The irradiance above which time counts, in W/m²."""
    excluded_time: ExcludedTime = _term()
    """How excused time is treated."""
    missing_data: MissingData = _term()
    """How silence is treated where nothing shows production."""
    min_valid_data: float | None = _term()
    """The share of valid data that a period needs for a verdict."""
    excused: list[Category] = _term()
    """The categories of downtime that are excused, once a person has entered them."""
    maintenance_allowance_hours: float | None = _term()
    """The hours of scheduled maintenance that are excused in a contract year. Null is no limit."""
    performance_ratio: float | None = _term()
    """The guaranteed performance ratio in the first contract year."""
    corrects_temperature: bool = _term()
    """Whether the ratio is corrected to the year's mean temperature, where that is known."""
    yearly_degradation: float = _term()
    """The share by which the guaranteed ratio falls with each contract year."""
    price: float | None = _term()
    """The price of a kWh in damages and the bonus. Without one, each plant's own prices hold."""
    currency: str | None = _term()
    """The currency of the price and the cap. Without one, it is the plants'."""
    damages_cap: float | None = _term()
    """The most damages in a contract year."""
    bonus_above: float | None = _term()
    """The availability above which a bonus is due."""
    bonus_share: float = _term()
    """The share of the value of the energy above `bonusAbove` that is paid as the bonus."""

    @field(costly=True)
    def statement(
        self,
        info: Info,
        first_day: FirstDay = None,
        last_day: LastDay = None,
        plant: Annotated[strawberry.ID | None, argument("Only this one of its plants.")] = None,
    ) -> ContractStatement:
        """The contract's figures for those of the days that it covers, as one period."""
        check_period(first_day, last_day)
        plants = [row_of(plant, assets.Plant, "plant")] if plant else None
        statement = statement_of(self.row, first_day, last_day, plants)
        info.context.budget.spend(STATEMENT_PLANT_COST * len(statement.plants))
        return cast(ContractStatement, statement)

    @field()
    def outlooks(self) -> list[GuaranteeOutlook]:
        """How each guarantee stands in the present contract year. Empty unless it is in force."""
        return self.many(outlooks_of)

    @field(costly=True)
    def years(self) -> list["ContractYear"]:
        """The contract years that have readings, the latest first."""
        return [ContractYear(first_day=first, last_day=last) for first, last in years_of(self.row)]


@strawberry.type
class ContractYear:
    """One year of a contract."""

    first_day: date
    """The year's first day."""
    last_day: date
    """The year's last day."""


@strawberry.type
class Confirmation(Node, EquipmentPeriod):
    """A person's word on the category of all downtime of some equipment in a period."""

    row: strawberry.Private[models.Confirmation]
    category: Category = column()
    """The category of the downtime."""


@strawberry.type
class DowntimeStretch:
    """Downtime of one piece of equipment that has one category, and goes on through any nights."""

    equipment: Equipment
    """The inverter, or the plant's root if it is of all inverters alike."""
    start: datetime
    """When its first useful sample begins, in the plant's time zone."""
    end: datetime
    """When its last useful sample ends, in the plant's time zone."""
    hours: float
    """Its useful time, weighted by DC power, without any that a counter shows production for."""
    excused_hours: float
    """The part of those hours which is excused."""
    lost_kwh: float | None
    """The energy that it took."""
    category: Category
    """Its category: the one that a person entered, or else the proposed one."""
    reason: str
    """What that person wrote, or else why the category is proposed."""
    confirmation: Confirmation | None
    """The confirmation that gives it its category, if one does."""
    exclusion: Exclusion | None
    """The exclusion that gives it its category, if one does."""


@strawberry.type
class PlantContractFields(ModelType):
    """A plant's contracts and downtime."""

    @field()
    def contracts(self) -> list[Contract]:
        """The plant's own contracts and then its portfolio's, the latest first in each.

        On a day that two of them cover, the plant's own holds.
        """
        return self.many(contracts_of)

    @field(costly=True)
    def downtime(
        self, info: Info, first_day: FirstDay = None, last_day: LastDay = None
    ) -> list[DowntimeStretch]:
        """The downtime of those days, the first stretch first.

        The contract that holds on the last of them sets the threshold, and what is excused.
        """
        check_period(first_day, last_day)
        layout, stretches = (
            info.context.layout(self.row.id),
            downtime_of(self.row, first_day, last_day),
        )
        equipment = BatchLoader(layout.equipment[layout.rows[s.equipment_id]] for s in stretches)
        entries = BatchLoader(each.entry for each in stretches if each.entry)
        return [
            from_attributes(
                DowntimeStretch,
                each,
                equipment=equipment.wrap(layout.equipment[layout.rows[each.equipment_id]]),
                confirmation=entries.wrap(
                    each.entry if isinstance(each.entry, models.Confirmation) else None
                ),
                exclusion=entries.wrap(
                    each.entry if isinstance(each.entry, assets.Exclusion) else None
                ),
            )
            for each in stretches
        ]


@strawberry.type
class ContractQueries:
    @field()
    def contracts(self, first: First = None, after: After = None) -> Connection[Contract]:
        """The contracts of all plants and portfolios, sorted by name."""
        return paginate(models.Contract.objects.order_by("name", "id"), first, after)


def check_period(first_day: date | None, last_day: date | None) -> None:
    for day, name in ((first_day, "firstDay"), (last_day, "lastDay")):
        if day:
            check_day(day, name)
    if first_day and last_day and last_day < first_day:
        raise InputError("The period must not end before it starts.", field="lastDay")
