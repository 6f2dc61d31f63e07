"""Readings on regular grids, and a plant's day of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles, divide
from sunwarden_kernels.glossary import DAY, Quantity


@dataclass(frozen=True)
class Series:
    """One quantity of some devices, a row each. Column n is at `start` + n × `step`, in seconds."""

    quantity: Quantity
    devices: Integers
    start: int
    step: int
    values: Floats
    flags: NDArray[np.uint8]

    @property
    def times(self) -> Integers:
        return self.start + self.step * np.arange(self.values.shape[1])

    @property
    def unflagged(self) -> Floats:
        if not np.count_nonzero(self.flags):
            return self.values
        return np.where(self.flags == 0, self.values, np.nan)

    def rows(self, chosen: Mask | Integers) -> "Series":
        """Keep only these rows."""
        devices, values, flags = self.devices[chosen], self.values[chosen], self.flags[chosen]
        return Series(self.quantity, devices, self.start, self.step, values, flags)


@dataclass(frozen=True)
class DayReadings:
    """A plant's readings on one date of its calendar, from `start` until `end` in epoch seconds."""

    day: date
    start: int
    end: int
    series: list[Series]


class Timeline(NamedTuple):
    """One channel's readings in the order of time, each with its step in seconds."""

    times: Integers
    steps: Integers
    values: Floats


def timelines(readings: DayReadings, quantity: Quantity) -> Iterator[tuple[int, Timeline]]:
    """Yield each device's row with its unflagged readings, as logged and whatever their grids.

    A figure for the whole day counts only where there is nothing finer.
    """
    parts: dict[int, list[Timeline]] = {}
    of_quantity = (series for series in readings.series if series.quantity is quantity)
    for series in sorted(of_quantity, key=lambda series: series.step):
        times = series.times
        for row, values in zip(series.devices.tolist(), series.unflagged, strict=True):
            known = ~np.isnan(values)
            if known.any() and not (series.step == DAY and row in parts):
                steps = np.full(np.count_nonzero(known), series.step)
                parts.setdefault(row, []).append(Timeline(times[known], steps, values[known]))
    for row, pieces in parts.items():
        joined = Timeline(*map(np.concatenate, zip(*pieces, strict=True)))
        order = np.argsort(joined.times, kind="stable")
        yield row, Timeline(joined.times[order], joined.steps[order], joined.values[order])


def day_bounds(day: date, zone: tzinfo) -> tuple[int, int]:
    """Give the start and the end of a local date, in epoch seconds."""
    return clock_time(day, time(), zone), clock_time(day + timedelta(days=1), time(), zone)


def clock_time(day: date, moment: time, zone: tzinfo) -> int:
    """Give a local date and time in epoch seconds."""
    return int(datetime.combine(day, moment, zone).timestamp())


def resample(values: Floats, start: int, step: int, times: Integers, to_step: int) -> Singles:
    """Average readings over new intervals of `to_step` seconds that begin at `times`.

    An interval is NaN if readings cover less than half of it.
    """
    if (start, step, values.shape[1]) == (times[0], to_step, len(times)):
        return values.astype(np.float32, copy=False)
    edges = np.clip((np.append(times, times[-1] + to_step) - start) / step, 0, values.shape[1])
    whole = np.minimum(edges.astype(np.intp), values.shape[1] - 1)

    def integral(figures: Floats) -> Floats:
        before = np.cumsum(figures, axis=1, dtype=np.float64) - figures
        return np.diff(before[:, whole] + figures[:, whole] * (edges - whole), axis=1)

    covered = integral((~np.isnan(values)).astype(np.float32))
    enough = covered * step >= 0.499 * to_step
    return divide(integral(np.nan_to_num(values)), covered * enough).astype(np.float32)


@dataclass(frozen=True)
class NewSamples:
    """A few samples of some channels, a `step` apart, that follow the last before them.

    `channels` are ascending ids, and `values` is (channels, samples). `before` has that last
    sample of each counter and status. NaN is no reading.
    """

    channels: NDArray[np.int64]
    times: NDArray[np.int64]
    step: int
    values: Floats
    before: Floats
