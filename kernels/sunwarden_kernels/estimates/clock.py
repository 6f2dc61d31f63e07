"""Finds how far a logger's clock is off, which would otherwise pass for a turn to east or west.

The sky's diffuse light reaches any plane, so output begins and ends at equal times from solar noon.
"""

import numpy as np
from scipy.ndimage import median_filter

from sunwarden_kernels.arrays import Floats, divide, fill, row_medians
from sunwarden_kernels.estimates.samples import Sample
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.sun import Site, sky

# Output has begun at this share of the day's peak, which is above a sensor's noise at night.
FIRST_LIGHT = 0.005
# Seconds. Shade and slow starts move the middle of a day by this much, so a clock is taken to be
# off by whole hours if it seems this near to that, and else by half an hour more.
TOLERANCE = 20 * 60
# A clock changes seldom, so each day goes by the median of so many.
SMOOTHED_DAYS = 5


def clock_offsets(sample: Sample, site: Site) -> Floats:
    """Return the seconds by which the stamps of each day are ahead of the true time."""
    values = fill(sample.values[~sample.is_coarse], 0)
    rise, fall = _first_light(values), values.shape[2] - _first_light(values[..., ::-1])
    middle = row_medians(((rise + fall) / 2).T) * sample.step if len(values) else np.nan
    offsets = (middle - _solar_noon(sample, site) + DAY / 2) % DAY - DAY / 2
    if not (known := np.flatnonzero(~np.isnan(offsets))).size:
        return np.zeros(len(offsets))
    smooth = median_filter(offsets[known], SMOOTHED_DAYS, mode="mirror")
    # Daylight saving moves a clock by whole hours, and leaves its minutes.
    minutes = np.angle(np.exp(2j * np.pi * smooth / HOUR).sum()) / (2 * np.pi) * HOUR
    hours = np.round((smooth - minutes) / HOUR) * HOUR
    steady = hours + np.sign(minutes) * (HOUR / 2) * (abs(minutes) > TOLERANCE)
    return steady[np.abs(np.arange(len(offsets))[:, None] - known).argmin(axis=1)]


def _first_light(values: Floats) -> Floats:
    """Return the slot, with its fraction, in which each day's output begins. NaN if none does."""
    peak = values.max(axis=2, keepdims=True)
    first = (values > FIRST_LIGHT * peak).argmax(axis=2)[..., None]
    second = np.minimum(first + 1, values.shape[2] - 1)
    ratio = divide(*(np.take_along_axis(values, slot, 2) for slot in (first, second)))
    ratio = np.where((first > 0) & (ratio > 0) & (ratio < 1), ratio, np.nan)
    # A straight rise that began f slots before the first one's end has a ratio of f² / (2f + 1).
    return (first + 1 - ratio - np.sqrt(ratio**2 + ratio))[..., 0]


def _solar_noon(sample: Sample, site: Site) -> Floats:
    """Return the seconds from each day's start to the sun's highest point."""
    seconds = np.arange(0, DAY, HOUR)
    elevation = sky(site, (sample.starts[:, None] + seconds).ravel()).elevation
    heights = np.sin(np.radians(elevation)).reshape(-1, len(seconds))
    return np.angle(heights @ np.exp(2j * np.pi * seconds / DAY)) / (2 * np.pi) * DAY
