"""Fills the time between uneven rows, as in a log that writes a row only when a value changes.

A reading stands for one step. Where rows come at no steady step, it stands until the next row
instead, unless the wait for that row was a real gap.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sunwarden.sources.frames import Frame
from sunwarden.sources.timestamps.steps import SHORTEST_STEP, TOLERANCE
from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.glossary import HOUR

MIN_ROWS = 24
# Shares of the waits that differ from the wait before. A steady log that lacks rows has a few.
UNEVEN, UNEVEN_IN_FIXED_CHANGES = 0.3, 0.1
# A log of changes repeats a value only when its logger restarts.
MAX_REPEATS = 0.02
# A wait is ordinary up to this many times the length that nine in ten stay under.
ORDINARY_WAIT = 2
# In a log of changes: for how long any value may rest, and for how long a high one or zero may.
RESTING, RESTING_HIGH, RESTING_AT_ZERO = 2 * HOUR, 12 * HOUR, 20 * HOUR
HIGH_SHARE = 0.2
JITTER_SECONDS = 10
# In a wider file, plateaus are not looked for, since that takes a pass for each channel.
MAX_CHANNELS_FOR_PLATEAUS = 64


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
        if (lasts := _lasts_until_next(times, values)) is not None:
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
    counts = present.sum(axis=1)
    suspect = (counts >= MIN_ROWS) & [name.quantity.unit != "kWh" for name in frame.channels]
    if len(present) > MAX_CHANNELS_FOR_PLATEAUS and _unevenness(np.diff(frame.times)) < 0.1:
        suspect &= np.count_nonzero(present[:, 1:] > present[:, :-1], axis=1) > counts / 20
    alike: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(suspect).tolist():
        alike.setdefault(present[row].tobytes(), []).append(row)
    return ((np.array(rows), np.flatnonzero(present[rows[0]])) for rows in alike.values())


def _lasts_until_next(times: Integers, values: Floats) -> Mask | None:
    """Whether each reading but the last stands until the next. None for a steady log."""
    waits, changes = np.diff(times), np.abs(np.diff(values))
    unevenness = _unevenness(waits)
    is_of_changes = (changes == 0).all(axis=0).mean() < MAX_REPEATS
    if unevenness < UNEVEN_IN_FIXED_CHANGES and not is_of_changes:
        return None
    ordinary = waits <= ORDINARY_WAIT * np.quantile(waits, 0.9)
    held, highest = values[:, :-1], np.fmax.reduce(values, axis=1, keepdims=True)
    if not is_of_changes:
        is_uneven = unevenness > UNEVEN and not _keeps_a_step(waits)
        return np.broadcast_to(ordinary, held.shape) if is_uneven else None
    # An inverter at its limit gives the very same value on one day after another.
    plateaus = (held == highest) & ~ordinary & (waits <= RESTING_HIGH)
    plateaus &= (plateaus.sum(axis=1, keepdims=True) > 1) & (changes > 0).any(axis=1, keepdims=True)
    usual = np.array([[np.median(row[row > 0]) if (row > 0).any() else 0] for row in changes])
    in_fixed_changes = (np.abs(changes - usual) < usual / 20).mean() > 1 / 2
    if unevenness < (UNEVEN_IN_FIXED_CHANGES if in_fixed_changes else UNEVEN):
        return (plateaus | (waits <= 1.5 * np.median(waits))) if plateaus.any() else None
    # After a rest the value has moved on by one change. After a gap it is anywhere.
    longest = np.where(held > HIGH_SHARE * highest, RESTING_HIGH, RESTING)
    rested = (changes <= 2.5 * usual) & (waits <= longest)
    lasts: Mask = ordinary | plateaus | rested | ((held == 0) & (waits <= RESTING_AT_ZERO))
    return lasts


def _unevenness(waits: Integers) -> float:
    """The share of waits that differ from the one before by more than a slow logger's do."""
    shorter = np.minimum(waits[1:], waits[:-1])
    slack = np.maximum(2 * TOLERANCE * shorter, JITTER_SECONDS)
    return float((np.abs(np.diff(waits)) > slack).mean())


def _keeps_a_step(waits: Integers) -> bool:
    """Whether the waits are whole multiples of one step, so that the longer ones lack rows."""
    shortest = np.quantile(waits, 0.1)
    step = np.median(waits[(waits >= shortest) & (waits < 1.5 * shortest)])
    off = np.abs(waits - np.rint(waits / step) * step)
    return bool((off <= TOLERANCE * step).mean() > 0.9)


def _means(times: Integers, ends: Integers, values: Floats, step: int) -> tuple[Integers, Floats]:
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
