"""Marks the days on which snow may lie on some modules and not on others."""

from datetime import date

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill, row_medians
from sunwarden_kernels.proof.observations import Observations

# Snow may lie under this mean air temperature by day, in °C. [physics]
COLD = 4
# Without a temperature: the latitudes from which it may lie in these months of the north.
WINTERS = ((40, (11, 12, 1, 2, 3)), (58, (10, 4)))
# Shares of the usual output: for the light that there was, and for a clear sky. [sim]
COVERED, DARK = 0.35, 0.12
# It slides off within so many days. [sim]
THAW_DAYS = 5


def snowy(seen: Observations, output: Floats, latitude: float) -> Mask:
    """Mark the readings of cold days on which `output` was dark, and of the days after those."""
    days, index = np.unique(seen.day, return_inverse=True)

    def ratio(figures: Floats, over: Floats) -> Floats:
        both = seen.hours * ~np.isnan(figures + over)
        return divide(*(np.bincount(index, fill(each, 0) * both) for each in (figures, over)))

    def of_usual(over: Floats) -> Floats:
        ratios = ratio(output, over)
        usual = np.nanquantile(ratios, 0.9) if (ratios > 0).any() else np.inf
        return ratios / max(usual, 1e-9)

    air = ratio(seen.air, np.ones(len(index)))
    is_cold = np.where(np.isnan(air), [_is_winter(day, latitude) for day in days], air <= COLD)
    by_light = of_usual(row_medians(np.ascontiguousarray(seen.lights.T)))
    # A sensor may be covered too.
    is_dark = (by_light < COVERED) | (of_usual(seen.clear) < DARK / (1 + (by_light > 0)))
    last_cover = np.maximum.accumulate(np.where(is_cold & is_dark, days, 0))
    return np.asarray(days - last_cover <= THAW_DAYS)[index]


def _is_winter(day: int, latitude: float) -> bool:
    month = (date.fromordinal(day).month - 1 + 6 * (latitude < 0)) % 12 + 1
    return any(abs(latitude) >= least and month in months for least, months in WINTERS)
