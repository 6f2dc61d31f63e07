from collections import defaultdict
from datetime import date, datetime
from uuid import UUID

import strawberry

from sunwarden.assets.models import Equipment
from sunwarden.readings import models
from sunwarden.readings.listing import LONGEST_DAYS, channel_days, list_readings
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.scalars import check_days, check_moment, number
from sunwarden_kernels.glossary import Flag, Quantity


@strawberry.type(description="Readings as lists of one length, in the order of time.")
class Readings:
    times: list[datetime] = strawberry.field(
        description="The start of each reading's interval, in the plant's zone."
    )
    step_seconds: list[int] = strawberry.field(description="The length of each interval.")
    values: list[float] = strawberry.field(description="As they came, in the channel's unit.")
    flags: list[Flag | None] = strawberry.field(description="Null for a reading that counts.")


@strawberry.type(description="How complete a channel's readings of one day are.")
class ChannelDay:
    day: date = strawberry.field(description="In the plant's calendar.")
    reading_count: int = strawberry.field(description="Flagged or not.")
    flagged_count: int = strawberry.field(description="Those that are kept out of analyses.")
    completeness: float | None = strawberry.field(
        description="The share of daylight that good readings cover. Null in polar night."
    )


@strawberry.type(description="One quantity that is logged of one piece of equipment.")
class Channel:
    row: strawberry.Private[models.Channel]

    @field("What it measures.")
    def quantity(self) -> Quantity:
        return Quantity(self.row.quantity)

    @field("The unit of its values, whatever the files had.")
    def unit(self) -> str:
        return Quantity(self.row.quantity).unit

    @field("The step of the readings that came last.")
    def step_seconds(self) -> int | None:
        return self.row.step_seconds

    @field("From `start` up to, but without, `end`; 366 days at most.")
    def readings(self, info: Info, start: datetime, end: datetime) -> Readings:
        check_moment(start, "start")
        check_moment(end, "end")
        found = list_readings(info.context.layout(self.row.plant_id), self.row, start, end)
        return Readings(
            times=[reading.time for reading in found],
            step_seconds=[reading.step_seconds for reading in found],
            values=[reading.value for reading in found],
            flags=[reading.flag for reading in found],
        )

    @field("Each day from the first to the last, with readings or not; 366 at most.")
    def days(self, info: Info, first_day: date, last_day: date) -> list[ChannelDay]:
        check_days(first_day, last_day, LONGEST_DAYS)
        layout = info.context.layout(self.row.plant_id)
        return [
            ChannelDay(
                day=day.day,
                reading_count=day.readings,
                flagged_count=day.flagged,
                completeness=number(day.completeness),
            )
            for day in channel_days(layout, self.row, first_day, last_day)
        ]


def channels_of(info: Info, equipment: Equipment) -> list[Channel]:
    return info.context.once(_by_equipment, equipment.plant_id)[equipment.id]


def _by_equipment(plant_id: UUID) -> dict[UUID, list[Channel]]:
    channels = defaultdict(list)
    for row in models.Channel.objects.filter(plant=plant_id).order_by("quantity"):
        channels[row.equipment_id].append(Channel(row=row))
    return channels
