"""Pushing, importing and deleting readings, undoing that, and the code table."""

from dataclasses import asdict
from datetime import datetime

import strawberry

from sunwarden.assets.models import Equipment, Plant
from sunwarden.events import categories
from sunwarden.events import models as event_models
from sunwarden.events.logs import import_event_log
from sunwarden.intake import deletions, pushes, undo, uploads
from sunwarden.intake import models as intake_models
from sunwarden.sources.event_logs import EventMapping
from sunwarden.sources.mapping import Mapping
from sunwarden.tenants.access import Permission
from sunwarden.utils.names import printable
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import described, shown
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_api.graphql.events.types import EventCode
from sunwarden_api.graphql.intake.types import Import, ReadingTally, RowsSetAside
from sunwarden_api.graphql.mappings.types import EventMappingInput, FileMappingInput
from sunwarden_kernels.glossary import EventCategory, Quantity


@strawberry.input(description="One channel's readings, as lists of one length, in any order.")
class ChannelReadingsInput:
    channel: str = described("With its unit, as in `INV1.ac_power [kW]`.")
    times: list[datetime] = described("Each interval's start, with an offset.")
    values: list[float | None] = described("Null stores nothing.")


@strawberry.input(description="A batch of readings.")
class PushReadingsInput:
    plant: strawberry.ID = described("The plant that they are of.")
    channels: list[ChannelReadingsInput] = described("New ones are created.")
    step_seconds: int | None = described(
        "Their step. If left out, it is found from the readings around.", None
    )


@strawberry.type(description="The answer to `pushReadings`.")
class PushReadingsPayload(Payload):
    readings: ReadingTally | None = described("What was stored.", None)
    readings_set_aside: int | None = described(
        "How many were stamped in the future, and so were not stored.", None
    )
    warnings: list[str] | None = described("What may be wrong with them.", None)


@strawberry.input(description="A range of a plant's readings.")
class DeleteReadingsInput:
    plant: strawberry.ID = described("The plant that they are of.")
    start: datetime = described("The first moment, with an offset. A day's total has its midnight.")
    end: datetime = described("The first moment that is left out.")
    equipment: strawberry.ID | None = described("Only of this, and of all below it.", None)
    quantity: Quantity | None = described("Only of this.", None)


@strawberry.input(description="A file of readings, for a worker to import.")
class ImportFileInput:
    plant: strawberry.ID = described("The plant that it is of.")
    file: FileInput = described("An export, or a weather service's file.")
    mapping: FileMappingInput | None = described("Else the saved one that suits it best.", None)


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


@strawberry.input(description="Which import to take back.")
class UndoImportInput:
    id: strawberry.ID = described("The import's id.")
    force: bool = described(
        "For an import of release 0.1.0: even if later readings are lost.", False
    )


@strawberry.input(description="Which failed upload to import again.")
class RetryImportInput:
    id: strawberry.ID = described("The import's id.")


@strawberry.type(description="The answer to a mutation that makes or changes an import.")
class ImportPayload(Payload):
    record: Import | None = strawberry.field(
        name="import", default=None, description="As it is now."
    )


@strawberry.input(description="An entry for the code table.")
class SetEventCodeInput:
    code: str = described("An event's whole code, or words in its message.")
    category: EventCategory = described("What such events are about.")
    plant: strawberry.ID | None = described("Else for all plants.", None)


@strawberry.type(description="The answer to `setEventCode`.")
class SetEventCodePayload(Payload):
    event_code: EventCode | None = described("The entry.", None)


@strawberry.type
class IntakeMutations:
    @mutation(
        "Stores readings, however late. Sending the same again changes nothing.",
        Permission.PUSH,
        is_logged=False,
    )
    def push_readings(self, input: PushReadingsInput) -> PushReadingsPayload:
        plant = row_of(input.plant, Plant, "plant")
        batch = [pushes.ChannelReadings(c.channel, c.times, c.values) for c in input.channels]
        report = pushes.push_batch(plant, batch, input.step_seconds)
        return PushReadingsPayload(
            readings=ReadingTally(**asdict(report.readings)),
            readings_set_aside=report.set_aside,
            warnings=report.warnings,
        )

    @mutation(
        "Removes a range of readings. It is listed and undone as an import.", Permission.OPERATE
    )
    def delete_readings(self, input: DeleteReadingsInput) -> ImportPayload:
        plant = row_of(input.plant, Plant, "plant")
        equipment = (
            None if input.equipment is None else row_of(input.equipment, Equipment, "equipment")
        )
        check_moment(input.start, "start")
        check_moment(input.end, "end")
        record = deletions.delete_readings(plant, input.start, input.end, equipment, input.quantity)
        return ImportPayload(record=Import(row=record))

    @mutation(
        "Queues again an upload that failed through no fault of its file.", Permission.OPERATE
    )
    def retry_import(self, input: RetryImportInput) -> ImportPayload:
        uploads.retry_upload(record := row_of(input.id, intake_models.Import, "id"))
        return ImportPayload(record=Import(row=record))

    @mutation(
        "Leaves the readings as if an import or a deletion had never come.", Permission.CONFIGURE
    )
    def undo_import(self, input: UndoImportInput) -> ImportPayload:
        record = row_of(input.id, intake_models.Import, "id")
        undo.undo_import(record, force=input.force)
        return ImportPayload(record=Import(row=record))

    @mutation(
        "Queues a file of up to 10 MB. POST larger ones to /plants/ID/imports.", Permission.PUSH
    )
    def import_file(self, input: ImportFileInput) -> ImportPayload:
        plant, file = row_of(input.plant, Plant, "plant"), input.file
        mapping = input.mapping.checked(Mapping) if input.mapping else None
        record = uploads.queue_upload(plant, file.name, [file.content()], mapping)
        return ImportPayload(record=Import(row=record))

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
            set_aside=[shown(RowsSetAside, entry) for entry in report.set_aside],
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
