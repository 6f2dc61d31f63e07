"""Amounts of money, and curtailed energy by cause."""

from enum import Enum

import strawberry

from sunwarden.performance.figures import Figures
from sunwarden_kernels.performance.curtailment import Cause


@strawberry.type
class Money:
    """An amount of money in one currency."""

    amount: float
    """The amount, in `currency`."""
    currency: str | None
    """The currency's ISO 4217 code. Null for plants that state none."""


def amounts(by_currency: dict[str, float]) -> list[Money]:
    return [Money(amount=amount, currency=code or None) for code, amount in by_currency.items()]


@strawberry.enum
class CurtailmentCause(Enum):
    """Who or what held output back.

    UNKNOWN, which only the waterfall has, is output that stood flat below what the light allowed.
    """

    GRID_OPERATOR = "grid_operator"
    TRADER = "trader"
    EXPORT_LIMIT = "export_limit"
    UNKNOWN = "unknown"


@strawberry.type
class CurtailmentLoss:
    """The energy that one cause held back."""

    cause: CurtailmentCause
    """Who or what held it back."""
    kwh: float
    """What was possible less what was produced, in kWh."""


@strawberry.type
class Curtailment(CurtailmentLoss):
    """The energy that one cause held back in a period, and what could be claimed for it."""

    claim: list[Money]
    """What the energy would have earned. Empty for an export limit, and where it has no price."""


def curtailment_of(figures: Figures) -> list[Curtailment]:
    return [
        Curtailment(cause=CurtailmentCause(cause), kwh=kwh, claim=amounts(figures.claim(cause)))
        for cause in Cause
        if (kwh := figures.curtailed_kwh(cause))
    ]
