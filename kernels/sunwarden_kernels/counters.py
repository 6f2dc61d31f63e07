"""Energy from counters that reset, wrap, stall, read zero and get replaced."""

from dataclasses import dataclass, replace
from math import inf, isnan, nan
from typing import Self

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.glossary import HOUR

# Registers of 16 or 32 bits, signed or not, and displays that run out of digits; in Wh to kWh.
WRAPS = sorted(
    {2.0**bits / 10**decimals for bits in (16, 31, 32) for decimals in range(4)}
    | {10.0**digits for digits in range(3, 10)}
)
# Times the nameplate; or without one, times the fastest rise so far. More is no production.
MOST, MOST_UNRATED = 2, 20
# After standing still, a rise this much faster is the counter catching up.
CATCHING_UP, CATCHING_UP_UNRATED = 1.5, 3
# Counters move in whole units, so one reading may bring this much however short the time.
COARSEST_KWH = 1.0
# With nothing else to go by, a total that leaps from zero past this was only hidden.
FIRST_RISE_KWH = 1000
# A daily counter that is first read later than this after sunrise is taken to have been reset.
MORNING_SECONDS = 2 * HOUR


@dataclass
class Counter:
    """The state of one counter, kept from one day to the next. Values are in kWh."""

    value: float = nan
    time: int = 0
    # When it last moved, for a logger that repeats the old value while it hears nothing.
    moved_time: int = 0
    # A reading that does not follow from `value`. It is believed once the next continues from it.
    doubted: float = nan
    doubted_time: int = 0
    fastest_kw: float = 0
    resolution: float = inf


@dataclass(frozen=True)
class Rises:
    """The energy that a counter gained, span by span.

    The counter rose by `kwh` from `since` to `until`. The spans ascend, and do not overlap.
    """

    kwh: Floats
    since: Integers
    until: Integers
    resolution: float

    def within(self, seconds: float) -> Self:
        """Keep only the spans that last `seconds` or less."""
        short = self.until - self.since <= seconds
        return replace(self, kwh=self.kwh[short], since=self.since[short], until=self.until[short])

    def spread_over(self, edges: Integers) -> tuple[Floats, Floats]:
        """Share the energy out between `edges`, which are epoch seconds.

        Returns each interval's kWh, and how many of its seconds the spans cover.
        """
        if not self.kwh.size:
            return np.zeros(len(edges) - 1), np.zeros(len(edges) - 1)
        times = np.column_stack([self.since, self.until]).ravel()

        def between_edges(amounts: Floats | Integers) -> Floats:
            running = np.append(0, np.cumsum(amounts)).repeat(2)[1:-1]
            return np.diff(np.interp(edges, times, running))

        return between_edges(self.kwh), between_edges(self.until - self.since)


@dataclass(frozen=True)
class _Bounds:
    max_kw: float
    catching_up_kw: float


def rises(
    counter: Counter,
    values: Floats,
    times: Integers,
    rated_kw: float,
    resets_daily: bool,
    sunrise: int,
) -> Rises:
    """Turn one day of a counter's readings into energy.

    Parameters
    ----------
    counter : the state from the day before, or a new `Counter()`. It is updated.
    values : (readings,), kWh, with NaN for no reading
    times : (readings,), ascending epoch seconds
    rated_kw : the device's nameplate, or NaN if it is not declared
    resets_daily : whether the counter starts each day from zero
    sunrise : epoch seconds

    Returns
    -------
    The rises that can be production. A reset, a wrap or a new meter adds no false energy.
    """
    known = ~np.isnan(values)
    values, times = values[known], times[known]
    bounds = _bounds(counter, values, times, rated_kw)
    if (
        resets_daily
        and values.size
        and not _continues_yesterday(counter, values[0], times[0], sunrise)
    ):
        counter.value, counter.doubted = 0, nan
        counter.time = counter.moved_time = min(sunrise, int(times[0])) - HOUR
    kwh, since = np.full(len(values), nan), times.copy()
    for place, (value, time) in enumerate(zip(values.tolist(), times.tolist(), strict=True)):
        at_night = resets_daily and time <= sunrise
        kwh[place], since[place] = _advance(counter, value, time, bounds, at_night)
        if not place and _advance_if_steady(counter, values, times, bounds):
            kwh[1:], since[1:] = np.diff(values), times[:-1]
            break
    # A rise that caught up takes in the readings at which the counter seemed to stand still.
    next_start = np.append(np.minimum.accumulate(since[::-1])[::-1][1:], inf)[: len(times)]
    counted = ~np.isnan(kwh) & (times <= next_start)
    kwh, since, times = kwh[counted], since[counted], times[counted]
    if (rising := kwh > 0).any():
        rates = kwh[rising] * HOUR / (times - since)[rising]
        counter.fastest_kw = max(counter.fastest_kw, float(np.quantile(rates, 0.9)))
        counter.resolution = min(counter.resolution, float(kwh[rising].min()))
    return Rises(kwh, since, times, counter.resolution if counter.resolution < inf else 0)


def _bounds(counter: Counter, values: Floats, times: Integers, rated_kw: float) -> _Bounds:
    rates = (np.diff(values) * HOUR / np.diff(times))[values[:-1] > 0]
    rates = rates[rates > 0]
    usual = max(counter.fastest_kw, float(np.quantile(rates, 0.75)) if len(rates) > 4 else 0)
    if rated_kw > 0:
        # The readings overrule a nameplate that they contradict all day long.
        return _Bounds(MOST * max(rated_kw, usual), CATCHING_UP * max(rated_kw, usual))
    return _Bounds(MOST_UNRATED * usual or inf, CATCHING_UP_UNRATED * usual or inf)


def _continues_yesterday(counter: Counter, first: float, time: int, sunrise: int) -> bool:
    """Whether a daily counter still stands on yesterday's count at its first reading of today."""
    if isnan(counter.value):
        # What it shows before dawn was made on a day that we did not see.
        return time <= sunrise
    soon = time <= sunrise + MORNING_SECONDS and time - counter.time < 24 * HOUR
    return time - counter.time <= HOUR or time <= sunrise or (soon and first >= counter.value)


def _advance_if_steady(counter: Counter, values: Floats, times: Integers, bounds: _Bounds) -> bool:
    """Take the counter to the day's end at once, if it only rises, and plausibly."""
    steps = np.diff(values)
    max_rise = np.minimum(bounds.catching_up_kw * np.diff(times) / HOUR, FIRST_RISE_KWH)
    if counter.time != times[0] or not ((steps >= 0) & (steps <= max_rise)).all():
        return False
    counter.value, counter.time = float(values[-1]), int(times[-1])
    counter.moved_time = int(times[1:][steps > 0].max(initial=counter.moved_time))
    return True


def _advance(
    counter: Counter, value: float, time: int, bounds: _Bounds, at_night: bool
) -> tuple[float, int]:
    """Apply one reading. Returns the rise in kWh, NaN if in doubt, and when it began."""

    def room(start: int, kw: float = bounds.max_kw) -> float:
        return kw * (time - start) / HOUR + COARSEST_KWH

    rise, since = value - counter.value, counter.time
    unhidden = counter.value == 0 and bounds.max_kw == inf and value > FIRST_RISE_KWH
    if isnan(rise):
        since = time
    elif at_night and (rise < 0 or time - since > 24 * HOUR):
        rise = 0
    elif 0 <= rise <= room(counter.moved_time) and not unhidden:
        if rise > room(counter.time, bounds.catching_up_kw):
            since = counter.moved_time
    elif 0 < (onward := value - counter.doubted) <= room(counter.doubted_time):
        restart = _across_restart(counter.value, counter.doubted, room(counter.time))
        rise, since = (
            (onward, counter.doubted_time) if isnan(restart) else (onward + restart, since)
        )
    else:
        counter.doubted, counter.doubted_time = value, time
        return nan, time
    if value != counter.value:
        counter.moved_time = time
    counter.value, counter.time, counter.doubted = value, time, nan
    return rise, since


def _across_restart(before: float, after: float, room: float) -> float:
    """The energy between two readings across a reset or a wrap; NaN for another counter."""
    if not 0 <= after <= min(room, before / 2):
        return nan
    to_wrap = next((wrap - before for wrap in WRAPS if wrap > before), inf)
    wrapped = after + to_wrap <= room and to_wrap < before / 10
    return after + to_wrap if wrapped else after
