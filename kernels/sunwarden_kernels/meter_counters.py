"""Energy from counters that run by night too: a grid meter's, a load's, a battery's."""

from math import isnan, nan

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.counter_scales import in_one_unit
from sunwarden_kernels.counters import Counter, Rises, rises
from sunwarden_kernels.glossary import DAY, HOUR

# A load may leap to this many times its usual power, and to at least a house connection's kW.
# [physics]
HEADROOM, MIN_KW = 10, 50
# A daily counter starts again within this many seconds of midnight, also on a clock without
# daylight saving. [real]
RESET_SECONDS = 3 * HOUR


def round_the_clock_rises(
    counter: Counter, values: Floats, times: Integers, resets_daily: bool, midnight: int
) -> Rises:
    """Turn one day of a counter's readings into energy, as `counters.rises` does for PV output.

    No nameplate and no sunrise bound such a counter. `counter` is updated.
    """
    known = ~np.isnan(values)
    values, times, offset = values[known], times[known], 0.0
    rates = np.diff(values) * HOUR / np.diff(times)
    rates = rates[rates > 0]
    usual = max(counter.fastest_kw, float(np.quantile(rates, 0.75)) if len(rates) > 2 else 0)
    most_kw = max(HEADROOM * usual, MIN_KW) if usual else nan
    if not resets_daily:
        values = in_one_unit(counter, values, times, most_kw, resets_daily=False)
    elif values.size:
        offsets = _counted_before(counter, values, times, midnight)
        values, offset = values + offsets, float(offsets[-1])
    found = rises(counter, values, times, most_kw, resets_daily=False, sunrise=midnight - DAY)
    counter.value -= offset
    return found


def _counted_before(counter: Counter, values: Floats, times: Integers, midnight: int) -> Floats:
    """What each reading of a daily counter lacks, to run on from the reading before it."""
    is_early = times < midnight + RESET_SECONDS
    is_stale = max(midnight - counter.time, times[0] - midnight) > RESET_SECONDS
    if isnan(counter.value) or is_stale:
        step = int(np.diff(times).min(initial=HOUR))
        counter.time = counter.moved_time = min(midnight, int(times[0]) - step)
        # Readings before an early reset are still yesterday's.
        early = values[is_early]
        counter.value = float(values[0]) if (early[1:] < early[:-1] / 2).any() else 0
    before = np.append(counter.value, values[:-1])
    is_reset = is_early & (values < before / 2)
    is_reset[0] = values[0] < before[0]
    return np.cumsum(before * is_reset)
