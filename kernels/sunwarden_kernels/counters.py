"""Energy from counters that reset, wrap, stall, fall, repeat themselves and get replaced."""

from dataclasses import dataclass, replace
from math import inf, isnan, nan
from typing import Self

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.glossary import DAY, HOUR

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
# A rise this many times faster than the one before it is a leap, which may be no production.
_LEAP = 4
# A site's total is taken to have no more parts than this, of which one may drop out and return.
_MAX_PARTS = 50
# A leap within this share of a day's total is that total once more.
_SAME_TOTAL = 0.005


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
    # The speed of its last move.
    last_kw: float = 0
    # What it has counted step by step since the day began, and on the day before.
    today_kwh: float = 0
    yesterday_kwh: float = 0
    # A sum of inverters falls when one drops out: from what, when, and how much is still missing.
    fell_from: float = nan
    fell_time: int = 0
    missing_kwh: float = 0
    # All that it has leapt by in repeating a day's total.
    repeated_kwh: float = 0
    # The factor that brings its readings to one unit, and its best day's pace in that unit.
    scale: float = 1
    pace_kw: float = 0
    # Energy that was booked from logged power while it stood still.
    credited: float = 0
    # On how many days it went over to a larger unit at 1,000, as a display does.
    ranged_days: int = 0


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
    first_time: int
    sunrise: int
    resets_daily: bool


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
    if resets_daily and (stale := _left_from_yesterday(values, times, sunrise)).any():
        values, times = values[~stale], times[~stale]
    first_time = int(times[0]) if times.size else 0
    bounds = _Bounds(
        *pace_limits(counter, values, times, rated_kw), first_time, sunrise, resets_daily
    )
    if values.size:
        _begin_day(counter, values[0], bounds)
    kwh, since = np.full(len(values), nan), times.copy()
    for place, (value, time) in enumerate(zip(values.tolist(), times.tolist(), strict=True)):
        kwh[place], since[place] = _advance(counter, value, time, bounds)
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


def _left_from_yesterday(values: Floats, times: Integers, sunrise: int) -> Mask:
    """Mark a daily counter's readings before sunrise that would pass for today's count."""
    night = times <= sunrise
    if 0 < (count := np.count_nonzero(night)) < len(times):
        # With no reading in the morning, its reset goes unseen.
        if times[count] > sunrise + MORNING_SECONDS and values[0] == values[count - 1] > 0:
            return night
        # After its reset it replays old counts, and is back by dawn.
        if values[0] <= values[count]:
            return night & (values > values[count])
    return np.zeros_like(night)


def pace_limits(
    counter: Counter, values: Floats, times: Integers, rated_kw: float
) -> tuple[float, float]:
    """The most kW that the counter can show, and the most without catching up."""
    rates = (np.diff(values) * HOUR / np.diff(times))[values[:-1] > 0]
    rates = rates[rates > 0]
    usual = max(counter.fastest_kw, float(np.quantile(rates, 0.75)) if len(rates) > 4 else 0)
    if rated_kw > 0:
        # The readings overrule a nameplate that they contradict all day long.
        return MOST * max(rated_kw, usual), CATCHING_UP * max(rated_kw, usual)
    return MOST_UNRATED * usual or inf, CATCHING_UP_UNRATED * usual or inf


def _begin_day(counter: Counter, first: float, bounds: _Bounds) -> None:
    time, sunrise = bounds.first_time, bounds.sunrise
    counter.yesterday_kwh = counter.today_kwh if time - counter.time < DAY else 0
    counter.today_kwh = 0
    if bounds.resets_daily or time - counter.fell_time > DAY:
        counter.missing_kwh = 0
    if bounds.resets_daily and not _continues_yesterday(counter, first, time, sunrise):
        counter.value, counter.doubted = 0, nan
        counter.time = counter.moved_time = min(sunrise, time) - HOUR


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
    # One step that is a large part of a day may be a total once more, or a part that returns.
    largest = steps.max(initial=0)
    is_large = largest > steps.sum() / 3 or largest >= counter.yesterday_kwh * 0.99 > 0
    if is_large or counter.missing_kwh:
        return False
    if (moves := np.flatnonzero(steps)).size:
        counter.last_kw = float(steps[moves[-1]] * HOUR / np.diff(times)[moves[-1]])
    counter.today_kwh += float(steps.sum())
    counter.value, counter.time = float(values[-1]), int(times[-1])
    counter.moved_time = int(times[1:][steps > 0].max(initial=counter.moved_time))
    return True


def _advance(counter: Counter, value: float, time: int, bounds: _Bounds) -> tuple[float, int]:
    """Apply one reading. Returns the rise in kWh, NaN if in doubt, and when it began."""

    def room(start: int, kw: float = bounds.max_kw) -> float:
        return kw * (time - start) / HOUR + COARSEST_KWH

    rise, since = value - counter.value, counter.time
    at_night = bounds.resets_daily and time <= bounds.sunrise
    unhidden = counter.value == 0 and bounds.max_kw == inf and value > FIRST_RISE_KWH
    is_leap = rise > 0 and rise > _step_kwh(counter, counter.last_kw, min(time - since, HOUR))
    if isnan(rise):
        since = time
    elif at_night and (rise < 0 or time - since > 24 * HOUR):
        rise = 0
    elif is_leap and _repeats_a_total(counter, value, time, bounds):
        counter.repeated_kwh += rise
        rise = 0
    elif is_leap and 0 < counter.missing_kwh < _MAX_PARTS * rise < _MAX_PARTS * (
        counter.missing_kwh + room(counter.fell_time)
    ):
        rise, since = _return_of_a_part(counter, value, bounds)
    elif 0 <= rise <= room(counter.moved_time) and not unhidden:
        if rise > room(counter.time, bounds.catching_up_kw):
            since = counter.moved_time
        elif rise:
            counter.last_kw = rise * HOUR / (time - since)
            # A counter that is updated once a day has not counted that day step by step.
            counter.today_kwh += rise if counter.today_kwh or not is_leap else 0
    elif 0 < (onward := value - counter.doubted) <= room(counter.doubted_time):
        # What a counter shows after a reset, it has made since it was last believed.
        kw = max(counter.last_kw, onward * HOUR / (time - counter.doubted_time))
        unseen = counter.doubted_time - since
        most = min(room(since), _step_kwh(counter, kw, unseen) if unseen < DAY else inf)
        restart = _across_restart(counter.value, counter.doubted, most)
        if isnan(restart):
            _note_fall(counter)
            rise, since = onward, counter.doubted_time
        else:
            rise, counter.missing_kwh = onward + restart, 0
        counter.today_kwh += rise
    else:
        counter.doubted, counter.doubted_time = value, time
        return nan, time
    if value != counter.value:
        counter.moved_time = time
    counter.value, counter.time, counter.doubted = value, time, nan
    return rise, since


def _step_kwh(counter: Counter, kw: float, seconds: int) -> float:
    """The most that a counter which ran at `kw` gains in that time without a leap."""
    return _LEAP * kw * seconds / HOUR + 2 * min(counter.resolution, COARSEST_KWH / 2)


def _repeats_a_total(counter: Counter, value: float, time: int, bounds: _Bounds) -> bool:
    """Whether the counter leapt by what it has already counted today, or in the morning yesterday.

    Inverters wake with yesterday's total, and loggers add a day's total to a count that has it.
    """
    rise, totals = value - counter.value, []
    brisk = bounds.max_kw / (2 * MOST) * min(time - counter.time, HOUR) / HOUR
    if time > bounds.sunrise and rise < brisk < inf:
        return False
    if time - counter.time <= HOUR and (time - counter.time) * _LEAP < time - bounds.sunrise:
        totals += [counter.today_kwh]
    if time <= bounds.sunrise + MORNING_SECONDS:
        totals += [counter.yesterday_kwh]
    unit = min(counter.resolution, COARSEST_KWH)
    return any(kwh > 10 * unit and abs(rise - kwh) <= _SAME_TOTAL * kwh + unit for kwh in totals)


def _note_fall(counter: Counter) -> None:
    if counter.doubted < counter.value:
        if not counter.missing_kwh:
            counter.fell_from, counter.fell_time = counter.value, counter.time
        counter.missing_kwh += counter.value - counter.doubted


def _return_of_a_part(counter: Counter, value: float, bounds: _Bounds) -> tuple[float, int]:
    """The energy in a leap that gives back what the counter fell by, and when it began."""
    rise = value - counter.value
    returned = min(rise, counter.missing_kwh)
    counter.missing_kwh -= returned
    if not counter.missing_kwh and counter.fell_time >= bounds.first_time:
        # The readings in between lacked a part, so the whole time is one gap.
        return value - counter.fell_from, counter.fell_time
    return rise - returned, counter.time


def _across_restart(before: float, after: float, room: float) -> float:
    """The energy between two readings across a reset or a wrap; NaN for another counter."""
    if not 0 <= after <= min(room, before / 2):
        return nan
    to_wrap = next((wrap - before for wrap in WRAPS if wrap > before), inf)
    wrapped = after + to_wrap <= room and to_wrap < before / 10
    return after + to_wrap if wrapped else after
