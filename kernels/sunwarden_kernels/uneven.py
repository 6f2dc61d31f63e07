"""For how long readings last that come at no steady step, as in a log of changes.

A reading stands for one step. Where rows are uneven, it stands until the next row instead, unless
the wait for that row was a real gap.
"""

from collections.abc import Iterator

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles
from sunwarden_kernels.glossary import HOUR
from sunwarden_kernels.series import Series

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
# A deadband shows in at least this share of the waits by day, and in one of the first channels.
MIN_RESTS, CHANNELS_FOR_DEADBAND = 0.03, 4
# After a rest, a value has moved by up to this many times the usual or the least change.
ONE_CHANGE = 2.5
# A steady logger's waits stray from its step by this share, or by these seconds.
TOLERANCE, JITTER_SECONDS = 0.12, 10
# A row that comes within this many steps of the one before is only late: none is missing.
LATE_STEPS = 1.5


def by_shared_stamps(present: Mask, rows: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Group these rows by the columns in which they are present. Yields the rows and columns."""
    alike: dict[bytes, list[int]] = {}
    for row in rows.tolist():
        alike.setdefault(present[row].tobytes(), []).append(row)
    return ((np.array(same), np.flatnonzero(present[same[0]])) for same in alike.values())


def may_be_uneven(times: Integers) -> bool:
    return _unevenness(np.diff(times)) >= UNEVEN_IN_FIXED_CHANGES


def fill_between_readings(
    samples: Singles, devices: Integers, middles: Integers, all_series: list[Series]
) -> None:
    """Fill the samples that fall between uneven readings, in place.

    Readings that are pushed one by one keep their own minutes, and so are spread over many series.
    `samples` has a row for each of the sorted `devices`, and a column for each of the `middles`.
    """
    owners, counts = np.unique(np.concatenate([s.devices for s in all_series]), return_counts=True)
    if not (owners := np.intersect1d(owners[counts > 1], devices)).size:
        return
    times = np.unique(
        np.concatenate([s.times[~np.isnan(s.values).all(axis=0)] for s in all_series])
    )
    values = np.full((len(owners), len(times)), np.nan, np.float32)
    steps = np.zeros(values.shape, np.int32)
    for series in all_series:
        rows, columns = np.nonzero(
            ~np.isnan(series.values) & np.isin(series.devices, owners)[:, None]
        )
        at = (
            np.searchsorted(owners, series.devices[rows]),
            np.searchsorted(times, series.times[columns]),
        )
        values[at], steps[at] = series.unflagged[rows, columns], series.step
    for rows, columns in by_shared_stamps(steps > 0, np.arange(len(owners))):
        own, stamps, step = values[np.ix_(rows, columns)], times[columns], steps[rows[0], columns]
        lasts = np.zeros(own.shape, np.bool_)
        lasts[:, :-1] = np.diff(stamps) < LATE_STEPS * np.maximum(step[1:], step[:-1])
        if len(stamps) >= MIN_ROWS and (held := lasts_until_next(stamps, own)) is not None:
            lasts[:, :-1] |= held
        # Before the first reading this is the last one, which does not last.
        latest = np.searchsorted(stamps, middles, "right") - 1
        places = np.searchsorted(devices, owners[rows])
        is_filled = np.isnan(samples[places]) & lasts[:, latest]
        samples[places] = np.where(is_filled, own[:, latest], samples[places])


def lasts_until_next(times: Integers, values: Floats) -> Mask | None:
    """Whether each reading but the last stands until the next. None for a steady log.

    `values` has a row for each channel that was logged at these `times`.
    """
    waits, changes = np.diff(times), np.abs(np.diff(values))
    unevenness = _unevenness(waits)
    is_of_changes = (changes == 0).all(axis=0).mean() < MAX_REPEATS
    has_deadband = any(_has_deadband(waits, row) for row in values[:CHANNELS_FOR_DEADBAND])
    is_of_changes |= has_deadband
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
    if not has_deadband and (
        unevenness < UNEVEN_IN_FIXED_CHANGES or (unevenness < UNEVEN and not _are_fixed(changes))
    ):
        return (plateaus | (waits <= LATE_STEPS * np.median(waits))) if plateaus.any() else None
    # After a rest the value has moved on by one change. After a gap it is anywhere.
    longest = np.where(held > HIGH_SHARE * highest, RESTING_HIGH, RESTING)
    rested = (changes <= ONE_CHANGE * _usual(changes)) & (waits <= longest)
    lasts: Mask = ordinary | plateaus | rested | ((held == 0) & (waits <= RESTING_AT_ZERO))
    return lasts


def _has_deadband(waits: Integers, values: Floats) -> bool:
    """Whether rows lack only where the value moved by less than some threshold.

    Then hardly any change is smaller than those that end the longer waits. In a steady log many
    are, and a longer wait brings a larger change.
    """
    by_day = (values[:-1] > 0) & (values[1:] > 0) & (waits <= RESTING)
    if np.count_nonzero(by_day) < MIN_ROWS:
        return False
    waits, changes = waits[by_day], np.abs(np.diff(values))[by_day]
    is_rest = waits > LATE_STEPS * np.quantile(waits, 0.1)
    if np.count_nonzero(is_rest) < max(MIN_RESTS * len(waits), MIN_ROWS / 4):
        return False
    after_rest, others = np.median(changes[is_rest]), changes[~is_rest]
    least = np.quantile(others, MAX_REPEATS)
    return bool(0 < after_rest <= min(ONE_CHANGE * least, LATE_STEPS * np.median(others)))


def _usual(changes: Floats) -> Floats:
    return np.array([[np.median(row[row > 0]) if (row > 0).any() else 0] for row in changes])


def _are_fixed(changes: Floats) -> bool:
    """Whether most changes are of one size, as when a value is logged in steps of 100 W."""
    usual = _usual(changes)
    return bool((np.abs(changes - usual) < usual / 20).mean() > 1 / 2)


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
