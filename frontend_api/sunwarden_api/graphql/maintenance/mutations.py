"""Mutations of maintenance windows and exclusions."""

from datetime import datetime
from typing import TypeVar

import strawberry

from sunwarden.assets import models, periods
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_api.graphql.maintenance.types import Exclusion, MaintenanceWindow

P = TypeVar("P", bound=models.Period)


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
class MaintenanceMutations:
    @mutation("Announces work. Alarms that it explains are withdrawn.", Permission.OPERATE)
    def create_maintenance_window(
        self, info: Info, input: CreateMaintenanceWindowInput
    ) -> CreateMaintenanceWindowPayload:
        row = _create(info, models.MaintenanceWindow, input)
        return CreateMaintenanceWindowPayload(maintenance_window=MaintenanceWindow(row=row))

    @mutation("Leaves a time out of ratios, availability and acceptance tests.", Permission.OPERATE)
    def create_exclusion(self, info: Info, input: CreateExclusionInput) -> CreateExclusionPayload:
        row = _create(info, models.Exclusion, input)
        return CreateExclusionPayload(exclusion=Exclusion(row=row))

    @mutation("Takes a window back. Its hours are judged like any other.", Permission.OPERATE)
    def delete_maintenance_window(self, input: DeleteInput) -> DeletePayload:
        return _delete(models.MaintenanceWindow, input)

    @mutation("Takes an exclusion back.", Permission.OPERATE)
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
