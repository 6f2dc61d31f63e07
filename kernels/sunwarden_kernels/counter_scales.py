"""Keeps a counter's readings in one unit when its logger changes to another."""

from math import inf, isnan, log10, nan, sqrt
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.counters import CATCHING_UP, COARSEST_KWH, MOST, Counter
from sunwarden_kernels.glossary import HOUR

# Readings this many times apart may be one total in two units.
LEAP = 5
# In its new unit a total may be rounded down a little, and may have gone on counting.
ROUNDED, COUNTED_ON, COUNTED_ON_UNRATED = 0.98, 1.5, 1.05
# From Wh to MWh.
MAX_DIGITS = 6
# A total under this may well grow tenfold in one morning.
YOUNG_KWH = 100
# A reading under this is zero in any unit.
NOTHING = 1e-9
# Fewer moves than this do not show how fast a counter runs.
MIN_MOVES = 4
# Times the nameplate, and times the best day so far. Weather explains neither.
TOO_FAST, SUDDEN = 2.5, 3.2
# Snow can slow a counter a thousandfold, but no counter moves in steps of under a Wh.
FINEST_KWH = 0.0009
# A counter and logged power are a power of ten apart if they are within this factor of it.
NEAR_DECADE = 1.3
# A display goes over to a larger unit at 1,000. This is that in kWh, if read as Wh or as kWh.
RANGE_ENDS = (1, 1000)
# At dawn one step of a counter may be this many times the step before.
DAWN_GROWTH = 10


class Size(NamedTuple):
    """How fast a counter can run. `kw` is its nameplate if it `is_rated`, or else its best pace.

    `most_kw` is the nameplate of the device, or of one that it is part of. NaN is not known.
    """

    kw: float
    is_rated: bool
    most_kw: float

    def limit(self, apart: float) -> float:
        """The fastest that the right one can be, of two paces that are so many times apart."""
        return self.kw * (CATCHING_UP if self.is_rated else sqrt(apart))


def in_one_unit(
    counter: Counter,
    values: Floats,
    times: Integers,
    rated_kw: float,
    resets_daily: bool,
    against_power: float = nan,
    most_kw: float = nan,
) -> Floats:
    """Bring one day of a counter's readings to the unit of its earlier days.

    Updates `counter.scale` and `counter.pace_kw`. `against_power` is the counter's energy as it
    is written over that of logged power, if that is known. `most_kw` is as in `Size`, and the
    rest is as for `counters.rises`.
    """
    scaled, known = values * counter.scale, np.flatnonzero(values > NOTHING)
    if not known.size:
        return scaled
    size = Size(rated_kw if rated_kw > 0 else counter.pace_kw or nan, rated_kw > 0, most_kw)
    scale_at_dawn, times = counter.scale, times[known]
    is_ranged = resets_daily and (place := _end_of_range(values[known])) > 0
    if is_ranged:
        # Tomorrow begins in the smaller unit again, so the counter's scale stays.
        scaled[known[place:]] *= 1000
        counter.ranged_days += 1
    scaled[known] = _across_leaps(counter, scaled[known], times, size, resets_daily)
    pace = _pace(scaled[known], times)
    factor = 1.0
    if counter.scale == scale_at_dawn and against_power > 0:
        factor = _factor_by_power(against_power * counter.scale, pace, size)
    if factor == 1 and _is_right_as_written(counter, scaled[known], times, size):
        factor = 1 / counter.scale
    if factor == 1 and is_ranged and pace > LEAP * TOO_FAST * most_kw:
        factor = 0.001
    if factor == 1 and resets_daily:
        factor = _factor_by_pace(counter, scaled[known], pace, size)
    if factor != 1:
        _rescale(counter, factor)
        scaled *= factor
        if not resets_daily:
            counter.value *= factor
    # One day in a unit that was not recognised must not become the counter's usual pace.
    if pace > 0 and not 0 < counter.pace_kw < CATCHING_UP * most_kw < pace * factor:
        counter.pace_kw = max(counter.pace_kw, min(pace * factor, LEAP * counter.pace_kw or inf))
    return scaled


def _end_of_range(values: Floats) -> int:
    """Find where a daily counter passes from 999 to 1.00 and counts on. Zero if it does not."""
    for place in (np.flatnonzero(values[1:] < values[:-1] / 2) + 1).tolist():
        before, rest = values[place - 1], 1000 * values[place:]
        if not any(before <= end <= rest[0] for end in RANGE_ENDS):
            continue
        steps = np.diff(values[:place], prepend=0)
        most, jump = DAWN_GROWTH * steps[steps > 0][-1], rest[0] - before
        onward = np.diff(rest)[np.diff(rest) != 0][:1]
        # After a reset it would count on a thousand times as fast, and at dusk it would fall again.
        if jump <= most and ((onward > 0) & (onward <= DAWN_GROWTH * most)).all():
            return place if onward.size or rest[0] <= 1.1 * before else 0
    return 0


def _across_leaps(
    counter: Counter, values: Floats, times: Integers, size: Size, resets_daily: bool
) -> Floats:
    """Join the readings on both sides of each leap by a power of ten."""
    # A daily counter's first reading owes nothing to yesterday's last.
    values = np.append(nan if resets_daily else counter.value or nan, values)
    times = np.append(counter.moved_time, times)
    ratios = values[1:] / values[:-1]
    for place in (np.flatnonzero((ratios > LEAP) | (ratios < 1 / LEAP)) + 1).tolist():
        before, after = values[place - 1], values[place]
        digits = round(log10(before / after))
        factor, stood_since = 10.0**digits, times[np.argmax(values[:place] == before)]
        pace_before = _pace(values[:place], times[:place])
        kw = max(size.kw, pace_before) if size.kw > 0 else LEAP * pace_before
        room = MOST * kw * (times[place] - stood_since) / HOUR + COARSEST_KWH
        most = COUNTED_ON_UNRATED * before if isnan(room) else before + room
        if abs(digits) > MAX_DIGITS or not (
            ROUNDED * before <= after * factor <= min(most, COUNTED_ON * before)
        ):
            continue
        # The first readings of a morning grow tenfold by themselves, or fall from yesterday's.
        moves = len(np.unique(values[1:place])) - 1
        is_young = resets_daily or (digits == -1 and before < YOUNG_KWH)
        if is_young and moves < (1 if abs(digits) == 3 else MIN_MOVES):
            continue
        rest = factor * values[place:]
        if digits < 0:
            is_new_unit = after - before > (YOUNG_KWH if isnan(room) else room)
        else:
            # A reset can fall to a tenth by chance, but then the counter runs on as fast as ever.
            is_new_unit = not _outruns(rest, times[place:], size._replace(kw=kw).limit(factor))
            # So can a site's total at dusk, but then it has next to nothing left to count.
            is_new_unit &= not resets_daily or rest.max() > 1.1 * before
        if is_new_unit:
            values[place:] *= factor
            _rescale(counter, factor)
        elif place == 1 and digits > 0:
            # If the earlier unit was the wrong one, all of the total would pass for new energy.
            counter.value = min(after, counter.value / factor)
    return values[1:]


def _is_right_as_written(counter: Counter, values: Floats, times: Integers, size: Size) -> bool:
    """Whether a reset was taken for a change of unit, or the earlier unit was the wrong one."""
    if counter.scale > 1:
        return _outruns(values, times, MOST * size.limit(counter.scale))
    # Weather can explain a tenth, but not that the best day so far had a hundredth.
    return (
        counter.scale < 0.1
        and 0 < counter.pace_kw / counter.scale <= size.most_kw
        and size.is_rated
    )


def _factor_by_power(ratio: float, pace: float, size: Size) -> float:
    """Of a counter and power that are a power of ten apart, the larger is right if it can be."""
    digits = round(log10(ratio))
    if abs(log10(ratio) - digits) > log10(NEAR_DECADE) or isnan(pace + size.kw):
        return 1
    limit = size.limit(10 ** abs(digits))
    larger_fits, smaller_fits = pace / min(ratio, 1) <= limit, pace / max(ratio, 1) <= limit
    power_is_right = larger_fits if digits < 0 else smaller_fits and not larger_fits
    return 10.0**-digits if power_is_right else 1


def _factor_by_pace(counter: Counter, values: Floats, pace: float, size: Size) -> float:
    """A daily counter that changes its unit overnight shows it only by its pace."""
    usual = counter.pace_kw
    if not (usual and pace > 0):
        return 1
    # Without a size, the first sun after days of snow would look the same.
    if usual <= CATCHING_UP * size.most_kw and pace > max(TOO_FAST * size.most_kw, SUDDEN * usual):
        # A dull day in Wh is far likelier than a bright one in hundredths of a kWh.
        return 0.1 if pace <= 10 * NEAR_DECADE * size.most_kw and pace < 30 * usual else 0.001
    steps = np.diff(values)
    is_finer = steps[steps > 0].min() < min(FINEST_KWH, counter.resolution / LEAP)
    return 1000 if is_finer and 0.1 < 1000 * pace / usual < MOST else 1


def _outruns(values: Floats, times: Integers, kw: float) -> bool:
    """Whether a counter runs faster than this, in its better hours or in each of a few moves."""
    steps = np.diff(values)
    rises = steps[steps > 0]
    return _pace(values, times) > kw or bool(rises.size and rises.min() > 24 * kw + YOUNG_KWH)


def _pace(values: Floats, times: Integers) -> float:
    """The kW at which a counter runs in its better hours; NaN if it hardly moves."""
    moves = np.flatnonzero(np.diff(values, prepend=nan) != 0)
    rates = np.diff(values[moves]) * HOUR / np.maximum(np.diff(times[moves]), 1)
    rates = np.sort(rates[rates > 0])
    return float(rates[len(rates) * 3 // 4]) if len(rates) >= MIN_MOVES else nan


def _rescale(counter: Counter, factor: float) -> None:
    counter.scale = 10.0 ** round(log10(counter.scale * factor))
