"""Mutations of acceptance tests and budgets."""

from datetime import date

import strawberry
from strawberry import UNSET

from sunwarden.assets.budgets import ASSUMPTIONS, set_budget
from sunwarden.assets.models import Plant
from sunwarden.performance import acceptance, models
from sunwarden.performance.models import AcceptanceKind
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.lazy_types import Plant as ShownPlant
from sunwarden_api.graphql.core.model_types import wrap
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_api.graphql.performance.budgets import AssumedLossesInput
from sunwarden_api.graphql.performance.types import AcceptanceTest


@strawberry.input
class CreateAcceptanceTestInput:
    """An acceptance test, in the past or the future."""

    plant: strawberry.ID
    """The id of the plant to test."""
    kind: AcceptanceKind
    """Which of a contract's tests this is."""
    first_day: date
    """The test's first day, in the plant's time zone."""
    last_day: date
    """The test's last day, in the plant's time zone."""
    contracted_ratio: float
    """The lowest performance ratio that passes, as a fraction such as 0.8."""
    corrects_temperature: bool = False
    """Whether the ratio is corrected to a module temperature of 25 °C."""


@strawberry.type
class CreateAcceptanceTestPayload(Payload):
    """The result of `createAcceptanceTest`."""

    acceptance_test: AcceptanceTest | None = None
    """The new acceptance test."""


@strawberry.input
class SetBudgetInput:
    """A plant's energy budget for a year."""

    plant: strawberry.ID
    """The plant's id."""
    kwh: list[float] | None
    """The energy of each month in kWh, from January on. Null deletes the budget."""
    year: int | None = None
    """The budget's year. Omit it to set the budget for all years that have none of their own."""
    irradiation: list[float] | None = UNSET
    """Each month's irradiation on the modules' plane, in kWh/m². Omit it to keep the stored one."""
    temperature: list[float] | None = UNSET
    """Each month's module temperature in °C, weighted by irradiance. Omit it to keep it."""
    losses: AssumedLossesInput | None = UNSET
    """The losses that the energy already allows for. Omit them to keep the stored ones."""


@strawberry.type
class SetBudgetPayload(Payload):
    """The result of `setBudget`."""

    plant: ShownPlant | None = None
    """The plant after the change."""


@strawberry.type
class PerformanceMutations:
    @mutation(Permission.CONFIGURE)
    def create_acceptance_test(
        self, input: CreateAcceptanceTestInput
    ) -> CreateAcceptanceTestPayload:
        """Creates an acceptance test. Its result is updated as readings and exclusions change."""
        check_day(input.first_day, "firstDay")
        check_day(input.last_day, "lastDay")
        plant, days = row_of(input.plant, Plant, "plant"), (input.first_day, input.last_day)
        terms = (input.contracted_ratio, input.corrects_temperature)
        row = acceptance.create_test(plant, input.kind, *days, *terms)
        return CreateAcceptanceTestPayload(acceptance_test=AcceptanceTest(row=row))

    @mutation(Permission.CONFIGURE)
    def delete_acceptance_test(self, input: DeleteInput) -> DeletePayload:
        """Deletes an acceptance test."""
        row_of(input.id, models.AcceptanceTest, "id").delete()
        return DeletePayload(deleted_id=input.id)

    @mutation(Permission.CONFIGURE)
    def set_budget(self, input: SetBudgetInput) -> SetBudgetPayload:
        """Sets what a plant should produce in each month."""
        plant = row_of(input.plant, Plant, "plant")
        given = {name: v for name, v in input_values(input).items() if name in ASSUMPTIONS}
        if input.losses:
            given["losses"] = {k: v for k, v in vars(input.losses).items() if v is not None}
        set_budget(plant, input.year, input.kwh, **given)
        return SetBudgetPayload(plant=wrap(plant))
