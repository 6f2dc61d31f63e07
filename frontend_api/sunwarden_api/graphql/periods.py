"""Maintenance windows and exclusions."""

from datetime import datetime
from typing import TypeVar

import strawberry

from sunwarden.assets import models, periods
from sunwarden.tenants.access import Right
from sunwarden_api.graphql.ahead import Equipment
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.fields import described, field
from sunwarden_api.graphql.payloads import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.relay import Node, row_of
from sunwarden_api.graphql.rows import Stored
from sunwarden_api.graphql.scalars import check_moment

P = TypeVar("P", bound=models.Period)


@strawberry.interface(description="A stretch of time for some equipment.")
class EquipmentPeriod(Stored):
    @field("It covers all below it too.")
    def equipment(self) -> Equipment:
        return self.related("equipment")

    @field("In the plant's zone.")
    def start(self) -> datetime:
        return self._period.start.astimezone(self.zone)

    @field("In the plant's zone.")
    def end(self) -> datetime:
        return self._period.end.astimezone(self.zone)

    @field("What happens in it.")
    def reason(self) -> str:
        return self._period.reason

    @field("Who entered it.")
    def author(self) -> str:
        return self._period.author

    @property
    def _period(self) -> models.Period:
        period: models.Period = self.row
        return period


@strawberry.type(
    description="Announced work. It raises no alarm but for an arc, holds escalation back, and is "
    "left out of performance."
)
class MaintenanceWindow(Node, EquipmentPeriod):
    row: strawberry.Private[models.MaintenanceWindow]


@strawberry.type(description="A time that is left out of performance, such as a grid outage.")
class Exclusion(Node, EquipmentPeriod):
    row: strawberry.Private[models.Exclusion]


@strawberry.input(description="A maintenance window, past or to come.")
class CreateMaintenanceWindowInput:
    equipment: strawberry.ID = described("A plant's root covers all of it.")
    start: datetime = described("With an offset.")
    end: datetime = described("With an offset.")
    reason: str = described("What the work is.", "")


@strawberry.input(description="An exclusion, past or to come.")
class CreateExclusionInput(CreateMaintenanceWindowInput):
    reason: str = described("Why it does not count.")


@strawberry.type(description="The answer to `createMaintenanceWindow`.")
class CreateMaintenanceWindowPayload(Payload):
    maintenance_window: MaintenanceWindow | None = described("The new one.", None)


@strawberry.type(description="The answer to `createExclusion`.")
class CreateExclusionPayload(Payload):
    exclusion: Exclusion | None = described("The new one.", None)


@strawberry.type
class PeriodMutations:
    @mutation("Announces work. Alarms that it explains are withdrawn.", Right.OPERATE)
    def create_maintenance_window(
        self, info: Info, input: CreateMaintenanceWindowInput
    ) -> CreateMaintenanceWindowPayload:
        return CreateMaintenanceWindowPayload(
            maintenance_window=MaintenanceWindow(row=_create(info, models.MaintenanceWindow, input))
        )

    @mutation("Leaves a time out of ratios, availability and acceptance tests.", Right.OPERATE)
    def create_exclusion(self, info: Info, input: CreateExclusionInput) -> CreateExclusionPayload:
        return CreateExclusionPayload(
            exclusion=Exclusion(row=_create(info, models.Exclusion, input))
        )

    @mutation("Takes a window back. Its hours are judged like any other.", Right.OPERATE)
    def delete_maintenance_window(self, input: DeleteInput) -> DeletePayload:
        return _delete(models.MaintenanceWindow, input)

    @mutation("Takes an exclusion back.", Right.OPERATE)
    def delete_exclusion(self, input: DeleteInput) -> DeletePayload:
        return _delete(models.Exclusion, input)


def _create(info: Info, kind: type[P], input: CreateMaintenanceWindowInput) -> P:
    equipment, author = row_of(input.equipment, models.Equipment, "equipment"), info.context.actor
    check_moment(input.start, "start")
    check_moment(input.end, "end")
    return periods.add_period(kind, equipment, input.start, input.end, input.reason, author.name)


def _delete(kind: type[P], input: DeleteInput) -> DeletePayload:
    periods.delete_period(row_of(input.id, kind, "id"))
    return DeletePayload(deleted_id=input.id)
