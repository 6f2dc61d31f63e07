"""Carries a lifetime counter over the replacement of its device.

Only the day of a replacement is known. The old unit may report for a part of it, a logger may
repeat its last value for days, and the new unit may begin at zero or at any other figure.
"""

from math import inf, isnan, nan

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.counters import COARSEST_KWH, FIRST_RISE_KWH, Counter, pace_limits
from sunwarden_kernels.glossary import DAY, HOUR

# The day on which clocks go back is this long.
LONGEST_DAY = DAY + HOUR
# In one step, a counter gains no more than in this many seconds at its highest pace. [physics]
MAX_STEP_SECONDS = 12 * HOUR


def restarted(old: Counter) -> Counter:
    """Keep only what tells the old unit's readings from the new one's."""
    return Counter(old.value / old.scale, old.time, old.moved_time, fastest_kw=old.fastest_kw)


def awaits_new_unit(counter: Counter, replaced_at: int, now: int) -> bool:
    """Whether the counter has yet to move after the day that began at `replaced_at`."""
    last_move = counter.moved_time if counter.time else now - LONGEST_DAY
    return last_move <= replaced_at + LONGEST_DAY


def spliced(
    counter: Counter, values: Floats, times: Integers, rated_kw: float
) -> tuple[Floats, float]:
    """Give a day's readings as one unbroken count, and the last one that the device showed.

    If the first does not follow from the `counter`, that forgets its value.
    """
    known = np.flatnonzero(~np.isnan(values))
    kw = (
        pace_limits(counter, values[known] * counter.scale, times[known], rated_kw)[1]
        / counter.scale
    )
    count = shown = counter.value / counter.scale
    read_at, moved_at, result = counter.time, counter.moved_time, values.copy()
    for place in known.tolist():
        value, time = float(values[place]), int(times[place])
        # Loggers write zero for a device that they cannot hear.
        value = value if value or isnan(shown) else shown
        # Over a night or a gap of days, almost any new figure could pass for production.
        is_gap = place == known[0] and (len(values) > 1 or time - read_at > LONGEST_DAY)
        seconds = HOUR if is_gap else max(time - read_at, min(time - moved_at, HOUR))
        room = kw * min(seconds, MAX_STEP_SECONDS) / HOUR if kw < inf else FIRST_RISE_KWH
        # A new counter has made all that it shows, unless that is too much.
        rise = value if value < shown / 2 else value - shown
        if 0 <= rise <= room + COARSEST_KWH:
            count += rise
        elif place == known[0]:
            count, counter.value = value, nan
        result[place], read_at, moved_at = count, time, moved_at if value == shown else time
        shown = value
    return result, shown
