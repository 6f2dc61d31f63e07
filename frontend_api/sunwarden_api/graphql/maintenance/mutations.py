"""Mutations of maintenance windows and exclusions."""

from datetime import datetime
from typing import TypeVar

import strawberry

from sunwarden.assets import models, periods
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_api.graphql.maintenance.types import Category, Exclusion, MaintenanceWindow

P = TypeVar("P", bound=models.Period)


@strawberry.input
class CreateMaintenanceWindowInput:
    """A maintenance window, in the past or the future."""

    equipment: strawberry.ID
    """The id of the equipment concerned. A plant's root covers the whole plant."""
    start: datetime
    """When the period begins, with a UTC offset."""
    end: datetime
    """When the period ends, with a UTC offset."""
    reason: str = ""
    """A description of the work."""


@strawberry.input
class CreateExclusionInput(CreateMaintenanceWindowInput):
    """An exclusion, in the past or the future."""

    # Without a field of its own it would inherit the default.
    reason: str = strawberry.field()
    """Why the period should not count, which clients read. It may be blank with a category."""
    category: Category = Category.OTHER
    """The category of its downtime, by which a contract excuses it or not."""


@strawberry.type
class CreateMaintenanceWindowPayload(Payload):
    """The result of `createMaintenanceWindow`."""

    maintenance_window: MaintenanceWindow | None = None
    """The new maintenance window."""


@strawberry.type
class CreateExclusionPayload(Payload):
    """The result of `createExclusion`."""

    exclusion: Exclusion | None = None
    """The new exclusion."""


@strawberry.type
class MaintenanceMutations:
    @mutation(Permission.OPERATE)
    def create_maintenance_window(
        self, info: Info, input: CreateMaintenanceWindowInput
    ) -> CreateMaintenanceWindowPayload:
        """Creates a maintenance window. Alarms that the work explains are withdrawn."""
        row = _create(info, models.MaintenanceWindow, input)
        return CreateMaintenanceWindowPayload(maintenance_window=MaintenanceWindow(row=row))

    @mutation(Permission.OPERATE)
    def create_exclusion(self, info: Info, input: CreateExclusionInput) -> CreateExclusionPayload:
        """Excludes a period from performance ratios, availability and acceptance tests.

        A contract excuses its downtime if it excuses its category.
        """
        row = _create(info, models.Exclusion, input, category=input.category)
        return CreateExclusionPayload(exclusion=Exclusion(row=row))

    @mutation(Permission.OPERATE)
    def delete_maintenance_window(self, input: DeleteInput) -> DeletePayload:
        """Deletes a maintenance window. Its hours are then analysed like any others."""
        return _delete(models.MaintenanceWindow, input)

    @mutation(Permission.OPERATE)
    def delete_exclusion(self, input: DeleteInput) -> DeletePayload:
        """Deletes an exclusion, so that its period counts again."""
        return _delete(models.Exclusion, input)


def _create(info: Info, kind: type[P], input: CreateMaintenanceWindowInput, **more: object) -> P:
    equipment, author = row_of(input.equipment, models.Equipment, "equipment"), info.context.actor
    check_moment(input.start, "start")
    check_moment(input.end, "end")
    return periods.add_period(
        kind, equipment, input.start, input.end, input.reason, author.name, **more
    )


def _delete(kind: type[P], input: DeleteInput) -> DeletePayload:
    periods.delete_period(row_of(input.id, kind, "id"))
    return DeletePayload(deleted_id=input.id)
