"""Mutations that push and delete readings."""

from dataclasses import asdict
from datetime import datetime

import strawberry

from sunwarden.assets.models import Equipment, Plant
from sunwarden.intake import deletions, pushes
from sunwarden.tenants.access import Permission
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_api.graphql.intake.mutations import ImportPayload
from sunwarden_api.graphql.intake.types import Import, ReadingTally
from sunwarden_kernels.glossary import Quantity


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


@strawberry.type
class ReadingMutations:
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
