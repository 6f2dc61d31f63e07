"""Checks a day's readings against the sun, to show a wrong time zone or unit."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.series import day_bounds
from sunwarden_kernels.sun import Site, sky, sun_elevation

STEP = 180
# Of the day's peak. Start and stop depend little on orientation, as the sky lights every plane.
PRODUCING = 0.01
# A shorter day may be one that the file covers only in part.
WHOLE_DAY = 0.7


@dataclass(frozen=True)
class DayShape:
    """For how long a plant produced on a day, and the middle of that time."""

    middle: int
    seconds: int

    def against_the_sun(self, site: Site) -> tuple[float, float] | None:
        """Measure how many seconds later and longer than daylight production was.

        Returns None if the day cannot show it.
        """
        times = np.arange(self.middle - DAY // 2, self.middle + DAY // 2, STEP)
        elevation = sun_elevation(site, times)
        daylight = STEP * np.count_nonzero(elevation > 0)
        if self.seconds < WHOLE_DAY * daylight or not 4 * HOUR < daylight < 21 * HOUR:
            return None
        return float(self.middle - times[elevation.argmax()]), float(self.seconds - daylight)


def day_shape(values: Floats, times: Integers, step: int) -> DayShape | None:
    """Find when a plant produced on a day, or None if that does not show.

    `values` has a row for each channel that follows the sun. The day may wrap around.
    """
    peaks = np.fmax.reduce(values, axis=1, keepdims=True, initial=0)
    working = values[peaks[:, 0] > 0] > PRODUCING * peaks[peaks[:, 0] > 0]
    producing = working.sum(axis=0) > len(working) / 3
    if not producing.any() or producing.sum() * step > 22 * HOUR:
        return None
    phasors = np.exp(2j * np.pi * ((times[producing] + step / 2) % DAY) / DAY)
    middle = times[0] // DAY * DAY + np.angle(phasors.sum()) / (2 * np.pi) % 1 * DAY
    return DayShape(int(middle), int(producing.sum() * step))


def share_of_clear_day(
    figures: Floats, sizes: Floats, is_energy: Mask, site: Site, day: date
) -> Floats:
    """A day's peak, or its energy, over that of a clear day at the size."""
    clear = sky(site, np.arange(*day_bounds(day, site.zone), STEP)).clear
    if clear.max() < 0.2:
        return np.full(len(figures), np.nan)
    return divide(figures, sizes * np.where(is_energy, clear.sum() * STEP / HOUR, clear.max()))
