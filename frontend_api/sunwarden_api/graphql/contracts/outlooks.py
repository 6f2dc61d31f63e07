"""How the guarantees stand in their contract years."""

from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any
from uuid import UUID

import strawberry
from django.db.models import Case, Q, QuerySet, When
from django.utils import timezone

from sunwarden.assets.models import Portfolio
from sunwarden.contracts.outlook import models
from sunwarden.contracts.outlook.models import THREATENED, Guarantee, GuaranteeStatus
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.model_types import ModelType, column, foreign_key, group_by
from sunwarden_api.graphql.core.relay import After, Connection, First, keys_of, paginate
from sunwarden_api.graphql.performance.money import Money, amounts

if TYPE_CHECKING:
    from sunwarden_api.graphql.contracts.types import Contract
else:
    Contract = Annotated["Contract", strawberry.lazy("sunwarden_api.graphql.contracts.types")]

_WORST_FIRST = Case(*(When(status=each, then=place) for place, each in enumerate(GuaranteeStatus)))


@strawberry.type
class GuaranteeOutlook(ModelType):
    """How one guarantee of a contract stands in the present contract year. Shares are fractions."""

    row: strawberry.Private[models.GuaranteeOutlook]
    contract: Contract = foreign_key()
    """The contract. A portfolio's is judged for all its plants together."""
    guarantee: Guarantee = column()
    """What is guaranteed."""
    status: GuaranteeStatus = column()
    """Whether the year so far meets the guarantee and, if not, whether the rest can make it up."""
    first_day: date = column()
    """The contract year's first day."""
    last_day: date = column()
    """The contract year's last day."""
    computed_at: datetime = column()
    """When it was worked out. A live plant's readings reach it within about six hours."""
    guaranteed: float = column()
    """The guaranteed availability, ratio, or share of faults answered in time."""
    so_far: float | None = column()
    """The year's figure so far, with closed months as they were issued."""
    required: float | None = column()
    """The availability or ratio that the rest of the year must reach."""
    allowed_hours: float | None = column()
    """For availability by time: the useful hours for which the whole plant may still be down."""
    allowed_kwh: float | None = column()
    """For availability by energy: the energy that may still be lost, in kWh."""
    allowed_breaches: int | None = column()
    """For response times: how many of the next faults may be answered late."""
    responses_needed: int | None = column()
    """For response times: how many faults in a row must be answered in time to get back."""

    @field()
    def damages_at_stake(self) -> list[Money] | None:
        """The year's damages if the rest goes as so far; for response times, those owed already.

        Null if a price or a verdict is missing.
        """
        return None if self.row.damages is None else amounts(self.row.damages)


@strawberry.input
class GuaranteeFilter:
    """Conditions on guarantees. A guarantee must meet all that are given."""

    portfolios: list[strawberry.ID] | None = None
    """Only those of these portfolios' contracts, and of their plants'."""
    is_at_risk: bool | None = None
    """True for those that are at risk or out of reach, false for all others."""


@strawberry.type
class GuaranteeQueries:
    @field()
    def guarantees(
        self, first: First = None, after: After = None, filter: GuaranteeFilter | None = None
    ) -> Connection[GuaranteeOutlook]:
        """The guarantees of the contracts that are in force, the worst first."""
        rows, filter = _current(), filter or GuaranteeFilter()
        if filter.portfolios is not None:
            ids = keys_of(filter.portfolios, Portfolio, "portfolios")
            rows = rows.filter(
                Q(contract__portfolio__in=ids) | Q(contract__plant__portfolio__in=ids)
            )
        if filter.is_at_risk is not None:
            is_at_risk = Q(status__in=THREATENED)
            rows = rows.filter(is_at_risk if filter.is_at_risk else ~is_at_risk)
        ordered = rows.order_by(_WORST_FIRST, "contract__name", "contract_id", "guarantee")
        return paginate(ordered, first, after)


def outlooks_of(contracts: list[Any]) -> dict[UUID, list[models.GuaranteeOutlook]]:
    return group_by(_current().filter(contract__in=contracts).order_by("guarantee"), "contract_id")


def _current() -> QuerySet[models.GuaranteeOutlook]:
    """A year that has ended is shown no longer than it takes the job to come round."""
    return models.GuaranteeOutlook.objects.filter(
        last_day__gte=timezone.now().date() - timedelta(1)
    )
