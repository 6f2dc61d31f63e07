"""Stores uneven rows, such as those of a log of changes, as a value in every step."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.frames import Frame
from sunwarden.sources.timestamps.steps import SHORTEST_STEP
from sunwarden_kernels.arrays import Floats, Integers, Mask, count_by_row
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.uneven import (
    LATE_STEPS,
    MIN_ROWS,
    by_shared_stamps,
    lasts_until_next,
    may_be_uneven,
)

# In a wider file, plateaus are not looked for, since that takes a pass for each channel.
MAX_CHANNELS_FOR_PLATEAUS = 64
# From this step up, a logger that is so many times too slow loses energy without skipping a slot.
COARSE_STEP, SLOW = HOUR // 2, 1.01


def split_uneven(frame: Frame, step: int) -> tuple[Frame, list[Frame]]:
    """Part a frame into its steady channels, and the others with a value in every `even_step`."""
    if frame.dates_only or step > HOUR or len(frame.times) < MIN_ROWS:
        return frame, []
    present = ~np.isnan(frame.values)
    # A row of nothing but blanks says `unavailable`, unless the file is full of them.
    is_break = ~present.any(axis=0)
    is_break &= is_break.mean() < 1 / 4
    steady, evened = np.ones(len(present), np.bool_), []
    for rows, columns in _suspects(frame, present):
        times, values = frame.times[columns], frame.values[np.ix_(rows, columns)]
        if frame.sentinels is not None:
            values[frame.sentinels[np.ix_(rows, columns)]] = np.nan
        lasts, waits = lasts_until_next(times, values), np.diff(times)
        if lasts is None and COARSE_STEP <= step < np.median(waits) / SLOW < LATE_STEPS * step:
            lasts = np.tile(waits < LATE_STEPS * step, (len(rows), 1))
        if lasts is not None:
            breaks = np.append(frame.times[is_break], np.iinfo(np.int64).max)
            until = np.minimum(times[1:], breaks[np.searchsorted(breaks, times[:-1])])
            ends = np.where(lasts, until, np.minimum(until, times[:-1] + step))
            ends = np.column_stack([ends, np.full(len(rows), times[-1] + step)])
            slots, means = _means(times, ends, values, even_step(step))
            evened.append(replace(frame.take(rows), times=slots, values=means, sentinels=None))
            steady[rows] = False
    return (frame.take(np.flatnonzero(steady)) if evened else frame), evened


def even_step(step: int) -> int:
    """The step at which uneven rows are stored, given their commonest."""
    return step if HOUR % step == 0 else SHORTEST_STEP


def _suspects(frame: Frame, present: Mask) -> Iterator[tuple[Integers, Integers]]:
    """The channels that may be uneven, as their rows and their columns, by shared stamps."""
    counts = count_by_row(present)
    add_up = [name.quantity.is_amount or name.quantity.is_counter for name in frame.channels]
    suspect = (counts >= MIN_ROWS) & ~np.array(add_up, np.bool_)
    # The mean of two codes is no code.
    suspect &= [name.quantity is not Quantity.STATUS for name in frame.channels]
    if len(present) > MAX_CHANNELS_FOR_PLATEAUS and not may_be_uneven(frame.times):
        suspect &= count_by_row(present[:, 1:] > present[:, :-1]) > counts / 20
    return by_shared_stamps(present, np.flatnonzero(suspect))


def _means(
    times: Integers, ends: Integers, values: Floats, step: int
) -> tuple[Integers, NDArray[np.float64]]:
    """Average values that last from `times` until `ends`, in the slots that they half cover."""
    # Only slots near a reading, since a file may have years between two of them.
    firsts, lasts = times // step, ends.max(axis=0) // step
    counts = lasts - firsts + 1
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    slots = np.unique(np.repeat(firsts, counts) + places) * step
    means = np.full((len(values), len(slots)), np.nan)
    for row, (until, held) in enumerate(zip(ends, values, strict=True)):
        knots = np.column_stack([times, until]).ravel()
        seconds = (until - times) * ~np.isnan(held)
        covered, summed = (
            np.diff(np.interp([slots, slots + step], knots, _running(amounts)), axis=0)[0]
            for amounts in (seconds, seconds * np.nan_to_num(held))
        )
        np.divide(summed, covered, out=means[row], where=covered >= step / 2)
    return slots, means.round(6)


def _running(amounts: Floats) -> Floats:
    """The sum so far, at the start and at the end of each amount."""
    return np.append(0, np.cumsum(amounts)).repeat(2)[1:-1]
