"""Keeps a counter's readings in one unit when its logger changes to another."""

from math import ceil, isnan, log10, nan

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
# Fewer moves than this do not show how fast a counter runs.
MIN_MOVES = 4
# Times the nameplate, and times the best day so far. Weather explains neither.
TOO_FAST, SUDDEN, SUDDEN_UNRATED = 2.5, 3.2, 100
# Snow can slow a counter a thousandfold, but no counter moves in steps under this.
FINEST_KWH = 1e-4
# A counter and logged power are a power of ten apart if they are within this factor of it.
NEAR_DECADE = 1.3


def in_one_unit(
    counter: Counter,
    values: Floats,
    times: Integers,
    rated_kw: float,
    resets_daily: bool,
    against_power: float = nan,
) -> Floats:
    """Bring one day of a counter's readings to the unit of its earlier days.

    Updates `counter.scale` and `counter.pace_kw`. `against_power` is the counter's energy as it
    is written over that of logged power, if that is known. The rest is as for `counters.rises`.
    """
    scaled, known = values * counter.scale, np.flatnonzero(values > 0)
    if not known.size:
        return scaled
    size = rated_kw if rated_kw > 0 else counter.pace_kw or nan
    scale_at_dawn, times = counter.scale, times[known]
    scaled[known] = _across_leaps(counter, scaled[known], times, size, resets_daily)
    pace = _pace(scaled[known], times)
    factor = 1.0
    if counter.scale == scale_at_dawn and against_power > 0:
        factor = _factor_by_power(against_power * counter.scale, pace, size)
    elif resets_daily or counter.scale > 1:
        factor = _factor_by_pace(counter, scaled[known], pace, rated_kw, resets_daily)
    if factor != 1:
        _rescale(counter, factor)
        scaled *= factor
        if not resets_daily:
            counter.value *= factor
    # A pace that the nameplate rules out is a change of unit that is not yet certain.
    if pace > 0 and not (counter.pace_kw and pace * factor > MOST * rated_kw > counter.pace_kw):
        counter.pace_kw = max(counter.pace_kw, pace * factor)
    return scaled


def _across_leaps(
    counter: Counter, values: Floats, times: Integers, size: float, resets_daily: bool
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
        kw = max(size, pace_before) if size > 0 else LEAP * pace_before
        room = MOST * kw * (times[place] - stood_since) / HOUR + COARSEST_KWH
        most = COUNTED_ON_UNRATED * before if isnan(room) else before + room
        if abs(digits) > MAX_DIGITS or not (
            ROUNDED * before <= after * factor <= min(most, COUNTED_ON * before)
        ):
            continue
        if digits < 0:
            # The first readings of a morning grow tenfold by themselves.
            is_new_unit = after - before > (100 * COARSEST_KWH if isnan(room) else room)
        else:
            # A reset can fall to a tenth by chance, but then the counter runs on as fast as ever.
            pace = factor * _pace(values[place:], times[place:])
            is_new_unit = not pace > CATCHING_UP * kw
            if resets_daily:
                # So can a site's total at dusk, but then it has next to nothing left to count.
                is_new_unit &= pace > 0 and factor * values[place:].max() > 1.1 * before
        if is_new_unit:
            values[place:] *= factor
            _rescale(counter, factor)
    return values[1:]


def _factor_by_power(ratio: float, pace: float, size: float) -> float:
    """Of a counter and power that are a power of ten apart, the larger is right if it can be."""
    digits = round(log10(ratio))
    if abs(log10(ratio) - digits) > log10(NEAR_DECADE) or isnan(pace + size):
        return 1
    larger_fits = pace / min(ratio, 1) <= CATCHING_UP * size
    smaller_fits = pace / max(ratio, 1) <= CATCHING_UP * size
    power_is_right = larger_fits if digits < 0 else smaller_fits and not larger_fits
    return 10.0**-digits if power_is_right else 1


def _factor_by_pace(
    counter: Counter, values: Floats, pace: float, rated_kw: float, resets_daily: bool
) -> float:
    """A daily counter that changes its unit overnight shows it only by its pace."""
    usual = counter.pace_kw
    if not (usual and pace > 0):
        return 1
    if usual <= CATCHING_UP * rated_kw:
        size, limit = rated_kw, max(TOO_FAST * rated_kw, SUDDEN * usual)
    else:
        size, limit = MOST * usual, usual * (SUDDEN if counter.scale > 1 else SUDDEN_UNRATED)
    if pace > limit:
        digits = ceil(log10(pace / (NEAR_DECADE * size)))
        # A dull day in Wh is far likelier than a bright one in hundredths of a kWh.
        return 10.0 ** -(3 if digits == 2 else digits)
    steps = np.diff(values)
    is_finer = steps[steps > 0].min() < min(FINEST_KWH, counter.resolution / LEAP)
    return 1000 if resets_daily and is_finer and 0.1 < 1000 * pace / usual < MOST else 1


def _pace(values: Floats, times: Integers) -> float:
    """The kW at which a counter runs in its better hours; NaN if it hardly moves."""
    moves = np.flatnonzero(np.diff(values, prepend=nan) != 0)
    rates = np.diff(values[moves]) * HOUR / np.maximum(np.diff(times[moves]), 1)
    rates = np.sort(rates[rates > 0])
    return float(rates[len(rates) * 3 // 4]) if len(rates) >= MIN_MOVES else nan


def _rescale(counter: Counter, factor: float) -> None:
    counter.scale = 10.0 ** round(log10(counter.scale * factor))
