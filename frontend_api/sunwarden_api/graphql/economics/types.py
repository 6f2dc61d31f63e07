"""The failure-mode catalogue, and the costs of repairs."""

from typing import Any

import strawberry
from strawberry.utils.str_converters import to_camel_case

from sunwarden.economics import catalogue, costs, likely
from sunwarden_api.graphql.core.fields import described, from_attributes, input_values, optional
from sunwarden_kernels.economics.modes import Noticed, Part, Side, Solution


@strawberry.type(description="Whether a monitoring solution notices a failure mode.")
class ModeNotice:
    solution: Solution = described("The solution.")
    noticed: Noticed = described("Whether it does.")


@strawberry.type(description="A way to fail. Costs are in the currency of `costSettings`.")
class FailureMode:
    code: str = described("Unique in the organization, such as `inverter_dead`.")
    name: str = described("What people call it.")
    description: str = described("What it is, in plain words.")
    causes: list[str] = described("What brings it about.")
    effects: list[str] = described("What it leads to.")
    side: Side = described("Of the inverter.")
    failures_per_hour: float = described("For each component and hour of sun.")
    power_loss: float = described("Of what it takes out, from 0 to 1.")
    takes_out: Part = described("What one failure affects.")
    safety_rank: int = described("From 1, no effect, to 5, immediate danger.")
    detection_rank: int = described("From 1 to 5, where no monitoring notices it.")
    noticed_by: list[ModeNotice] = described("For each solution.")
    hours_to_fix: float = described("Of work on site.")
    detection_cost: float = described("Of finding one failure.")
    parts_cost: float | None = described("For one repair. Null without an exchange rate to EUR.")
    parts_cost_per_kw: float | None = described("Besides, for each kWp that it takes out.")
    source: str | None = described("Of its published figures. Null for the organization's own.")
    changed: list[str] = described("The fields that the organization has set.")


def failure_mode(mode: catalogue.FailureMode) -> FailureMode:
    notices = [ModeNotice(solution=s, noticed=noticed) for s, noticed in mode.noticed_by.items()]
    changed = list(map(to_camel_case, mode.changed))
    return from_attributes(FailureMode, mode, noticed_by=notices, changed=changed)


@strawberry.type(description="A failure mode that may be behind an alarm.")
class LikelyMode:
    mode: FailureMode = described("The mode.")
    probability: float = described("From 0 to 1, by the failure rates and the closed alarms.")


def likely_modes(likelihoods: list[likely.Likelihood]) -> list[LikelyMode]:
    return [from_attributes(LikelyMode, each, mode=failure_mode(each.mode)) for each in likelihoods]


@strawberry.type(description="How much of another currency one unit of the organization's buys.")
class ExchangeRate:
    currency: str = described("An ISO 4217 code.")
    rate: float = described("Units of it.")


@strawberry.type(description="What repairs cost. Null is an estimate that needs a rate to EUR.")
class CostSettings:
    currency: str = described("Of all costs, and of figures that span plants.")
    labour_rate: float | None = described("For an hour of work.")
    transport_cost: float | None = described("For one visit to a plant.")
    exchange_rates: list[ExchangeRate] = described("For plants in other currencies.")


def cost_settings(settings: costs.Costs) -> CostSettings:
    rates = [
        ExchangeRate(currency=c, rate=r) for c, r in sorted(settings.chosen.exchange_rates.items())
    ]
    return from_attributes(CostSettings, settings, exchange_rates=rates)


@strawberry.input(description="Whether a monitoring solution notices a failure mode.")
class ModeNoticeInput:
    solution: Solution = described("The solution.")
    noticed: Noticed = described("Whether it does.")


@strawberry.input(
    description="What is left out stays as it was; null goes back to the catalogue's."
)
class FailureModeInput:
    code: str = described("A published one, or a new one: small letters, digits and `_`.")
    name: str | None = optional("Needed for a new mode.")
    description: str | None = optional("What it is, in plain words.")
    causes: list[str] | None = optional("What brings it about.")
    effects: list[str] | None = optional("What it leads to.")
    side: Side | None = optional("Else by what it takes out.")
    failures_per_hour: float | None = optional("For each component and hour of sun. Needed if new.")
    power_loss: float | None = optional("From 0 to 1. Needed for a new mode.")
    takes_out: Part | None = optional("Needed for a new mode.")
    safety_rank: int | None = optional("From 1 to 5. Needed for a new mode.")
    detection_rank: int | None = optional("From 1 to 5; 4 for a new mode unless given.")
    noticed_by: list[ModeNoticeInput] | None = optional("None notices a new mode unless listed.")
    hours_to_fix: float | None = optional("Of work on site.")
    detection_cost: float | None = optional("Of finding one failure.")
    parts_cost: float | None = optional("For one repair. Either price replaces both estimates.")
    parts_cost_per_kw: float | None = optional("Besides, for each kWp that it takes out.")

    def changes(self) -> dict[str, Any]:
        values = input_values(self, exclude="code")
        if self.noticed_by:
            values["noticed_by"] = {each.solution: each.noticed for each in self.noticed_by}
        elif "noticed_by" in values:
            values["noticed_by"] = None
        return values
