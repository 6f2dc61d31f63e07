"""Mutations of report schedules, commentaries and the letterhead."""

from datetime import date

import strawberry
from django.utils import timezone
from strawberry import UNSET

from sunwarden.assets import models as assets
from sunwarden.errors import InputError
from sunwarden.notifications import models as notifications
from sunwarden.reports import models, schedules, sending
from sunwarden.reports.commentaries import save_commentary
from sunwarden.reports.letterheads import save_letterhead
from sunwarden.reports.models import Edition, Language, ReportFormat, ReportPeriod, ReportSection
from sunwarden.reports.periods import Period
from sunwarden.tenants import models as tenants
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import from_attributes, input_values
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import (
    DeleteInput,
    DeletePayload,
    Payload,
    mutation,
)
from sunwarden_api.graphql.core.relay import keys_of, row_of
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_api.graphql.notifications.types import Delivery
from sunwarden_api.graphql.reports.types import Letterhead, ReportCommentary, ReportSchedule


@strawberry.input
class SaveReportScheduleInput:
    """A report schedule to create or change.

    Omitted fields keep their values, and null resets a field.
    """

    id: strawberry.ID | None = UNSET
    """The id of the report schedule to change. Omit it to create one."""
    plant: strawberry.ID | None = UNSET
    """The id of the plant to report on. It replaces a `portfolio`; give only one of the two."""
    portfolio: strawberry.ID | None = UNSET
    """The id of the portfolio to report on. It replaces a `plant`; give only one of the two."""
    contacts: list[strawberry.ID] | None = UNSET
    """The ids of contacts, each with an email address. Give a contact or a member at least."""
    members: list[strawberry.ID] | None = UNSET
    """The ids of members, each of whom may see the plant's or the portfolio's figures."""
    period: ReportPeriod | None = UNSET
    """What each report covers. The default is a month."""
    language: Language | None = UNSET
    """The language of the email and its files. The default is English."""
    edition: Edition | None = UNSET
    """The edition to send. The default is the internal one, which no client member gets."""
    sections: list[ReportSection] | None = UNSET
    """The sections to show. The default is all of them."""
    formats: list[ReportFormat] | None = UNSET
    """The formats to attach. The default is PDF."""
    day_of_month: int | None = UNSET
    """The day on which the report is sent, from 1 to 28. The default is 3."""
    is_enabled: bool | None = UNSET
    """Whether the schedule is switched on. The default is true."""


@strawberry.input
class SendReportInput:
    """Names the schedule whose report to send."""

    id: strawberry.ID
    """The report schedule's id."""


@strawberry.input
class SaveReportCommentaryInput:
    """The commentary for a plant's or a portfolio's reports of one period."""

    day: date
    """Any day of the period."""
    text: str | None = None
    """Plain text of up to 10,000 characters, which clients read. None removes the commentary."""
    period: ReportPeriod = ReportPeriod.MONTH
    """The kind of period."""
    plant: strawberry.ID | None = None
    """The plant's id. Give either this or `portfolio`."""
    portfolio: strawberry.ID | None = None
    """The portfolio's id."""


@strawberry.input
class SaveLetterheadInput:
    """Changes to the letterhead. Omitted fields keep their values, and null removes one."""

    name: str | None = UNSET
    """The firm's name."""
    file: FileInput | None = UNSET
    """The logo: a PNG, JPEG or WebP of up to 2 MB. It is scaled down and stored as a PNG."""


@strawberry.type
class SaveReportCommentaryPayload(Payload):
    """The result of `saveReportCommentary`."""

    commentary: ReportCommentary | None = None
    """The commentary after the change. Null once it is removed."""


@strawberry.type
class SaveLetterheadPayload(Payload):
    """The result of `saveLetterhead`."""

    letterhead: Letterhead | None = None
    """The letterhead after the change."""


@strawberry.type
class SaveReportSchedulePayload(Payload):
    """The result of `saveReportSchedule`."""

    report_schedule: ReportSchedule | None = None
    """The report schedule after the change."""


@strawberry.type
class SendReportPayload(Payload):
    """The result of `sendReport`."""

    deliveries: list[Delivery] = strawberry.field(default_factory=list)
    """The queued deliveries, whose status can be followed."""


@strawberry.type
class ReportMutations:
    @mutation(Permission.ADMINISTER)
    def save_report_schedule(self, input: SaveReportScheduleInput) -> SaveReportSchedulePayload:
        """Creates or changes a report schedule.

        The first report is sent when its day next comes.
        """
        values = input_values(input, exclude="id")
        row = _lock_schedule(input.id) if input.id else models.ReportSchedule()
        for name, model in (("plant", assets.Plant), ("portfolio", assets.Portfolio)):
            if values.get(name) is not None:
                values[name] = row_of(values[name], model, name)
        if "contacts" in values:
            values["contacts"] = keys_of(input.contacts or (), notifications.Contact, "contacts")
        if "members" in values:
            values["members"] = keys_of(input.members or (), tenants.Member, "members")
        schedules.save_schedule(row, values, timezone.now())
        return SaveReportSchedulePayload(report_schedule=ReportSchedule(row=row))

    @mutation(Permission.ADMINISTER)
    def delete_report_schedule(self, input: DeleteInput) -> DeletePayload:
        """Deletes a report schedule. Reports that are already queued are still sent."""
        _lock_schedule(input.id).delete()
        return DeletePayload(deleted_id=input.id)

    @mutation(Permission.ADMINISTER)
    def send_report(self, input: SendReportInput) -> SendReportPayload:
        """Sends the last whole period's report now. The scheduled report is still sent."""
        deliveries = sending.send_now(_lock_schedule(input.id), timezone.now())
        return SendReportPayload(deliveries=wrap_all(deliveries))

    @mutation(Permission.OPERATE)
    def save_report_commentary(
        self, info: Info, input: SaveReportCommentaryInput
    ) -> SaveReportCommentaryPayload:
        """Writes or removes the commentary of a period. Scheduled reports have it too."""
        check_day(input.day, "day")
        period, author = Period.of(input.period, input.day), info.context.actor.name
        row = save_commentary(_subject(input), period, input.text or "", author, timezone.now())
        commentary = from_attributes(ReportCommentary, row) if row else None
        return SaveReportCommentaryPayload(commentary=commentary)

    @mutation(Permission.ADMINISTER)
    def save_letterhead(self, input: SaveLetterheadInput) -> SaveLetterheadPayload:
        """Changes the firm's name or logo on its reports."""
        changes = input_values(input, exclude="file")
        if input.file is not UNSET:
            changes["logo"] = input.file and input.file.content()
        return SaveLetterheadPayload(letterhead=Letterhead.of(save_letterhead(changes)))


def _subject(input: SaveReportCommentaryInput) -> models.Subject:
    if input.plant and not input.portfolio:
        return row_of(input.plant, assets.Plant, "plant")
    if input.portfolio and not input.plant:
        return row_of(input.portfolio, assets.Portfolio, "portfolio")
    raise InputError("Give a `plant` or a `portfolio`, and not both.", field="plant")


def _lock_schedule(id: str) -> models.ReportSchedule:
    return row_of(id, models.ReportSchedule.objects.select_for_update(), "id")
