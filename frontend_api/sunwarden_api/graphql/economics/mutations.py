"""Mutations of the failure-mode catalogue and the cost settings."""

import strawberry

from sunwarden.economics import costs
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import described, input_values, optional
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.economics.types import (
    CostSettings,
    FailureMode,
    FailureModeInput,
    cost_settings,
    failure_mode,
)


@strawberry.input(description="Which failure mode.")
class DeleteFailureModeInput:
    code: str = described("Its code.")


@strawberry.input(description="How much of another currency one unit of the organization's buys.")
class ExchangeRateInput:
    currency: str = described("An ISO 4217 code.")
    rate: float = described("Units of it.")


@strawberry.input(description="What is left out stays as it was; null goes back to the estimate.")
class UpdateCostSettingsInput:
    currency: str | None = optional("An ISO 4217 code. Amounts that are set are not converted.")
    labour_rate: float | None = optional("For an hour of work.")
    transport_cost: float | None = optional("For one visit to a plant.")
    exchange_rates: list[ExchangeRateInput] | None = optional("In place of all that there are.")


@strawberry.type(description="The answer to a change of the catalogue.")
class FailureModePayload(Payload):
    failure_mode: FailureMode | None = described("As it is now, if it is still there.", None)


@strawberry.type(description="The answer to `updateCostSettings`.")
class UpdateCostSettingsPayload(Payload):
    cost_settings: CostSettings | None = described("As they are now.", None)


@strawberry.type
class EconomicsMutations:
    @mutation(
        "Overrides a published mode's figures, or adds or changes one of the organization's own.",
        Permission.ADMINISTER,
    )
    def save_failure_mode(self, input: FailureModeInput) -> FailureModePayload:
        costs.save_mode(input.code, input.changes())
        return FailureModePayload(
            failure_mode=failure_mode(costs.Costs.load().catalogue[input.code])
        )

    @mutation(
        "Removes a mode of the organization's own. A published one gets its figures back.",
        Permission.ADMINISTER,
    )
    def delete_failure_mode(self, input: DeleteFailureModeInput) -> FailureModePayload:
        costs.delete_mode(input.code)
        left = costs.Costs.load().catalogue.get(input.code)
        return FailureModePayload(failure_mode=failure_mode(left) if left else None)

    @mutation("Sets the costs of labour and transport, and their currency.", Permission.ADMINISTER)
    def update_cost_settings(self, input: UpdateCostSettingsInput) -> UpdateCostSettingsPayload:
        values = input_values(input)
        if values.get("exchange_rates") is not None:
            values["exchange_rates"] = {r.currency: r.rate for r in values["exchange_rates"]}
        costs.save_costs(values)
        return UpdateCostSettingsPayload(cost_settings=cost_settings(costs.Costs.load()))
