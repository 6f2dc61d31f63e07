"""A channel's readings over a stretch of time, with their flags, and how complete they are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np
from django.db.models import Q

from sunwarden.assets.layout import Layout
from sunwarden.errors import InputError
from sunwarden.readings.models import Channel
from sunwarden.readings.windows import ONE_DAY, Windows
from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.frozen_runs import Stuck
from sunwarden_kernels.glossary import DAY, POWER_LIMITS, Flag, Quantity
from sunwarden_kernels.quality import at_midnight, completeness, screened
from sunwarden_kernels.resolution import Run, at_resolution
from sunwarden_kernels.series import DayReadings, day_bounds

MAX_DAYS = 366


@dataclass(frozen=True)
class Reading:
    """One stored value of a channel."""

    time: datetime
    step_seconds: int
    value: float
    flag: Flag | None


@dataclass(frozen=True)
class ChannelDay:
    """How many readings a channel has on one day, and how complete they are."""

    day: date
    readings: int
    flagged: int
    completeness: float


def list_readings(
    layout: Layout, channel: Channel, start: datetime, end: datetime
) -> list[Reading]:
    """List a channel's readings.

    From `start` up to, but without, `end`. Times are in the plant's zone.
    """
    if not timedelta(0) <= end - start <= timedelta(days=MAX_DAYS):
        raise InputError(f"The end must be 0 to {MAX_DAYS} days after the start.", field="end")
    zone, readings = layout.plant.zone, []
    for day in _days(layout, channel, start.astimezone(zone).date(), end.astimezone(zone).date()):
        for series in day.series:
            times = series.times
            within = (times >= start.timestamp()) & (times < end.timestamp())
            for place in np.flatnonzero(within & ~np.isnan(series.values[0])):
                moment, flag = datetime.fromtimestamp(times[place], zone), series.flags[0, place]
                # By way of its shortest text, so that a float32 of 1.1 is not 1.100000023.
                value = float(str(series.values[0, place]))
                readings.append(Reading(moment, series.step, value, Flag(flag) if flag else None))
    return sorted(readings, key=lambda reading: (reading.time.timestamp(), reading.step_seconds))


def edges_of(layout: Layout, first: date, last: date, step: int) -> Integers:
    """Return the edges of steps from the first midnight. Daily ones follow the plant's calendar."""
    zone = layout.plant.zone
    if step < DAY:
        return np.arange(day_bounds(first, zone)[0], day_bounds(last, zone)[1] + step, step)
    days = range((last - first).days + 2)
    return np.array([day_bounds(first + timedelta(days=n), zone)[0] for n in days])


def channel_series(layout: Layout, channel: Channel, first: date, last: date, step: int) -> Floats:
    """Return a channel's unflagged readings at another step."""
    runs = (
        Run(series.times, series.step, series.unflagged[0])
        for day in _days(layout, channel, first, last)
        for series in day.series
    )
    return at_resolution(runs, edges_of(layout, first, last, step), Quantity(channel.quantity))


def channel_days(layout: Layout, channel: Channel, first: date, last: date) -> list[ChannelDay]:
    return [
        ChannelDay(
            day.day,
            readings=sum(int(np.count_nonzero(~np.isnan(s.values))) for s in day.series),
            flagged=sum(int(np.count_nonzero(series.flags)) for series in day.series),
            completeness=completeness(day, layout.site(day.day)),
        )
        for day in _days(layout, channel, first, last)
    ]


def _days(layout: Layout, channel: Channel, first: date, last: date) -> Iterator[DayReadings]:
    """With the channel alone, flagged as the analysis has it."""
    row = layout.rows[channel.equipment_id]
    siblings = Q(quantity=channel.quantity, equipment__parent=layout.equipment[row].parent_id)
    limit = Q(quantity__in=POWER_LIMITS, equipment=channel.equipment_id)
    charge = Q(quantity=Quantity.STATE_OF_CHARGE)
    windows = Windows(layout, layout.plant.channels.filter(siblings | limit | charge), channel.name)
    stuck: Stuck = {}
    for stored in windows.days(first - ONE_DAY, last):
        day = stored.day
        readings, runs = screened(stored, layout.on(day), layout.site(day), stuck)
        stuck = at_midnight(readings, runs, layout.on(day))
        if day < first:
            continue
        of_channel = [
            s.rows(rows)
            for s in readings.series
            if s.quantity is Quantity(channel.quantity) and (rows := s.devices == row).any()
        ]
        yield replace(readings, series=of_channel)
