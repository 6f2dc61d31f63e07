"""Mutations of acceptance tests and budgets."""

from datetime import date

import strawberry

from sunwarden.assets.budgets import set_budget
from sunwarden.assets.models import Plant
from sunwarden.performance import acceptance, models
from sunwarden.performance.models import AcceptanceKind
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.lazy_types import Plant as ShownPlant
from sunwarden_api.graphql.core.model_types import wrap
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_api.graphql.performance.types import AcceptanceTest


@strawberry.input(description="An acceptance test, past or to come.")
class CreateAcceptanceTestInput:
    plant: strawberry.ID = described("The plant to test.")
    kind: AcceptanceKind = described("Which of a contract's tests it is.")
    first_day: date = described("In the plant's calendar.")
    last_day: date = described("In the plant's calendar.")
    contracted_ratio: float = described("A fraction, such as 0.8.")
    corrects_temperature: bool = described("To 25 °C.", False)


@strawberry.type(description="The answer to `createAcceptanceTest`.")
class CreateAcceptanceTestPayload(Payload):
    acceptance_test: AcceptanceTest | None = described("The new one.", None)


@strawberry.input(description="A year's budget.")
class SetBudgetInput:
    plant: strawberry.ID = described("The plant that it is for.")
    kwh: list[float] | None = described("From January on; null removes it.")
    year: int | None = described("Else for years with none.", None)


@strawberry.type(description="The answer to `setBudget`.")
class SetBudgetPayload(Payload):
    plant: ShownPlant | None = described("As it is now.", None)


@strawberry.type
class PerformanceMutations:
    @mutation(
        "Sets up an acceptance test. Its result follows the readings and the exclusions.",
        Permission.CONFIGURE,
    )
    def create_acceptance_test(
        self, input: CreateAcceptanceTestInput
    ) -> CreateAcceptanceTestPayload:
        check_day(input.first_day, "firstDay")
        check_day(input.last_day, "lastDay")
        plant, days = row_of(input.plant, Plant, "plant"), (input.first_day, input.last_day)
        terms = (input.contracted_ratio, input.corrects_temperature)
        row = acceptance.create_test(plant, input.kind, *days, *terms)
        return CreateAcceptanceTestPayload(acceptance_test=AcceptanceTest(row=row))

    @mutation("Removes an acceptance test.", Permission.CONFIGURE)
    def delete_acceptance_test(self, input: DeleteInput) -> DeletePayload:
        row_of(input.id, models.AcceptanceTest, "id").delete()
        return DeletePayload(deleted_id=input.id)

    @mutation("Sets what a plant should produce in each month.", Permission.CONFIGURE)
    def set_budget(self, input: SetBudgetInput) -> SetBudgetPayload:
        set_budget(plant := row_of(input.plant, Plant, "plant"), input.year, input.kwh)
        return SetBudgetPayload(plant=wrap(plant))
