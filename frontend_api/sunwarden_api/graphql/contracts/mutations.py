"""Mutations of contracts, and of the categories of downtime."""

from datetime import date, datetime
from enum import Enum
from typing import Any

import strawberry
from strawberry import UNSET

from sunwarden.assets.models import Equipment, Plant, Portfolio
from sunwarden.contracts import edits, models
from sunwarden.contracts.downtime import MAX_AT_ONCE, Categorized, confirm_downtime
from sunwarden.errors import InputError
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.contracts.types import (
    AvailabilityBasis,
    Confirmation,
    Contract,
    ExcludedTime,
    MissingData,
)
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.model_types import wrap, wrap_all
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_api.graphql.maintenance.types import Category


@strawberry.input
class ContractValues:
    """What both mutations take. Shares are fractions, and null stands for the default."""

    name: str | None = UNSET
    """The contract's name."""
    first_day: date | None = UNSET
    """Its first day, from which its years count."""
    last_day: date | None = UNSET
    """Its last day."""
    availability: float | None = UNSET
    """The guaranteed availability, such as 0.98."""
    basis: AvailabilityBasis | None = UNSET
    """Whether availability is by time, as it is by default, or by energy."""
    irradiance_threshold: float | None = UNSET
    """The irradiance above which time counts, from 20 to 800 W/m². It is 50 by default."""
    excluded_time: ExcludedTime | None = UNSET
    """How excused time is treated. By default it is available."""
    missing_data: MissingData | None = UNSET
    """How silence is treated where nothing shows production. By default it is unavailable."""
    min_valid_data: float | None = UNSET
    """The share of valid data that a period needs for a verdict."""
    excused: list[Category] | None = UNSET
    """The categories that are excused. By default, outside causes and scheduled maintenance."""
    maintenance_allowance_hours: float | None = UNSET
    """The hours of scheduled maintenance that are excused in a year, weighted by DC power."""
    performance_ratio: float | None = UNSET
    """The guaranteed performance ratio in the first contract year."""
    corrects_temperature: bool | None = UNSET
    """Whether the ratio is corrected to the year's mean temperature, as it is by default."""
    yearly_degradation: float | None = UNSET
    """The share by which the guaranteed ratio falls with each contract year."""
    price: float | None = UNSET
    """The price of a kWh in damages and the bonus. By default, each plant's own prices hold."""
    currency: str | None = UNSET
    """The ISO 4217 code of the price and the cap. By default it is the plants'."""
    damages_cap: float | None = UNSET
    """The most damages in a contract year."""
    bonus_above: float | None = UNSET
    """The availability above which a bonus is due."""
    bonus_share: float | None = UNSET
    """The share of the value of the energy above that which is paid. It is 0.5 by default."""


@strawberry.input
class CreateContractInput(ContractValues):
    """A contract for either a plant or a portfolio. Shares are fractions, such as 0.98."""

    plant: strawberry.ID | None = None
    """The id of the plant that it covers."""
    portfolio: strawberry.ID | None = None
    """The id of the portfolio that it covers."""


@strawberry.input
class UpdateContractInput(ContractValues):
    """Changes to a contract. What is left out stays, and null puts back the default."""

    id: strawberry.ID
    """The contract's id."""


@strawberry.type
class ContractPayload(Payload):
    """The result of `createContract` and `updateContract`."""

    contract: Contract | None = None
    """The contract as it now is."""


@strawberry.input
class DowntimeStretchInput:
    """The category of all downtime of some equipment in a period: a stretch, a part, or several."""

    equipment: strawberry.ID
    """The id of an inverter, or of a plant's root for all of its inverters."""
    start: datetime
    """When the period begins, with a UTC offset."""
    end: datetime
    """When the period ends, with a UTC offset."""
    category: Category
    """The category that its downtime has."""


@strawberry.input
class ConfirmDowntimeInput:
    """Categories for past downtime."""

    stretches: list[DowntimeStretchInput]
    """The periods and their categories; 500 at most."""
    reason: str = ""
    """The evidence or the explanation. Clients read it, if the downtime is excused."""


@strawberry.type
class ConfirmDowntimePayload(Payload):
    """The result of `confirmDowntime`."""

    confirmations: list[Confirmation] = strawberry.field(default_factory=list)
    """The new confirmations."""


@strawberry.type
class ContractMutations:
    @mutation(Permission.CONFIGURE)
    def create_contract(self, input: CreateContractInput) -> ContractPayload:
        """Creates a contract. Its days must not overlap another's of that plant or portfolio."""
        subject: Plant | Portfolio
        if input.plant and not input.portfolio:
            subject = row_of(input.plant, Plant, "plant")
        elif input.portfolio and not input.plant:
            subject = row_of(input.portfolio, Portfolio, "portfolio")
        else:
            raise InputError("Give either a plant or a portfolio.", field="plant")
        values = {name: value for name, value in _values(input).items() if value is not None}
        return ContractPayload(contract=wrap(edits.create_contract(subject, values)))

    @mutation(Permission.CONFIGURE)
    def update_contract(self, input: UpdateContractInput) -> ContractPayload:
        """Changes a contract. Its figures follow at once."""
        row = row_of(input.id, models.Contract, "id")
        return ContractPayload(contract=wrap(edits.update_contract(row, _values(input))))

    @mutation(Permission.CONFIGURE)
    def delete_contract(self, input: DeleteInput) -> DeletePayload:
        """Deletes a contract. Exclusions and confirmed categories stay."""
        row_of(input.id, models.Contract, "id").delete()
        return DeletePayload(deleted_id=input.id)

    @mutation(Permission.OPERATE)
    def confirm_downtime(self, info: Info, input: ConfirmDowntimeInput) -> ConfirmDowntimePayload:
        """Confirms or changes the category of downtime. The latest word on any time holds."""
        given = input.stretches[: MAX_AT_ONCE + 1]
        ids = {stretch.equipment for stretch in given}
        equipment = {id: row_of(id, Equipment, "stretches.equipment") for id in ids}
        for stretch in given:
            check_moment(stretch.start, "stretches.start")
            check_moment(stretch.end, "stretches.end")
        spans = [Categorized(equipment[s.equipment], s.start, s.end, s.category) for s in given]
        rows = confirm_downtime(spans, input.reason, info.context.actor.name)
        return ConfirmDowntimePayload(confirmations=wrap_all(rows))

    @mutation(Permission.OPERATE)
    def delete_confirmation(self, input: DeleteInput) -> DeletePayload:
        """Takes a confirmation back, so that its downtime has the category that it had before."""
        row_of(input.id, models.Confirmation, "id").delete()
        return DeletePayload(deleted_id=input.id)


def _values(input: ContractValues) -> dict[str, Any]:
    return {
        name: value.value if isinstance(value, Enum) else value
        for name, value in input_values(input).items()
        if name not in ("id", "plant", "portfolio")
    }
