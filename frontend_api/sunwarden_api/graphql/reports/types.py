"""Reports, their schedules, their commentaries and the letterhead."""

from datetime import date, datetime
from typing import Annotated
from uuid import UUID

import strawberry
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from sunwarden.errors import InputError
from sunwarden.notifications import models as notifications
from sunwarden.reports import models
from sunwarden.reports.commentaries import commentaries_of
from sunwarden.reports.data import load_report
from sunwarden.reports.files import file_of
from sunwarden.reports.models import (
    Edition,
    Language,
    ReportFormat,
    ReportPeriod,
    ReportSection,
    plants_of,
)
from sunwarden.reports.options import ReportOptions
from sunwarden.reports.periods import Period
from sunwarden.reports.recipients import recipients_of
from sunwarden.tenants import models as tenants
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import argument, field, from_attributes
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
from sunwarden_api.graphql.people.types import Member

Day = Annotated[date, argument("Any day of the period.")]


@strawberry.type
class ReportCommentary:
    """What the firm has to say in the reports of one period. Clients read it there."""

    text: str
    """The commentary, as plain text."""
    author: str
    """Who last changed it."""
    changed_at: datetime
    """When it was last changed."""


@strawberry.type
class Letterhead:
    """The firm's name and logo, which head its reports."""

    name: str | None
    """The firm's name. Without one, reports give the organization's."""
    logo: File | None
    """The logo, as a PNG."""

    @classmethod
    def of(cls, row: models.Letterhead) -> "Letterhead":
        logo = row.logo and File(content=bytes(row.logo), name="logo.png", media_type="image/png")
        return cls(name=row.name or None, logo=logo or None)


@strawberry.type
class ReportRecipient:
    """An address to which a schedule would send its report now."""

    address: str
    """The email address."""
    edition: Edition
    """The edition that it gets. A client's is always `CLIENT`."""


@strawberry.type
class ReportFields(ModelType):
    """The fields that a portfolio and a plant have alike."""

    @field(costly=True)
    def report(
        self,
        info: Info,
        day: Day,
        format: ReportFormat,
        period: ReportPeriod = ReportPeriod.MONTH,
        language: Language = Language.EN,
        edition: Edition = Edition.INTERNAL,
        sections: Annotated[
            list[ReportSection] | None, argument("The sections to show. Null is all of them.")
        ] = None,
    ) -> File:
        """The report of a month, a quarter or a year, as a file.

        An unfinished period is marked as partial. A client always gets the client's edition.
        """
        edition = edition if info.context.actor.is_staff else Edition.CLIENT
        options = ReportOptions(period, language, edition, sections)
        return _file(info, self.row, day, "day", format, options)

    @field(costly=True)
    def monthly_report(
        self,
        info: Info,
        month: Annotated[date, argument("Any day of the month.")],
        format: ReportFormat,
    ) -> File:
        """The whole report of one month, in English. `report` has more choices."""
        edition = Edition.INTERNAL if info.context.actor.is_staff else Edition.CLIENT
        return _file(info, self.row, month, "month", format, ReportOptions(edition=edition))

    @field()
    def report_commentary(
        self, day: Day, period: ReportPeriod = ReportPeriod.MONTH
    ) -> ReportCommentary | None:
        """The commentary for the reports of a period, if one has been written."""
        check_day(day, "day")
        found = self.batch(_commentaries, Period.of(period, day)).get(self.row.pk)
        return from_attributes(ReportCommentary, found) if found else None


def _commentaries(
    subjects: list[models.Subject], period: Period
) -> dict[UUID | None, models.Commentary]:
    return {row.plant_id or row.portfolio_id: row for row in commentaries_of(subjects, period)}


def _file(
    info: Info,
    subject: models.Subject,
    day: date,
    argument_name: str,
    format: ReportFormat,
    options: ReportOptions,
) -> File:
    check_day(day, argument_name)
    # A longer period costs more to work out, though far less than its months would one by one.
    months = len(Period.of(options.period, day).months)
    points = REPORT_COST + REPORT_PLANT_COST * plants_of(subject).count()
    info.context.budget.spend(points * (1 + months // 12))
    try:
        report = load_report(subject, day, timezone.now(), options)
    except InputError as error:
        raise InputError(str(error), field=argument_name) from error
    return File(**file_of(report, format)._asdict())


@strawberry.type
class ReportSchedule(Node):
    """A schedule that emails the report of a plant or a portfolio after each period."""

    row: strawberry.Private[models.ReportSchedule]
    plant: Plant | None = foreign_key()
    """The plant that is reported on. Null for a portfolio's report."""
    portfolio: Portfolio | None = foreign_key()
    """The portfolio that is reported on. Null for a plant's report."""
    period: ReportPeriod = column()
    """What each report covers."""
    language: Language = column()
    """The language of the email and its files."""
    edition: Edition = column()
    """The edition that is sent. Clients get the client's whatever this says."""
    sections: list[ReportSection] | None = column()
    """The sections that are shown. Null is all of them."""
    formats: list[ReportFormat] = column()
    """The formats that are attached."""
    day_of_month: int = column()
    """The day of the month after a period on which it is sent, at 06:00 at the plant."""
    is_enabled: bool = column()
    """Whether the schedule is switched on."""
    last_sent_month: date | None = column()
    """The first day of the latest complete period whose report was queued, by the schedule or by
    `sendReport`.
    """

    @field()
    def contacts(self) -> list[Contact]:
        """The contacts who get the report."""
        return self.many(rows_by_ids, "contacts", notifications.Contact)

    @field()
    def members(self) -> list[Member]:
        """The members who are chosen to get the report, without those who have left."""
        return self.many(rows_by_ids, "members", tenants.Member)

    @field()
    def recipients(self) -> list[ReportRecipient]:
        """Who would get the report now: the contacts, and the members who may still see it."""
        self.fetch("plant")
        return [from_attributes(ReportRecipient, each) for each in self.load(recipients_of)]


def schedules_by_name() -> QuerySet[models.ReportSchedule]:
    named = models.ReportSchedule.objects.annotate(title=Coalesce("plant__name", "portfolio__name"))
    return named.order_by("title", "id")
