"""A channel's readings over a stretch of time, with their flags."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from sunwarden.assets.layout import Layout
from sunwarden.errors import InputError
from sunwarden.readings import store
from sunwarden.readings.models import Channel
from sunwarden.readings.windows import Windows
from sunwarden_kernels.glossary import Flag
from sunwarden_kernels.quality import screened

LONGEST_STRETCH = timedelta(days=366)


@dataclass(frozen=True)
class Reading:
    time: datetime
    step_seconds: int
    value: float
    flag: Flag | None


def list_readings(
    layout: Layout, channel: Channel, start: datetime, end: datetime
) -> list[Reading]:
    """From `start` up to, but without, `end`. Times are in the plant's zone."""
    if not timedelta(0) <= end - start <= LONGEST_STRETCH:
        raise InputError(
            f"`end` must be 0 to {LONGEST_STRETCH.days} days after `start`.", field="end"
        )
    stored, zone = store.day_range([channel.id]), layout.plant.zone
    if (
        stored is None
        or start.date() > stored[1] + timedelta(2)
        or end.date() < stored[0] - timedelta(2)
    ):
        return []
    first, last = start.astimezone(zone).date(), end.astimezone(zone).date()
    windows = Windows(layout, [channel])
    windows.load(first, last)
    found = []
    for day in (first + timedelta(days=number) for number in range((last - first).days + 1)):
        for unscreened in windows.day(day).series:
            series = screened(unscreened, layout.on(day))
            within = (series.times >= start.timestamp()) & (series.times < end.timestamp())
            for place in np.flatnonzero(within & ~np.isnan(series.values[0])):
                time, flag = int(series.times[place]), int(series.flags[0, place])
                # By way of its shortest text, so that a float32 of 1.1 is not 1.100000023.
                value = float(str(series.values[0, place]))
                moment = datetime.fromtimestamp(time, zone)
                found.append(Reading(moment, series.step, value, Flag(flag) if flag else None))
    return sorted(found, key=lambda reading: (reading.time.timestamp(), reading.step_seconds))
