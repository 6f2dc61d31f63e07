"""Closed months, their figures, and the differences that later data make."""

from collections import defaultdict
from datetime import date, datetime
from typing import Annotated
from uuid import UUID

import strawberry

from sunwarden.assets import models as assets
from sunwarden.contracts.closing import figures, models, statements
from sunwarden.contracts.closing.figures import StatementFigure
from sunwarden.contracts.closing.statements import ClosingWarning
from sunwarden_api.graphql.core.fields import argument, field
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import (
    ModelType,
    column,
    foreign_key,
    group_by,
    local_time,
)
from sunwarden_api.graphql.core.relay import After, Connection, First, Node, paginate
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_api.graphql.performance.types import FirstDay, LastDay, day_range

Month = Annotated[date, argument("Any day of the month.")]


@strawberry.type
class MonthFigure:
    """One of the main figures of a month."""

    figure: StatementFigure
    """Which figure it is."""
    amount: float | None
    """Its value. Null if it is not known."""
    unit: str
    """`share` for a fraction, `count`, `h`, `kWh`, `kWh/m²`, or else a currency's code, if any."""


@strawberry.type
class MonthDifference:
    """A figure that is no longer what was issued."""

    figure: StatementFigure
    """Which figure it is."""
    issued: MonthFigure
    """The figure as it was issued."""
    now: MonthFigure
    """The figure by today's readings, entries, prices and contract."""
    is_kept: bool
    """Whether someone has seen this very value, and kept what was issued."""


@strawberry.type
class MonthReview:
    """A person's decision to keep what was issued."""

    author: str
    """Who decided."""
    created_at: datetime
    """When, in the plant's time zone."""
    note: str
    """Why, if they said."""
    figures: list[StatementFigure]
    """The figures that differed then."""


@strawberry.type
class MonthStatement(Node):
    """One version of a plant's closed month. Its figures never change."""

    row: strawberry.Private[models.MonthStatement]
    plant: Plant = foreign_key()
    """The plant."""
    month: date = column()
    """The month's first day."""
    version: int = column()
    """1 for the closing, and one more for each revision."""
    is_current: bool = column()
    """Whether it is the latest version, which pages and reports use."""
    author: str = column()
    """Who closed or revised the month."""
    created_at: datetime = local_time()
    """When it was issued, in the plant's time zone."""
    reason: str | None = column(blank_as_null=True)
    """Why the month was revised. Null for the first version."""

    @field()
    def figures(self) -> list[MonthFigure]:
        """The figures as they were issued. Those that were not known are left out."""
        return _listed(statements.issued_values(self.row))

    @field()
    def versions(self) -> list["MonthStatement"]:
        """All versions of the month, the latest first."""
        return self.many(_versions)

    @field(costly=True)
    def differences(self) -> list[MonthDifference]:
        """The figures that would differ if the month were issued now."""
        self.fetch("plant")
        return [
            MonthDifference(
                figure=each.figure,
                issued=_figure(each.figure, each.issued),
                now=_figure(each.figure, each.now),
                is_kept=each.is_kept,
            )
            for each in statements.Draft(self.row.plant, self.row.month).differences(self.row)
        ]

    @field()
    def reviews(self) -> list[MonthReview]:
        """Each time that someone kept this version in spite of differences, the oldest first."""
        issued, zone = statements.issued_values(self.row), self.zone
        return [
            MonthReview(
                author=each["author"],
                created_at=datetime.fromisoformat(each["at"]).astimezone(zone),
                note=each["note"],
                figures=[
                    difference.figure
                    for difference in figures.differences_between(
                        issued, figures.read_values(each["figures"]), None
                    )
                ],
            )
            for each in self.row.reviews
        ]


@strawberry.type
class MonthDraft:
    """A plant's month as it stands now, and as it would be issued."""

    figures: list[MonthFigure]
    """The figures that are known."""
    obstacle: str | None
    """Why the month cannot be closed or revised now. Null if it can."""
    warnings: list[ClosingWarning]
    """What to look at first. None of it prevents the closing."""


@strawberry.type
class PlantClosingFields(ModelType):
    """A plant's closed months."""

    @field()
    def closed_months(
        self, first_day: FirstDay = None, last_day: LastDay = None
    ) -> list[MonthStatement]:
        """The current version of each closed month that has any of those days, the oldest first."""
        return self.many(_closed_months, *day_range(first_day, last_day))

    @field(costly=True)
    def month_draft(self, month: Month) -> MonthDraft:
        """The month as it stands now, whether or not it is closed."""
        check_day(month, "month")
        draft = statements.Draft(self.row, month)
        return MonthDraft(
            figures=_listed(draft.values),
            obstacle=statements.obstacle(self.row, month),
            warnings=draft.warnings(),
        )


@strawberry.type
class ContractClosingFields(ModelType):
    """The months that were closed under a contract."""

    @field(costly=True)
    def closed_months(
        self,
        first: First = None,
        after: After = None,
        first_day: FirstDay = None,
        last_day: LastDay = None,
    ) -> Connection[MonthStatement]:
        """The current statements that were issued under it for those days, the latest first."""
        start, end = day_range(first_day, last_day)
        issued = models.MonthStatement.objects.filter(contracts__has_key=str(self.row.id))
        closed = issued.filter(is_current=True, month__range=(start.replace(day=1), end))
        return paginate(closed.defer(*models.SUMS).order_by("-month", "plant__name"), first, after)


def _figure(name: StatementFigure, value: figures.Value) -> MonthFigure:
    return MonthFigure(figure=name, amount=value.amount, unit=value.unit)


def _listed(values: figures.Values) -> list[MonthFigure]:
    return [_figure(name, value) for name, value in values.items()]


def _closed_months(
    plants: list[assets.Plant], first: date, last: date
) -> dict[UUID, list[models.MonthStatement]]:
    return group_by(models.statements_of(plants, first, last).defer(*models.SUMS), "plant_id")


def _versions(rows: list[models.MonthStatement]) -> dict[UUID, list[models.MonthStatement]]:
    near = {"plant__in": {r.plant_id for r in rows}, "month__in": {r.month for r in rows}}
    by_month = defaultdict(list)
    for each in (
        models.MonthStatement.objects.filter(**near).defer(*models.SUMS).order_by("-version")
    ):
        by_month[each.plant_id, each.month].append(each)
    return {row.id: by_month[row.plant_id, row.month] for row in rows}
