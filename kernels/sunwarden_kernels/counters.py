"""Energy from counters that reset, wrap, stall, read zero and get replaced."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf, isnan, nan

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.glossary import HOUR

# Registers of 16 or 32 bits, signed or not, and displays that run out of digits; in Wh to kWh.
WRAPS = sorted(
    {2.0**bits / 10**decimals for bits in (16, 31, 32) for decimals in range(4)}
    | {10.0**digits for digits in range(3, 10)}
)
# Without a nameplate, a rise this many times the usual fastest is no production.
LEAP = 20
# Counters move in whole units, so one reading may bring this much however short the time.
COARSEST_KWH = 1.0
# A daily counter that is first read later than this after sunrise is taken to have been reset.
MORNING_SECONDS = 2 * HOUR


@dataclass
class Counter:
    """What must be remembered of one counter between days."""

    value: float = nan
    time: int = 0
    # A reading that does not follow from `value`. It is believed once the next continues from it.
    doubted: float = nan
    doubted_time: int = 0
    fastest_kw: float = 0
    # When it last moved, for a logger that repeats the old value while it hears nothing.
    moved_time: int = 0
    resolution: float = inf


@dataclass(frozen=True)
class Rises:
    """`kwh` is the energy since the reading before; `since` is when that was. NaN if unknown."""

    kwh: Floats
    since: Integers


def rises(
    counter: Counter,
    values: Floats,
    times: Integers,
    rated_kw: float,
    resets_daily: bool,
    sunrise: int,
) -> Rises:
    """Follow one day of a counter, and update `counter`. `rated_kw` is NaN when not declared."""
    kwh, since = np.full(len(values), nan), times.copy()
    places = np.flatnonzero(~np.isnan(values)).tolist()
    readings, stamps = values[places].tolist(), times[places].tolist()
    limit_kw = _limit_kw(counter, readings, stamps, rated_kw)
    if resets_daily and places and not _carries_on(counter, readings[0], stamps[0], sunrise):
        counter.value, counter.doubted = 0, nan
        counter.time = counter.moved_time = min(sunrise, stamps[0]) - HOUR
    for place, value, time in zip(places, readings, stamps, strict=True):
        at_night = resets_daily and time <= sunrise
        kwh[place], since[place] = _advance(counter, value, time, limit_kw, at_night)
    return Rises(kwh, since)


def _limit_kw(counter: Counter, readings: list[float], stamps: list[int], rated_kw: float) -> float:
    rates = sorted(
        (b - a) * HOUR / (end - start)
        for (a, start), (b, end) in pairwise(zip(readings, stamps, strict=True))
        if b > a > 0
    )
    usual = max(counter.fastest_kw, rates[len(rates) * 3 // 4] if len(rates) > 4 else 0)
    # The readings overrule a nameplate that they contradict all day long.
    return 2 * max(rated_kw, usual) if rated_kw > 0 else LEAP * usual or inf


def _carries_on(counter: Counter, first: float, time: int, sunrise: int) -> bool:
    """Whether a daily counter still stands on yesterday's count at its first reading of today."""
    if isnan(counter.value):
        # What it shows before dawn was made on a day that we did not see.
        return time <= sunrise
    soon = time <= sunrise + MORNING_SECONDS and time - counter.time < 24 * HOUR
    return time - counter.time <= HOUR or (soon and first >= counter.value)


def _advance(
    counter: Counter, value: float, time: int, limit_kw: float, at_night: bool
) -> tuple[float, int]:
    def room(start: int) -> float:
        return limit_kw * (time - start) / HOUR + COARSEST_KWH

    rise, since = value - counter.value, counter.time
    unproven_zero = counter.value == 0 and limit_kw == inf and value > WRAPS[2]
    if isnan(rise):
        rise, since, counter.moved_time = nan, time, time
    elif at_night and rise < 0:
        rise = 0
    elif 0 <= rise <= room(counter.moved_time) and not unproven_zero:
        if rise > room(counter.time):
            since = counter.moved_time
    elif (onward := value - counter.doubted) > 0 and onward <= room(counter.doubted_time):
        restart = _across_restart(counter.value, counter.doubted, room(counter.time))
        rise, since = (
            (onward, counter.doubted_time) if isnan(restart) else (onward + restart, since)
        )
    else:
        counter.doubted, counter.doubted_time = value, time
        return nan, time
    if rise > 0:
        counter.fastest_kw = max(counter.fastest_kw, rise * HOUR / max(time - since, HOUR))
        counter.resolution = min(counter.resolution, rise)
    if value != counter.value:
        counter.moved_time = time
    counter.value, counter.time, counter.doubted = value, time, nan
    return rise, since


def _across_restart(before: float, after: float, room: float) -> float:
    """The energy between two readings across a reset or a wrap; NaN for another counter."""
    if not 0 <= after <= room or after > before:
        return nan
    to_wrap = next((wrap - before for wrap in WRAPS if wrap > before), inf)
    return after + to_wrap if after > 0 and after + to_wrap <= min(room, before / 100) else after
