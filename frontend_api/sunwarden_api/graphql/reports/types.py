"""The monthly report and its schedules."""

from datetime import date
from typing import Annotated

import strawberry
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from sunwarden.notifications import models as notifications
from sunwarden.reports import models
from sunwarden.reports.data import load_report
from sunwarden.reports.files import file_of
from sunwarden.reports.models import ReportFormat, plants_of
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import argument, field
from sunwarden_api.graphql.core.files import File
from sunwarden_api.graphql.core.lazy_types import Plant, Portfolio
from sunwarden_api.graphql.core.limits import REPORT_COST, REPORT_PLANT_COST
from sunwarden_api.graphql.core.model_types import (
    ModelType,
    column,
    foreign_key,
    rows_by_ids,
)
from sunwarden_api.graphql.core.relay import Node
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_api.graphql.notifications.types import Contact


@strawberry.type
class ReportFields(ModelType):
    """The field that a portfolio and a plant have alike."""

    @field(costly=True)
    def monthly_report(
        self,
        info: Info,
        month: Annotated[date, argument("Any day of the month.")],
        format: ReportFormat,
    ) -> File:
        """The report of one month, as a file. An unfinished month is marked as partial."""
        check_day(month, "month")
        info.context.budget.spend(REPORT_COST + REPORT_PLANT_COST * plants_of(self.row).count())
        return File(**file_of(load_report(self.row, month, timezone.now()), format)._asdict())


@strawberry.type
class ReportSchedule(Node):
    """A schedule that emails each month's report of a plant or a portfolio."""

    row: strawberry.Private[models.ReportSchedule]
    plant: Plant | None = foreign_key()
    """The plant that is reported on. Null for a portfolio's report."""
    portfolio: Portfolio | None = foreign_key()
    """The portfolio that is reported on. Null for a plant's report."""
    formats: list[ReportFormat] = column()
    """The formats that are attached."""
    day_of_month: int = column()
    """The day on which the previous month's report is sent, at 06:00 in the plant's time zone."""
    is_enabled: bool = column()
    """Whether the schedule is switched on."""
    last_sent_month: date | None = column()
    """The first day of the latest complete month whose report was queued, by the schedule or by
    `sendReport`.
    """

    @field()
    def contacts(self) -> list[Contact]:
        """The contacts who get the report."""
        return self.many(rows_by_ids, "contacts", notifications.Contact)


def schedules_by_name() -> QuerySet[models.ReportSchedule]:
    named = models.ReportSchedule.objects.annotate(title=Coalesce("plant__name", "portfolio__name"))
    return named.order_by("title", "id")
