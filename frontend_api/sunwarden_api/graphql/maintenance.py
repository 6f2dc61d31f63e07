from datetime import datetime

import strawberry

from sunwarden.assets import maintenance, models
from sunwarden.tenants.models import Role
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.equipment import Equipment
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.payloads import DeleteInput, DeletePayload, Payload
from sunwarden_api.graphql.relay import Node, row_of
from sunwarden_api.graphql.scalars import check_moment


@strawberry.type(description="Announced work, during which equipment raises no alarms.")
class MaintenanceWindow(Node):
    row: strawberry.Private[models.MaintenanceWindow]

    @field("It covers all below it too.")
    def equipment(self) -> Equipment:
        return Equipment(row=self.row.equipment)

    @field("In the plant's zone.")
    def start(self) -> datetime:
        return self.row.start.astimezone(self.row.plant.zone)

    @field("In the plant's zone.")
    def end(self) -> datetime:
        return self.row.end.astimezone(self.row.plant.zone)

    @field("What the work is.")
    def reason(self) -> str:
        return self.row.reason

    @field("Who announced it.")
    def author(self) -> str:
        return self.row.author


@strawberry.input(description="A maintenance window, past or to come.")
class CreateMaintenanceWindowInput:
    equipment: strawberry.ID = strawberry.field(description="A plant's root covers all of it.")
    start: datetime = strawberry.field(description="With an offset.")
    end: datetime = strawberry.field(description="With an offset.")
    reason: str = strawberry.field(default="", description="What the work is.")


@strawberry.type(description="The answer to `createMaintenanceWindow`.")
class CreateMaintenanceWindowPayload(Payload):
    window: MaintenanceWindow | None = strawberry.field(default=None, description="The new one.")


@strawberry.type
class MaintenanceMutations:
    @field("Announces work. Alarms that it explains are withdrawn.")
    def create_maintenance_window(
        self, info: Info, input: CreateMaintenanceWindowInput
    ) -> CreateMaintenanceWindowPayload:
        payload, actor = CreateMaintenanceWindowPayload(), info.context.actor
        with payload.attempt():
            actor.require(Role.OPERATOR)
            equipment = row_of(input.equipment, models.Equipment.objects.all(), "equipment")
            check_moment(input.start, "start")
            check_moment(input.end, "end")
            row = maintenance.add_window(
                equipment, input.start, input.end, input.reason, actor.name
            )
            payload.window = MaintenanceWindow(row=row)
        return payload

    @field("Takes a window back. Its hours are judged like any other.")
    def delete_maintenance_window(self, info: Info, input: DeleteInput) -> DeletePayload:
        payload = DeletePayload()
        with payload.attempt():
            info.context.actor.require(Role.OPERATOR)
            maintenance.delete_window(
                row_of(input.id, models.MaintenanceWindow.objects.all(), "id")
            )
            payload.deleted_id = input.id
        return payload
