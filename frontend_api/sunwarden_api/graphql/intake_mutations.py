"""Pushing readings, undoing imports, and the code table."""

from dataclasses import asdict
from datetime import datetime

import strawberry

from sunwarden.assets.models import Plant
from sunwarden.events import categories
from sunwarden.events import models as event_models
from sunwarden.intake import journal, pushes
from sunwarden.intake import models as intake_models
from sunwarden.tenants.models import Role
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.events import EventCode
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.imports import Import, ReadingTally
from sunwarden_api.graphql.payloads import DeleteInput, DeletePayload, Payload
from sunwarden_api.graphql.relay import row_of
from sunwarden_kernels.glossary import EventCategory


@strawberry.input(description="One channel's readings, as lists of one length, in any order.")
class ChannelReadingsInput:
    channel: str = strawberry.field(description="With its unit, as in `INV1.ac_power [kW]`.")
    times: list[datetime] = strawberry.field(description="Each interval's start, with an offset.")
    values: list[float | None] = strawberry.field(description="Null stores nothing.")


@strawberry.input(description="A batch of readings.")
class PushReadingsInput:
    plant: strawberry.ID = strawberry.field(description="The plant that they are of.")
    channels: list[ChannelReadingsInput] = strawberry.field(description="New ones are created.")
    step_seconds: int | None = strawberry.field(
        default=None, description="Their step. If left out, it is found from the readings around."
    )


@strawberry.type(description="The answer to `pushReadings`.")
class PushReadingsPayload(Payload):
    readings: ReadingTally | None = strawberry.field(default=None, description="What was stored.")


@strawberry.input(description="Which import to take back.")
class UndoImportInput:
    id: strawberry.ID = strawberry.field(description="The import's id.")
    force: bool = strawberry.field(
        default=False, description="Also where later readings have replaced its own."
    )


@strawberry.type(description="The answer to `undoImport`.")
class UndoImportPayload(Payload):
    undone: Import | None = strawberry.field(default=None, description="The import as it is now.")


@strawberry.input(description="An entry for the code table.")
class SetEventCodeInput:
    code: str = strawberry.field(description="An event's whole code, or words in its message.")
    category: EventCategory = strawberry.field(description="What such events are about.")
    plant: strawberry.ID | None = strawberry.field(default=None, description="Else for all plants.")


@strawberry.type(description="The answer to `setEventCode`.")
class SetEventCodePayload(Payload):
    event_code: EventCode | None = strawberry.field(default=None, description="The entry.")


@strawberry.type
class IntakeMutations:
    @field("Stores readings, however late. Sending the same again changes nothing.")
    def push_readings(self, info: Info, input: PushReadingsInput) -> PushReadingsPayload:
        payload = PushReadingsPayload()
        with payload.attempt():
            info.context.actor.require(Role.OPERATOR)
            plant = row_of(input.plant, Plant.objects.all(), "plant")
            batch = [pushes.ChannelReadings(c.channel, c.times, c.values) for c in input.channels]
            tally = pushes.push_batch(plant, batch, input.step_seconds)
            payload.readings = ReadingTally(**asdict(tally))
        return payload

    @field("Puts back what an import replaced, and removes what it added.")
    def undo_import(self, info: Info, input: UndoImportInput) -> UndoImportPayload:
        payload = UndoImportPayload()
        with payload.attempt():
            info.context.actor.require(Role.ADMINISTRATOR)
            record = row_of(input.id, intake_models.Import.objects.all(), "id")
            journal.undo_import(record, force=input.force)
            payload.undone = Import(row=record)
        return payload

    @field("Adds or changes an entry of the code table. Stored events follow it.")
    def set_event_code(self, info: Info, input: SetEventCodeInput) -> SetEventCodePayload:
        payload = SetEventCodePayload()
        with payload.attempt():
            info.context.actor.require(Role.ADMINISTRATOR)
            plants = Plant.objects.all()
            plant = None if input.plant is None else row_of(input.plant, plants, "plant")
            payload.event_code = EventCode(
                row=categories.set_code(plant, input.code, input.category)
            )
        return payload

    @field("Removes an entry of the code table. Stored events follow it.")
    def delete_event_code(self, info: Info, input: DeleteInput) -> DeletePayload:
        payload = DeletePayload()
        with payload.attempt():
            info.context.actor.require(Role.ADMINISTRATOR)
            categories.delete_code(row_of(input.id, event_models.EventCode.objects.all(), "id"))
            payload.deleted_id = input.id
        return payload
