"""Maintenance windows and exclusions."""

from datetime import datetime
from typing import Any, TypeVar

import strawberry

from sunwarden.assets import models, periods
from sunwarden.tenants.models import Role
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.equipment import Equipment
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.payloads import DeleteInput, DeletePayload, Payload
from sunwarden_api.graphql.relay import Node, row_of
from sunwarden_api.graphql.scalars import check_moment

P = TypeVar("P", bound=models.Period)


@strawberry.interface(description="A stretch of time for some equipment.")
class EquipmentPeriod:
    row: strawberry.Private[Any]

    @field("It covers all below it too.")
    def equipment(self) -> Equipment:
        return Equipment(row=self._period.equipment)

    @field("In the plant's zone.")
    def start(self) -> datetime:
        return self._period.start.astimezone(self._period.plant.zone)

    @field("In the plant's zone.")
    def end(self) -> datetime:
        return self._period.end.astimezone(self._period.plant.zone)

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


@strawberry.type(description="Announced work. It raises no alarms, and is left out of performance.")
class MaintenanceWindow(Node, EquipmentPeriod):
    row: strawberry.Private[models.MaintenanceWindow]


@strawberry.type(description="A time that is left out of performance, such as a grid outage.")
class Exclusion(Node, EquipmentPeriod):
    row: strawberry.Private[models.Exclusion]


@strawberry.input(description="A maintenance window, past or to come.")
class CreateMaintenanceWindowInput:
    equipment: strawberry.ID = strawberry.field(description="A plant's root covers all of it.")
    start: datetime = strawberry.field(description="With an offset.")
    end: datetime = strawberry.field(description="With an offset.")
    reason: str = strawberry.field(default="", description="What the work is.")


@strawberry.input(description="An exclusion, past or to come.")
class CreateExclusionInput(CreateMaintenanceWindowInput):
    reason: str = strawberry.field(description="Why it does not count.")


@strawberry.type(description="The answer to `createMaintenanceWindow`.")
class CreateMaintenanceWindowPayload(Payload):
    window: MaintenanceWindow | None = strawberry.field(default=None, description="The new one.")


@strawberry.type(description="The answer to `createExclusion`.")
class CreateExclusionPayload(Payload):
    exclusion: Exclusion | None = strawberry.field(default=None, description="The new one.")


@strawberry.type
class PeriodMutations:
    @field("Announces work. Alarms that it explains are withdrawn.")
    def create_maintenance_window(
        self, info: Info, input: CreateMaintenanceWindowInput
    ) -> CreateMaintenanceWindowPayload:
        payload = CreateMaintenanceWindowPayload()
        with payload.attempt():
            payload.window = MaintenanceWindow(row=_create(info, models.MaintenanceWindow, input))
        return payload

    @field("Leaves a time out of ratios, availability and acceptance tests.")
    def create_exclusion(self, info: Info, input: CreateExclusionInput) -> CreateExclusionPayload:
        payload = CreateExclusionPayload()
        with payload.attempt():
            payload.exclusion = Exclusion(row=_create(info, models.Exclusion, input))
        return payload

    @field("Takes a window back. Its hours are judged like any other.")
    def delete_maintenance_window(self, info: Info, input: DeleteInput) -> DeletePayload:
        return _delete(info, models.MaintenanceWindow, input)

    @field("Takes an exclusion back.")
    def delete_exclusion(self, info: Info, input: DeleteInput) -> DeletePayload:
        return _delete(info, models.Exclusion, input)


def _create(info: Info, kind: type[P], input: CreateMaintenanceWindowInput) -> P:
    (actor := info.context.actor).require(Role.OPERATOR)
    equipment = row_of(input.equipment, models.Equipment.objects.all(), "equipment")
    check_moment(input.start, "start")
    check_moment(input.end, "end")
    return periods.add_period(kind, equipment, input.start, input.end, input.reason, actor.name)


def _delete(info: Info, kind: type[P], input: DeleteInput) -> DeletePayload:
    payload = DeletePayload()
    with payload.attempt():
        info.context.actor.require(Role.OPERATOR)
        periods.delete_period(row_of(input.id, kind._default_manager.all(), "id"))
        payload.deleted_id = input.id
    return payload
