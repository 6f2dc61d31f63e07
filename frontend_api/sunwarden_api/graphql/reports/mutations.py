"""Mutations of report schedules."""

import strawberry
from django.utils import timezone

from sunwarden.assets import models as assets
from sunwarden.notifications import models as notifications
from sunwarden.reports import models, schedules, sending
from sunwarden.reports.models import ReportFormat
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import described, input_values, optional
from sunwarden_api.graphql.core.model_types import wrap_all
from sunwarden_api.graphql.core.mutations import (
    SAVING,
    DeleteInput,
    DeletePayload,
    Payload,
    mutation,
)
from sunwarden_api.graphql.core.relay import keys_of, row_of
from sunwarden_api.graphql.notifications.types import Delivery
from sunwarden_api.graphql.reports.types import ReportSchedule


@strawberry.input(description=SAVING)
class SaveReportScheduleInput:
    id: strawberry.ID | None = optional("The one to change.")
    plant: strawberry.ID | None = optional("This or `portfolio`. It takes the other's place.")
    portfolio: strawberry.ID | None = optional("This or `plant`. It takes the other's place.")
    contacts: list[strawberry.ID] | None = optional("One at least, each with an email address.")
    formats: list[ReportFormat] | None = optional("PDF unless given.")
    day_of_month: int | None = optional("From 1 to 28; 3 unless given.")
    is_enabled: bool | None = optional("True unless given.")


@strawberry.input(description="Which report to send.")
class SendReportInput:
    id: strawberry.ID = described("A schedule's id.")


@strawberry.type(description="The answer to `saveReportSchedule`.")
class SaveReportSchedulePayload(Payload):
    report_schedule: ReportSchedule | None = described("As it is now.", None)


@strawberry.type(description="The answer to `sendReport`.")
class SendReportPayload(Payload):
    deliveries: list[Delivery] = strawberry.field(default_factory=list, description="To follow.")


@strawberry.type
class ReportMutations:
    @mutation(
        "Creates or changes a schedule. It first sends when its day comes.", Permission.ADMINISTER
    )
    def save_report_schedule(self, input: SaveReportScheduleInput) -> SaveReportSchedulePayload:
        values = input_values(input, exclude="id")
        row = _lock_schedule(input.id) if input.id else models.ReportSchedule()
        for name, model in (("plant", assets.Plant), ("portfolio", assets.Portfolio)):
            if values.get(name) is not None:
                values[name] = row_of(values[name], model, name)
        if "contacts" in values:
            values["contacts"] = keys_of(input.contacts or (), notifications.Contact, "contacts")
        schedules.save_schedule(row, values, timezone.now())
        return SaveReportSchedulePayload(report_schedule=ReportSchedule(row=row))

    @mutation("Removes a schedule. What it has queued is still sent.", Permission.ADMINISTER)
    def delete_report_schedule(self, input: DeleteInput) -> DeletePayload:
        _lock_schedule(input.id).delete()
        return DeletePayload(deleted_id=input.id)

    @mutation("Sends last month's report now. The scheduled one still goes.", Permission.ADMINISTER)
    def send_report(self, input: SendReportInput) -> SendReportPayload:
        deliveries = sending.send_now(_lock_schedule(input.id), timezone.now())
        return SendReportPayload(deliveries=wrap_all(deliveries))


def _lock_schedule(id: str) -> models.ReportSchedule:
    return row_of(id, models.ReportSchedule.objects.select_for_update(), "id")
