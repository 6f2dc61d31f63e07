"""Mutations of report schedules."""

import strawberry
from django.utils import timezone
from strawberry import UNSET

from sunwarden.assets import models as assets
from sunwarden.notifications import models as notifications
from sunwarden.reports import models, schedules, sending
from sunwarden.reports.models import ReportFormat
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import (
    DeleteInput,
    DeletePayload,
    Payload,
    mutation,
)
from sunwarden_api.graphql.core.relay import keys_of, row_of
from sunwarden_api.graphql.notifications.types import Delivery
from sunwarden_api.graphql.reports.types import ReportSchedule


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
    """The ids of one or more contacts, each with an email address."""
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
        schedules.save_schedule(row, values, timezone.now())
        return SaveReportSchedulePayload(report_schedule=ReportSchedule(row=row))

    @mutation(Permission.ADMINISTER)
    def delete_report_schedule(self, input: DeleteInput) -> DeletePayload:
        """Deletes a report schedule. Reports that are already queued are still sent."""
        _lock_schedule(input.id).delete()
        return DeletePayload(deleted_id=input.id)

    @mutation(Permission.ADMINISTER)
    def send_report(self, input: SendReportInput) -> SendReportPayload:
        """Sends last month's report now. The scheduled report is still sent."""
        deliveries = sending.send_now(_lock_schedule(input.id), timezone.now())
        return SendReportPayload(deliveries=wrap_all(deliveries))


def _lock_schedule(id: str) -> models.ReportSchedule:
    return row_of(id, models.ReportSchedule.objects.select_for_update(), "id")
