"""Mutations of the failure-mode catalogue and the cost settings."""

import strawberry
from strawberry import UNSET

from sunwarden.economics import costs
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.economics.types import (
    CostSettings,
    FailureMode,
    FailureModeInput,
    cost_settings,
    failure_mode,
)


@strawberry.input
class DeleteFailureModeInput:
    """Names the failure mode to delete."""

    code: str
    """The failure mode's code."""


@strawberry.input
class ExchangeRateInput:
    """The exchange rate from the organization's currency to another."""

    currency: str
    """The other currency's ISO 4217 code."""
    rate: float
    """How many units of the other currency one unit of the organization's buys."""


@strawberry.input
class UpdateCostSettingsInput:
    """Changes to the cost settings.

    Omitted fields keep their values, and null restores the estimate.
    """

    currency: str | None = UNSET
    """The ISO 4217 code of all costs. Amounts that are already set are not converted."""
    labour_rate: float | None = UNSET
    """The cost of an hour of work."""
    transport_cost: float | None = UNSET
    """The cost of one visit to a plant."""
    exchange_rates: list[ExchangeRateInput] | None = UNSET
    """The exchange rates, which replace all stored ones."""


@strawberry.type
class FailureModePayload(Payload):
    """The result of a change to the failure-mode catalogue."""

    failure_mode: FailureMode | None = None
    """The failure mode after the change. Null if it was deleted."""


@strawberry.type
class UpdateCostSettingsPayload(Payload):
    """The result of `updateCostSettings`."""

    cost_settings: CostSettings | None = None
    """The cost settings after the change."""


@strawberry.type
class EconomicsMutations:
    @mutation(Permission.ADMINISTER)
    def save_failure_mode(self, input: FailureModeInput) -> FailureModePayload:
        """Overrides a published failure mode, or saves one of the organization's own."""
        costs.save_mode(input.code, input.changes())
        return FailureModePayload(
            failure_mode=failure_mode(costs.Costs.load().catalogue[input.code])
        )

    @mutation(Permission.ADMINISTER)
    def delete_failure_mode(self, input: DeleteFailureModeInput) -> FailureModePayload:
        """Deletes one of the organization's own failure modes, or restores a published mode's
        figures.
        """
        costs.delete_mode(input.code)
        left = costs.Costs.load().catalogue.get(input.code)
        return FailureModePayload(failure_mode=failure_mode(left) if left else None)

    @mutation(Permission.ADMINISTER)
    def update_cost_settings(self, input: UpdateCostSettingsInput) -> UpdateCostSettingsPayload:
        """Sets the costs of labour and transport, and their currency."""
        values = input_values(input)
        if values.get("exchange_rates") is not None:
            values["exchange_rates"] = {r.currency: r.rate for r in values["exchange_rates"]}
        costs.save_costs(values)
        return UpdateCostSettingsPayload(cost_settings=cost_settings(costs.Costs.load()))
