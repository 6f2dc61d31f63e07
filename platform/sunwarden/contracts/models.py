"""Contracts, and the categories that people have confirmed for downtime."""

from calendar import monthrange
from datetime import date, timedelta
from functools import cached_property

from django.db import models
from django.db.models import Q

from sunwarden.assets.contract_specs import Terms
from sunwarden.assets.models import Equipment, Plant, Portfolio
from sunwarden.contracts.closing.models import MonthStatement
from sunwarden.contracts.outlook.models import GuaranteeOutlook
from sunwarden.contracts.response.models import ResponseClock
from sunwarden.tenants.models import PublicModel

# Django finds the subpackages' models through these imports.
__all__ = ["Confirmation", "Contract", "GuaranteeOutlook", "MonthStatement", "ResponseClock"]


class Contract(PublicModel):
    """The guarantees for one plant, or for those of a portfolio that have none of their own."""

    plant = models.ForeignKey(Plant, models.CASCADE, null=True, related_name="contracts")
    portfolio = models.ForeignKey(Portfolio, models.CASCADE, null=True, related_name="contracts")
    name = models.TextField()
    # Null leaves that end open.
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    # All fields of `Terms`, so that a later default never changes what was agreed.
    stated_terms = models.JSONField()
    from_plant_file = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(plant=None) ^ Q(portfolio=None), name="contract_has_one_subject"
            )
        ]

    @cached_property
    def terms(self) -> Terms:
        return Terms.model_validate(self.stated_terms)

    @property
    def span(self) -> tuple[date, date]:
        return self.first_day or date.min, self.last_day or date.max

    def year_of(self, day: date) -> tuple[date, date]:
        """Return the first and last day of the contract year that has this day, or is nearest.

        Years begin on the anniversaries of the first day, or without one on 1 January.
        """
        first, last = self.span
        day = min(max(day, first), last)

        def anniversary(year: int) -> date:
            return date(year, first.month, min(first.day, monthrange(year, first.month)[1]))

        year = day.year - (anniversary(day.year) > day)
        return anniversary(year), min(anniversary(year + 1) - timedelta(days=1), last)


class Confirmation(PublicModel):
    """A person's word on the category of all downtime of some equipment between two times.

    It names times and no stretches, so it outlasts their being worked out again.
    """

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="confirmations")
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="confirmations")
    start = models.DateTimeField()
    end = models.DateTimeField()
    category = models.TextField()
    reason = models.TextField(blank=True)
    author = models.TextField()
