"""The four quarters of the day (Tereso, 2021), set for each month from a clear day."""

from collections.abc import Mapping
from datetime import date, time
from functools import lru_cache

import numpy as np

from sunwarden_kernels.arrays import Integers
from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.series import clock_time
from sunwarden_kernels.sun import Site, sky

ChosenQuarters = Mapping[int, tuple[time, time, time]]
MINUTE = 60


def quarter_bounds(site: Site, day: date, chosen: ChosenQuarters | None = None) -> Integers:
    """Give the five times that bound the day's four quarters.

    They are start-up, half of the peak, the peak, half again and shut-down, under a clear sky on
    the 15th of the month.

    Parameters
    ----------
    site, day : where the plant is, and the date in its calendar
    chosen : by month from 1, the clock times at which the first three quarters end instead

    Returns
    -------
    (5,), epoch seconds.

    References
    ----------
    Tereso (2021).
    """
    middle = day.replace(day=15)
    bounds = np.array(_clear_day_bounds(site, middle)) + (day - middle).days * DAY
    if chosen and day.month in chosen:
        bounds[1:4] = [clock_time(day, moment, site.zone) for moment in chosen[day.month]]
        bounds[0], bounds[4] = min(bounds[:2]), max(bounds[3:])
    return bounds


@lru_cache(maxsize=4096)
def _clear_day_bounds(site: Site, day: date) -> tuple[int, ...]:
    noon = clock_time(day, time(12), site.zone)
    times = np.arange(noon - DAY // 2, noon + DAY // 2, MINUTE)
    clear = sky(site, times).clear
    if not clear.any():
        return (noon,) * 5
    lit, strong = times[clear > 0], times[clear >= clear.max() / 2]
    bounds = (lit[0], strong[0], times[clear.argmax()], strong[-1] + MINUTE, lit[-1] + MINUTE)
    return tuple(map(int, bounds))
