"""A site whose day can be added up by hand, in kW by the hour of UTC.

    hours     sun   load   battery   grid
    0 to 8      0      2         0     -2
    8 to 12    10      2        -5      3
    12 to 16   10      2         0      8
    16 to 24    0      2         2      0

So the sun gives 80 kWh and the load takes 48. The battery takes 20 and gives 16, between 10 % and
90 % of its 20 kWh. 16 are imported and 44 exported.
"""

from datetime import timedelta

import numpy as np


def _by_hour(*kw):
    return lambda t: kw[sum(t.hour >= hour for hour in (8, 12, 16))]


SUN, LOAD = _by_hour(0, 10, 10, 0), _by_hour(2, 2, 2, 2)
BATTERY, GRID = _by_hour(0, -5, 0, 2), _by_hour(-2, 3, 8, 0)


def hybrid(t):
    return SUN(t) + BATTERY(t)


def charge(t):
    return np.interp(t.hour + t.minute / 60, [8, 12, 16, 24], [10, 90, 90, 10])


def way(power, sign=1, factor=1):
    """One direction of a signed power."""
    return lambda t: max(sign * power(t), 0) * factor


def today(power):
    """A daily counter of a power that changes on the hour."""
    return lambda t: sum(power(t.replace(hour=h)) for h in range(t.hour)) + power(t) * t.minute / 60


def daily(power):
    return lambda t: sum(power(t + timedelta(hours=hour)) for hour in range(24))


def lifetime(power):
    return lambda t: 5000 + t.day * daily(power)(t.replace(hour=0)) + today(power)(t)


def but(column, first, last):
    """With a gap between those hours."""
    return lambda t: None if first <= t.hour < last else column(t)
