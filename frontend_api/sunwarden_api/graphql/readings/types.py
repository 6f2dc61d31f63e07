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
from sunwarden_api.graphql.core.fields import argument, field
from sunwarden_api.graphql.core.limits import FIELD_COST, READING_DAY_COST
from sunwarden_api.graphql.core.model_types import (
    ModelType,
    column,
    group_by,
)
from sunwarden_api.graphql.core.scalars import Numbers, check_days, check_moment, number, numbers
from sunwarden_kernels.glossary import DAY, Flag, Quantity

From = Annotated[date, argument("The first day, in the plant's time zone.")]
Until = Annotated[date, argument("The last day, which is included.")]
_DIGITS = {Quantity.STATUS: 16, Quantity.OTHER: 10}


@strawberry.enum
class SeriesResolution(Enum):
    """The step of a series."""

    MINUTE, FIVE_MINUTES, TEN_MINUTES, QUARTER_HOUR, HALF_HOUR = 60, 300, 600, 900, 1800
    HOUR, DAY = 3600, 86_400


@strawberry.type
class Series:
    """A channel's values at even steps.

    Value n is for the interval that begins n steps after `start`.
    """

    start: datetime
    """Midnight of the first day, in the plant's time zone."""
    step_seconds: int
    """The length of a step, in seconds. 86,400 means the plant's calendar days."""
    unit: str
    """The unit of the values."""
    values: Numbers
    """Each interval's mean; for `ENERGY` the sum, and for a counter or a status the last value."""


@strawberry.type
class Readings:
    """Raw readings as lists of equal length, in order of time."""

    times: list[datetime]
    """The start of each reading's interval, in the plant's time zone."""
    step_seconds: list[int]
    """The length of each reading's interval, in seconds."""
    values: list[float]
    """The values as they were received, in the channel's unit."""
    flags: list[Flag | None]
    """Why each reading is kept out of analyses. Null for a good reading."""


@strawberry.type
class ChannelDay:
    """How complete a channel's readings of one day are."""

    day: date
    """The day, in the plant's time zone."""
    reading_count: int
    """The number of readings, including flagged ones."""
    flagged_count: int
    """The number of readings that are kept out of analyses."""
    completeness: float | None
    """The share of daylight that good readings cover. Null in polar night."""


@strawberry.type
class Channel(ModelType):
    """The readings of one quantity from one piece of equipment."""

    row: strawberry.Private[models.Channel]
    name: str | None = column(blank_as_null=True)
    """The name of a named channel. Null for any other."""
    unit: str = column()
    """The unit of the channel's values, whatever unit the files had."""
    step_seconds: int | None = column()
    """The interval of the readings that arrived last, in seconds."""

    @field()
    def quantity(self) -> Quantity:
        """The quantity that the channel measures."""
        return Quantity(self.row.quantity)

    @field(costly=True)
    def series(
        self, info: Info, first_day: From, last_day: Until, resolution: SeriesResolution
    ) -> Series:
        """The good readings at even steps, for at most 366 days."""
        layout, step = info.context.layout(self.row.plant_id), resolution.value
        spend_on_readings(info, first_day, last_day, DAY / step)
        quantity = Quantity(self.row.quantity)
        digits = _DIGITS.get(quantity, 10 if quantity.is_counter else 7)
        return Series(
            start=datetime.combine(first_day, time(), layout.plant.zone),
            step_seconds=step,
            unit=self.row.unit,
            values=numbers(channel_series(layout, self.row, first_day, last_day, step), digits),
        )

    @field(costly=True)
    def readings(
        self,
        info: Info,
        start: Annotated[datetime, argument("The start of the range, with a UTC offset.")],
        end: Annotated[datetime, argument("The end of the range, which is not included.")],
    ) -> Readings:
        """The readings as they were received, including flagged ones, for at most 366 days."""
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

    @field(costly=True)
    def days(self, info: Info, first_day: From, last_day: Until) -> list[ChannelDay]:
        """The completeness of each day, including days without readings, for at most 366 days."""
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
