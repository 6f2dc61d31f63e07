"""A whole day's light, and the shares of it that the day's measured energy cannot speak for."""

from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats, fill

# A day's irradiation is known if its readings cover this share of a clear day's light.
MIN_COVERAGE = 0.5


class DayLight(NamedTuple):
    """The irradiation in kWh/m², or NaN; and each sample's share of the day's light."""

    irradiation: float
    weights: Floats


def day_light(light: Floats, clear: Floats, hours: float) -> DayLight:
    """Sum a day's light. A gap in it is taken to be as clear as the rest of the day.

    `light` and `clear` are the measured and a clear sky's kW/m², by samples of `hours`.
    """
    covered = clear[~np.isnan(light)].sum()
    if covered <= MIN_COVERAGE * clear.sum():
        return DayLight(np.nan, clear / max(clear.sum(), 1e-9))
    whole = fill(light, clear * np.nansum(light) / covered)
    return DayLight(float(whole.sum() * hours), whole / max(whole.sum(), 1e-9))


def missing_share(unlogged: float, sampled_kwh: float, kwh: float, has_caught_up: bool) -> float:
    """Give the share of a day's output that its measured energy lacks.

    Parameters
    ----------
    unlogged : the share of the day's light in which no output was logged
    sampled_kwh, kwh : the energy of the logged samples, and the day's, which a counter may give
    has_caught_up : whether a counter added earlier days' energy. The share is then negative.
    """
    if np.isnan(kwh):
        return 1.0
    if not sampled_kwh > 0:
        return 0.0 if kwh > 0 else unlogged
    lacking = 1 - kwh * (1 - unlogged) / sampled_kwh
    if has_caught_up:
        return min(lacking, unlogged)
    # Where a counter made up most of a gap, the rest is the estimate's error.
    return min(lacking, unlogged) if lacking > unlogged / 2 else 0.0
