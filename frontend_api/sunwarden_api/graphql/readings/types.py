"""Channels, with their raw readings and their series at even steps."""

from datetime import date, datetime, time
from enum import Enum
from typing import Annotated
from uuid import UUID

import strawberry

from sunwarden.assets.models import Equipment
from sunwarden.readings import models
from sunwarden.readings.listing import MAX_DAYS, channel_days, channel_series, list_readings
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import argument, described, field
from sunwarden_api.graphql.core.limits import FIELD_COST, READING_DAY_COST
from sunwarden_api.graphql.core.model_types import (
    ModelType,
    column,
    group_by,
)
from sunwarden_api.graphql.core.scalars import Numbers, check_days, check_moment, number, numbers
from sunwarden_kernels.glossary import DAY, Flag, Quantity

From = Annotated[date, argument("The first day, in the plant's calendar.")]
Until = Annotated[date, argument("The last day, which is included.")]


@strawberry.enum(description="The step of a series.")
class SeriesResolution(Enum):
    MINUTE, FIVE_MINUTES, TEN_MINUTES, QUARTER_HOUR, HALF_HOUR = 60, 300, 600, 900, 1800
    HOUR, DAY = 3600, 86_400


@strawberry.type(description="Value n is of the interval that begins at `start` + n steps.")
class Series:
    start: datetime = described("The first day's midnight, in the plant's zone.")
    step_seconds: int = described("86,400 stands for the days of the plant's calendar.")
    unit: str = described("Of the values.")
    values: Numbers = described("The mean; for `ENERGY` the sum; for a counter its last state.")


@strawberry.type(description="Readings as lists of one length, in the order of time.")
class Readings:
    times: list[datetime] = described("The start of each reading's interval, in the plant's zone.")
    step_seconds: list[int] = described("The length of each interval.")
    values: list[float] = described("As they came, in the channel's unit.")
    flags: list[Flag | None] = described("Null for a reading that counts.")


@strawberry.type(description="How complete a channel's readings of one day are.")
class ChannelDay:
    day: date = described("In the plant's calendar.")
    reading_count: int = described("Flagged or not.")
    flagged_count: int = described("Those that are kept out of analyses.")
    completeness: float | None = described(
        "The share of daylight that good readings cover. Null in polar night."
    )


@strawberry.type(description="One quantity that is logged of one piece of equipment.")
class Channel(ModelType):
    row: strawberry.Private[models.Channel]
    quantity: Quantity = column("What it measures.")
    step_seconds: int | None = column("The step of the readings that came last.")

    @field("The unit of its values, whatever the files had.")
    def unit(self) -> str:
        return Quantity(self.row.quantity).unit

    @field("The readings that count, at even steps; 366 days at most.", costly=True)
    def series(
        self, info: Info, first_day: From, last_day: Until, resolution: SeriesResolution
    ) -> Series:
        layout, step = info.context.layout(self.row.plant_id), resolution.value
        spend_on_readings(info, first_day, last_day, DAY / step)
        return Series(
            start=datetime.combine(first_day, time(), layout.plant.zone),
            step_seconds=step,
            unit=Quantity(self.row.quantity).unit,
            values=numbers(
                channel_series(layout, self.row, first_day, last_day, step),
                10 if Quantity(self.row.quantity).is_counter else 7,
            ),
        )

    @field("Each reading as it came, flagged or not; 366 days at most.", costly=True)
    def readings(
        self,
        info: Info,
        start: Annotated[datetime, argument("The first moment, with an offset.")],
        end: Annotated[datetime, argument("The first moment that is left out.")],
    ) -> Readings:
        check_moment(start, "start")
        check_moment(end, "end")
        cost_per_day = READING_DAY_COST + FIELD_COST * DAY / (self.row.step_seconds or DAY)
        info.context.budget.spend(cost_per_day * min(max((end - start).days + 1, 0), MAX_DAYS))
        readings = list_readings(info.context.layout(self.row.plant_id), self.row, start, end)
        return Readings(
            times=[reading.time for reading in readings],
            step_seconds=[reading.step_seconds for reading in readings],
            values=[reading.value for reading in readings],
            flags=[reading.flag for reading in readings],
        )

    @field("Each day from the first to the last, with readings or not; 366 at most.", costly=True)
    def days(self, info: Info, first_day: From, last_day: Until) -> list[ChannelDay]:
        spend_on_readings(info, first_day, last_day)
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


def spend_on_readings(info: Info, first: date, last: date, values_a_day: float = 0) -> None:
    check_days(first, last, MAX_DAYS)
    info.context.budget.spend(((last - first).days + 1) * (READING_DAY_COST + values_a_day))


def channels_of(devices: list[Equipment]) -> dict[UUID, list[models.Channel]]:
    channels = models.Channel.objects.filter(equipment__in=devices).order_by("quantity")
    return group_by(channels, "equipment_id")
