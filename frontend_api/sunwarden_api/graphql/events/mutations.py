"""Mutations that import event logs and change the table of event codes."""

import strawberry

from sunwarden.assets.models import Plant
from sunwarden.events import categories
from sunwarden.events import models as event_models
from sunwarden.events.logs import import_event_log
from sunwarden.sources.event_logs import EventMapping
from sunwarden.tenants.access import Permission
from sunwarden.utils.names import printable
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, from_attributes
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.events.types import EventCode
from sunwarden_api.graphql.intake.types import RowsSetAside
from sunwarden_api.graphql.mappings.types import EventMappingInput
from sunwarden_kernels.glossary import EventCategory


@strawberry.input(description="An inverter's or a logger's event log.")
class ImportEventsInput:
    plant: strawberry.ID = described("The plant that it is of.")
    file: FileInput = described("With a row for each event.")
    mapping: EventMappingInput | None = described("For what the file leaves open.", None)


@strawberry.type(description="The answer to `importEvents`.")
class ImportEventsPayload(Payload):
    rows_read: int | None = described("Those below the header that are not empty.", None)
    set_aside: list[RowsSetAside] | None = described("What was not stored, and why.", None)
    warnings: list[str] | None = described("What may have been misread.", None)


@strawberry.input(description="An entry for the code table.")
class SetEventCodeInput:
    code: str = described("An event's whole code, or words in its message.")
    category: EventCategory = described("What such events are about.")
    plant: strawberry.ID | None = described("Else for all plants.", None)


@strawberry.type(description="The answer to `setEventCode`.")
class SetEventCodePayload(Payload):
    event_code: EventCode | None = described("The entry.", None)


@strawberry.type
class EventMutations:
    @mutation(
        "Stores an event log. Sending the same again changes nothing.",
        Permission.PUSH,
        is_logged=False,
    )
    def import_events(self, input: ImportEventsInput) -> ImportEventsPayload:
        plant = row_of(input.plant, Plant, "plant")
        mapping = (input.mapping or EventMappingInput()).checked(EventMapping)
        with input.file.on_disk() as path:
            report = import_event_log(plant, path, mapping, printable(input.file.name))
        return ImportEventsPayload(
            rows_read=report.rows_read,
            set_aside=[from_attributes(RowsSetAside, entry) for entry in report.set_aside],
            warnings=report.warnings,
        )

    @mutation(
        "Adds or changes an entry of the code table. Stored events follow it.", Permission.CONFIGURE
    )
    def set_event_code(self, info: Info, input: SetEventCodeInput) -> SetEventCodePayload:
        plant = None if input.plant is None else row_of(input.plant, Plant, "plant")
        info.context.actor.require(Permission.CONFIGURE if plant else Permission.ADMINISTER)
        row = categories.set_code(plant, input.code, input.category)
        return SetEventCodePayload(event_code=EventCode(row=row))

    @mutation("Removes an entry of the code table. Stored events follow it.", Permission.CONFIGURE)
    def delete_event_code(self, info: Info, input: DeleteInput) -> DeletePayload:
        row = row_of(input.id, event_models.EventCode, "id")
        info.context.actor.require(Permission.CONFIGURE if row.plant_id else Permission.ADMINISTER)
        categories.delete_code(row)
        return DeletePayload(deleted_id=input.id)
