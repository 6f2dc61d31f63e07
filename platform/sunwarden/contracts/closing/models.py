"""The statements of closed months."""

from collections.abc import Iterable
from datetime import date
from uuid import UUID

from django.db import models

from sunwarden.assets.models import Plant
from sunwarden.tenants.models import PublicModel
from sunwarden.utils.months import last_day_of

# The large columns, which a list does not need.
SUMS = ("production", "contracts", "responses", "parts")


class MonthStatement(PublicModel):
    """One version of a plant's closed month. Its figures never change.

    They are plain JSON that names no other row, and every later release must read them: keys may
    be added, and none may change its meaning.
    """

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="statements", db_index=False)
    month = models.DateField()
    version = models.IntegerField()
    is_current = models.BooleanField(default=True)
    author = models.TextField()
    # Why it was revised. The first version has none.
    reason = models.TextField(blank=True)
    currency = models.TextField(blank=True)

    # The main figures, by `StatementFigure`.
    figures = models.JSONField()
    # The sums behind them, as `production` writes them.
    production = models.JSONField()
    # The terms, sums and downtime of each contract that covered some of the month.
    contracts = models.JSONField()
    # Each has the fields of `Response`.
    responses = models.JSONField()
    # What the apps above have added, by name.
    parts = models.JSONField(default=dict)

    # Each time that someone kept it in spite of differences: who, when, why, and the figures then.
    reviews = models.JSONField(default=list)

    class Meta:
        verbose_name = "statement"
        constraints = [
            models.UniqueConstraint(fields=["plant", "month", "version"], name="version_once"),
            models.UniqueConstraint(
                fields=["plant", "month"],
                condition=models.Q(is_current=True),
                name="one_current_statement",
            ),
        ]

    @property
    def name(self) -> str:
        return f"{self.plant.name}, {self.month:%B %Y}"

    @property
    def last_day(self) -> date:
        return last_day_of(self.month)


def statements_of(
    plants: Iterable[Plant | UUID], first: date, last: date
) -> models.QuerySet[MonthStatement]:
    """Return the current statement of each closed month that has any of those days."""
    closed = MonthStatement.objects.filter(plant__in=list(plants), is_current=True)
    return closed.filter(month__range=(first.replace(day=1), last)).order_by("month")
