"""Puts a frame's readings on grids, day by day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise, starmap

import numpy as np
from numpy.typing import NDArray

from sunwarden.readings.blocks import EPOCH, Blocks, Grid, utc_day
from sunwarden.readings.step_changes import kept_steps
from sunwarden.sources.frames import Frame
from sunwarden.sources.timestamps.steps import (
    GAPS_TO_TELL_COARSER,
    SHORTEST_STEP,
    step_of_day,
    usual_gap,
)
from sunwarden_kernels.arrays import Floats, Mask, count_by_row, has_values
from sunwarden_kernels.glossary import DAY, HOUR, LIFETIME_COUNTERS, Flag, Quantity
from sunwarden_kernels.quality import day_totals
from sunwarden_kernels.uneven import LATE_STEPS

# A total that is read before this hour closes the day before.
EARLY_HOUR = 6
JITTER_SECONDS = 45
_ALL = slice(None)
# These are stored in full precision, and no value is made up for them.
_VERBATIM = (Quantity.STATUS, Quantity.OTHER)


@dataclass(frozen=True)
class _Rows:
    """Channels of a frame that are stored and combined alike."""

    channels: NDArray[np.int64]
    values: Floats
    flags: NDArray[np.uint8]
    quantity: Quantity

    def cut(self, rows: slice | Mask = _ALL, columns: slice | Mask = _ALL) -> "_Rows":
        # A day passes many checks, and each is quicker on readings that lie side by side.
        values = np.ascontiguousarray(self.values[rows][:, columns])
        flags = np.ascontiguousarray(self.flags[rows][:, columns])
        return _Rows(self.channels[rows], values, flags, self.quantity)


def to_blocks(
    frame: Frame, channels: NDArray[np.int64], step: int, zone: tzinfo
) -> Iterator[Blocks]:
    """Put a frame whose step is known on grids.

    `channels` are the ids of the frame's rows, and `step` is that of the whole file.
    """
    kept = kept_steps(frame.times)
    for rows in _alike(frame, channels):
        if rows.quantity in (Quantity.ENERGY, Quantity.IMPORT_ENERGY) and not frame.dates_only:
            rows = _without_repeated_totals(rows, frame.times, zone)
            rows = _without_closing_totals(rows, frame.times, step, zone)
        if step >= DAY or frame.dates_only:
            yield from _daily(rows, frame.times, None if frame.dates_only else zone)
            continue
        daily = _once_a_day(rows, frame.times)
        if daily.any():
            yield from _daily(rows.cut(daily), frame.times, zone)
            rows = rows.cut(~daily)
        # Cut half a step early, so that a stamp of 23:59:58 goes with the midnight that it means.
        days = (frame.times + min(step, 900) // 2) // DAY
        for run in _runs(days):
            yield from _by_step(rows.cut(columns=run), frame.times[run], step, kept[run])


def on_own_minutes(
    frame: Frame, channels: NDArray[np.int64], known_steps: dict[int, int], zone: tzinfo
) -> Iterator[Blocks]:
    """Put readings of an unproven step on grids. Each keeps its minute, bar a logger's jitter."""
    for alike in _alike(frame, channels):
        steps = np.array([known_steps.get(id, SHORTEST_STEP) for id in alike.channels.tolist()])
        for step in np.unique(steps).tolist():
            rows = alike.cut(steps == step)
            if step == DAY:
                yield from _daily(rows, frame.times, zone)
                continue
            times = np.maximum.accumulate(own_minutes(frame.times, step))
            for run in _runs(times // DAY):
                spacing = int(np.gcd.reduce(times[run], initial=HOUR))
                yield from _on_grid(rows.cut(columns=run), times[run], spacing)


def own_minutes(times: NDArray[np.int64], step: int) -> NDArray[np.int64]:
    """Move each stamp to its step's slot if only jitter parts them, and else to its minute."""
    slots, minutes = ((times + n // 2) // n * n for n in (step, SHORTEST_STEP))
    return np.where(np.abs(times - slots) <= JITTER_SECONDS, slots, minutes)


def is_double(quantity: Quantity) -> bool:
    """Tell whether its readings are stored as float64."""
    return quantity.is_counter or quantity in _VERBATIM


def _alike(frame: Frame, channels: NDArray[np.int64]) -> Iterator[_Rows]:
    special = {quantity for quantity in Quantity if quantity.is_amount or quantity.is_counter}
    special.update(_VERBATIM)
    kinds = [n.quantity if n.quantity in special else Quantity.AC_POWER for n in frame.channels]
    for kind in dict.fromkeys(kinds):
        chosen = np.array([other is kind for other in kinds])
        rows = slice(None) if chosen.all() else chosen
        dtype = np.float64 if is_double(kind) else np.float32
        # Beyond its range a float32 would be infinite; the limits flag such a value anyway.
        with np.errstate(over="ignore"):
            values: Floats = frame.values[rows].astype(dtype, order="C")
        np.clip(values, np.finfo(np.float32).min, np.finfo(np.float32).max, out=values)
        flags = np.zeros(values.shape, np.uint8)
        if frame.sentinels is not None:
            flags[frame.sentinels[rows] & ~np.isnan(values)] = Flag.SENTINEL
        yield _Rows(channels[rows], values, flags, kind)


def _without_repeated_totals(rows: _Rows, times: NDArray[np.int64], zone: tzinfo) -> _Rows:
    """In a column of daily energy, leave out a total that its day has already had."""
    counts = np.count_nonzero(~np.isnan(rows.values), axis=1)
    for row in np.flatnonzero((counts > 2) & (counts <= 3 * (np.ptp(times) // DAY + 1))):
        places = np.flatnonzero(~np.isnan(rows.values[row]))
        days = np.array([datetime.fromtimestamp(t, zone).toordinal() for t in times[places]])
        # The second row may come just after midnight.
        is_near = (np.diff(days) == 0) | (np.diff(times[places]) < HOUR)
        again = is_near & (np.diff(rows.values[row, places]) == 0)
        if np.ptp(times[places]) > DAY / 2 and days[-1] > days[0]:
            rows.values[row, places[1:][again]] = np.nan
    return rows


def _without_closing_totals(
    rows: _Rows, times: NDArray[np.int64], step: int, zone: tzinfo
) -> _Rows:
    """Leave out a day's sum that is stamped 23:59, whose slot would be the next day's first."""
    for place in np.flatnonzero((times % 900 >= 900 - 60) & (SHORTEST_STEP < step < DAY)).tolist():
        moment = datetime.fromtimestamp(times[place], zone)
        if (moment.hour, moment.minute) == (23, 59):
            first = np.searchsorted(times, moment.replace(hour=0, minute=0, second=0).timestamp())
            is_total = day_totals(rows.values[:, first : place + 1])[:, -1]
            rows.values[is_total, place] = np.nan
    return rows


def _once_a_day(rows: _Rows, times: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Columns of daily energy in a file that is otherwise finer."""
    daily = np.zeros(len(rows.channels), np.bool_)
    if rows.quantity not in (Quantity.AC_POWER, *_VERBATIM):
        present = ~np.isnan(rows.values)
        counts = present.sum(axis=1)
        for row in np.flatnonzero((counts >= 2) & (counts <= np.ptp(times) // DAY + 2)):
            daily[row] = np.diff(times[present[row]]).min() > 0.8 * DAY
    return daily


def _daily(rows: _Rows, times: NDArray[np.int64], zone: tzinfo | None) -> Iterator[Blocks]:
    days = times // DAY
    if zone is not None:
        shift = timedelta(hours=EARLY_HOUR if rows.quantity in LIFETIME_COUNTERS else 0)
        dates = [(datetime.fromtimestamp(t, zone) - shift).date() for t in times.tolist()]
        days = np.array([(day - EPOCH).days for day in dates])
    yield from _on_grid(rows, days * DAY, DAY)


def _by_step(
    rows: _Rows, times: NDArray[np.int64], file_step: int, kept: NDArray[np.int64]
) -> Iterator[Blocks]:
    """A part of the day that `kept` a coarser step gets its own grid, or it would be gaps."""
    step = step_of_day(times, file_step)
    if not (is_coarser := kept >= LATE_STEPS * step).any():
        yield from _within_day(rows, times, step)
        return
    steps = np.where(is_coarser, kept, step)
    for own in np.unique(steps).tolist():
        yield from _within_day(rows.cut(columns=steps == own), times[steps == own], own)


def _within_day(rows: _Rows, times: NDArray[np.int64], step: int) -> Iterator[Blocks]:
    """Each channel goes by its own stamps: columns of one file may differ in step."""
    present = ~np.isnan(rows.values)
    if not present.any():
        return
    adjacent, counts = count_by_row(present[:, 1:] & present[:, :-1]), count_by_row(present)
    steps = np.where(counts > 0, step, 0)
    for row in np.flatnonzero((counts > GAPS_TO_TELL_COARSER // 2) & (adjacent < counts / 2)):
        stamps = times[present[row]]
        # Its own step must leave no two readings in one slot.
        if (gap := usual_gap(stamps)) and step < gap < DAY and np.diff(stamps).min() > 0.75 * gap:
            steps[row] = gap
    for own_step in np.unique(steps[steps > 0]).tolist():
        chosen = steps == own_step
        columns = present[chosen].any(axis=0)
        part = rows if chosen.all() and columns.all() else rows.cut(chosen, columns)
        slots = _snapped(times[columns], own_step)
        if rows.quantity is Quantity.AC_POWER and (slots != times[columns]).any():
            part, slots = _without_skipped_slots(part, times[columns], slots, own_step)
        yield from _on_grid(part, slots, own_step)


def _without_skipped_slots(
    rows: _Rows, times: NDArray[np.int64], slots: NDArray[np.int64], step: int
) -> tuple[_Rows, NDArray[np.int64]]:
    """A slightly slow logger skips a slot now and then. Give that its neighbours' mean."""
    columns = np.arange(len(times))
    latest = np.maximum.accumulate(np.where(np.isnan(rows.values), 0, columns), axis=1)[:, :-1]
    good = np.where(rows.flags == 0, rows.values, np.nan)
    means = (np.take_along_axis(good, latest, axis=1) + good[:, 1:]) / 2
    is_late = times[1:] - times[latest] < LATE_STEPS * step
    skipped = is_late & (slots[1:] - slots[latest] == 2 * step) & ~np.isnan(means)
    if not (after := skipped.any(axis=0)).any():
        return rows, slots
    slots = np.append(slots, slots[1:][after] - step)
    values = np.hstack([rows.values, np.where(skipped, means, np.nan)[:, after]])
    flags = np.hstack([rows.flags, np.zeros_like(skipped[:, after], np.uint8)])
    order = np.argsort(slots, kind="stable")
    return _Rows(rows.channels, values[:, order], flags[:, order], rows.quantity), slots[order]


def _snapped(times: NDArray[np.int64], step: int) -> NDArray[np.int64]:
    """Each stamp's slot. Whole minutes stay, and so does the phase of a coarse step."""
    if not (np.diff(times) % step).any() and not (times[0] % step and times[0] % 60):
        return times
    if np.diff(times).size and np.median(np.diff(times)) < 0.75 * step:
        return times // step * step
    angles = times % step * (2 * np.pi / step)
    phase = round(np.angle(np.exp(1j * angles).sum()) * step / (2 * np.pi))
    slots = (times - phase + step // 2) // step * step
    if step <= 900 and HOUR % step == 0:
        return slots
    unit = 300 if step % 900 == 0 else 30
    return slots + round(phase / unit) * unit


def _on_grid(rows: _Rows, times: NDArray[np.int64], step: int) -> Iterator[Blocks]:
    if (np.diff(times) == 0).any():
        rows, times = _combined(rows, times)
    for run in _runs(times // DAY):
        first = int(times[run.start])
        grid = Grid(utc_day(first), step, first % DAY % step)
        values, flags = rows.values[:, run], rows.flags[:, run]
        if len(times[run]) < grid.slots:
            slots = (times[run] - grid.start) // step
            values = np.full((len(rows.channels), grid.slots), np.nan, values.dtype)
            flags = np.zeros(values.shape, np.uint8)
            values[:, slots], flags[:, slots] = rows.values[:, run], rows.flags[:, run]
        filled = has_values(values)
        if filled.any():
            yield Blocks(grid, rows.channels, values, flags).take(filled)


def _combined(rows: _Rows, times: NDArray[np.int64]) -> tuple[_Rows, NDArray[np.int64]]:
    """Readings that share a slot: energy adds up, the last count or code stands, others average."""
    slots, starts = np.unique(times, return_index=True)
    present = ~np.isnan(rows.values)
    good = present & (rows.flags == 0)
    counts = np.add.reduceat(good, starts, axis=1, dtype=np.int64)
    # A flagged value is kept only where its slot has nothing better.
    usable = np.where(np.repeat(counts > 0, np.diff([*starts, len(times)]), axis=1), good, present)
    last = np.maximum.reduceat(np.where(usable, np.arange(len(times)), -1), starts, axis=1)
    values = np.where(last >= 0, np.take_along_axis(rows.values, last, axis=1), np.nan)
    flags = np.where(last >= 0, np.take_along_axis(rows.flags, last, axis=1), 0)
    if not rows.quantity.is_counter and rows.quantity is not Quantity.STATUS:
        sums = np.add.reduceat(np.where(good, rows.values, 0), starts, axis=1, dtype=np.float64)
        divisor = 1 if rows.quantity.is_amount else np.maximum(counts, 1)
        values = np.where(counts > 0, sums / divisor, values)
    values = values.astype(rows.values.dtype)
    return _Rows(rows.channels, values, flags.astype(np.uint8), rows.quantity), slots


def _runs(labels: NDArray[np.int64]) -> Iterator[slice]:
    """Yield the stretches over which the label stays the same."""
    ends = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
    return starmap(slice, pairwise(ends))
