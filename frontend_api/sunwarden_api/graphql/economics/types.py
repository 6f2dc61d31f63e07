"""The failure-mode catalogue, and the costs of repairs."""

from typing import Any

import strawberry
from strawberry import UNSET
from strawberry.utils.str_converters import to_camel_case

from sunwarden.economics import catalogue, costs, likely
from sunwarden_api.graphql.core.fields import from_attributes, input_values
from sunwarden_kernels.economics.modes import Noticed, Part, Side, Solution


@strawberry.type
class ModeNotice:
    """Whether a monitoring solution notices a failure mode."""

    solution: Solution
    """The monitoring solution."""
    noticed: Noticed
    """Whether the solution notices the failure mode."""


@strawberry.type
class FailureMode:
    """A way in which equipment fails. Costs are in the currency of `costSettings`."""

    code: str
    """The mode's code, such as `inverter_dead`. It is unique in the organization."""
    name: str
    """The failure mode's name."""
    description: str
    """The failure mode in plain words."""
    causes: list[str]
    """The causes of the failure."""
    effects: list[str]
    """The effects of the failure."""
    check: str
    """What to check on site. Empty if an organization's own mode does not say."""
    side: Side
    """The side of the inverter on which the failure occurs."""
    failures_per_hour: float
    """The failure rate, per component and hour of sun."""
    power_loss: float
    """The share of the affected part's power that is lost, from 0 to 1."""
    takes_out: Part
    """The part of the plant that one failure affects."""
    safety_rank: int
    """The danger, from 1 (no effect) to 5 (immediate danger)."""
    detection_rank: int
    """How hard the failure is to detect where no monitoring notices it, from 1 to 5."""
    noticed_by: list[ModeNotice]
    """Whether each monitoring solution notices the failure."""
    hours_to_fix: float
    """The hours of work on site for one repair."""
    detection_cost: float
    """The cost of finding one failure."""
    parts_cost: float | None
    """The cost of parts for one repair. Null without an exchange rate to EUR."""
    parts_cost_per_kw: float | None
    """The further cost of parts for each kWp that the failure affects."""
    source: str | None
    """The source of the published figures. Null for the modes that the thesis lacks."""
    changed: list[str]
    """The names of the fields that the organization has set."""


def failure_mode(mode: catalogue.FailureMode) -> FailureMode:
    notices = [ModeNotice(solution=s, noticed=noticed) for s, noticed in mode.noticed_by.items()]
    changed = list(map(to_camel_case, mode.changed))
    return from_attributes(FailureMode, mode, noticed_by=notices, changed=changed)


@strawberry.type
class LikelyMode:
    """A failure mode that may be behind an alarm."""

    mode: FailureMode
    """The possible failure mode."""
    probability: float
    """The mode's probability from 0 to 1, by the evidence and the organization's findings."""
    reason: str
    """Why the mode is suspected, in a sentence or two."""
    check: str
    """What to check on site for this mode."""


def likely_mode(each: likely.Likelihood) -> LikelyMode:
    check = each.mode.check or f"Look for this: {each.mode.description or each.mode.name}"
    return from_attributes(LikelyMode, each, mode=failure_mode(each.mode), check=check)


@strawberry.type
class GuessRecord:
    """How often the likeliest cause was the one that was found. An incident counts once."""

    findings: int
    """The incidents that were closed with a failure mode, without those whose repair failed."""
    guesses: int
    """Those of them for which a first guess was recorded before the closing."""
    right: int
    """Those of them whose first guess was the mode that was found."""
    share_right: float | None
    """`right` divided by `guesses`. Null without any."""


@strawberry.type
class ExchangeRate:
    """The exchange rate from the organization's currency to another."""

    currency: str
    """The other currency's ISO 4217 code."""
    rate: float
    """How many units of the other currency one unit of the organization's buys."""


@strawberry.type
class CostSettings:
    """The organization's repair costs.

    A cost is null if its estimate needs an exchange rate to EUR.
    """

    currency: str
    """The currency of all costs, and of figures that span several plants."""
    labour_rate: float | None
    """The cost of an hour of work."""
    transport_cost: float | None
    """The cost of one visit to a plant."""
    exchange_rates: list[ExchangeRate]
    """The exchange rates for plants in other currencies."""


def cost_settings(settings: costs.Costs) -> CostSettings:
    rates = [
        ExchangeRate(currency=c, rate=r) for c, r in sorted(settings.chosen.exchange_rates.items())
    ]
    return from_attributes(CostSettings, settings, exchange_rates=rates)


@strawberry.input
class ModeNoticeInput:
    """Whether a monitoring solution notices a failure mode."""

    solution: Solution
    """The monitoring solution."""
    noticed: Noticed
    """Whether the solution notices the failure mode."""


@strawberry.input
class FailureModeInput:
    """A new or changed failure mode.

    Omitted fields keep their values, and null restores the catalogue's.
    """

    code: str
    """The code of an existing mode, or a new code of small letters, digits and `_`."""
    name: str | None = UNSET
    """The failure mode's name. Required for a new mode."""
    description: str | None = UNSET
    """The failure mode in plain words."""
    causes: list[str] | None = UNSET
    """The causes of the failure."""
    effects: list[str] | None = UNSET
    """The effects of the failure."""
    check: str | None = UNSET
    """What to check on site."""
    side: Side | None = UNSET
    """The side of the inverter on which the failure occurs. The default follows from `takesOut`."""
    failures_per_hour: float | None = UNSET
    """The failure rate, per component and hour of sun. Required for a new mode."""
    power_loss: float | None = UNSET
    """The share of the affected part's power that is lost, from 0 to 1. Required for a new mode."""
    takes_out: Part | None = UNSET
    """The part of the plant that one failure affects. Required for a new mode."""
    safety_rank: int | None = UNSET
    """The danger, from 1 (no effect) to 5 (immediate danger). Required for a new mode."""
    detection_rank: int | None = UNSET
    """How hard the failure is to detect where no monitoring notices it, from 1 to 5.

    The default for a new mode is 4.
    """
    noticed_by: list[ModeNoticeInput] | None = UNSET
    """Whether each monitoring solution notices the failure.

    A new mode is noticed only by those listed.
    """
    hours_to_fix: float | None = UNSET
    """The hours of work on site for one repair."""
    detection_cost: float | None = UNSET
    """The cost of finding one failure."""
    parts_cost: float | None = UNSET
    """The cost of parts for one repair. Either price of parts replaces both estimates."""
    parts_cost_per_kw: float | None = UNSET
    """The further cost of parts for each kWp that the failure affects."""

    def changes(self) -> dict[str, Any]:
        values = input_values(self, exclude="code")
        if self.noticed_by:
            values["noticed_by"] = {each.solution: each.noticed for each in self.noticed_by}
        elif "noticed_by" in values:
            values["noticed_by"] = None
        return values
