"""The modules' typical temperature, to which a guaranteed performance ratio is corrected.

The correction follows NREL/TP-5200-57991, as the library res-asset-kpi describes it.
"""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, fill

# A year counts if each twelfth of it has a temperature on this share of its days.
MIN_COVERAGE = 0.5


class TypicalYear(NamedTuple):
    """A year's module temperature in °C, weighted by irradiance."""

    celsius: float
    first_day: date
    last_day: date


def first_whole_year(
    days: Integers, reference: Floats, expected: Floats, gamma_pdc: float
) -> TypicalYear | None:
    """Find the first year in which no season lacks temperatures, and give its mean.

    Parameters
    ----------
    days : the ascending ordinals of the days with readings
    reference, expected : each day's kWh at the modules' rating, and the same at their temperature.
        Both are over the samples that have a temperature, and NaN without any.
    gamma_pdc : the share of power gained per K, with which `expected` was worked out
    """
    has_temperature = reference > 0
    known = days[has_temperature]
    for start in days.tolist() if gamma_pdc else ():
        first = date.fromordinal(start)
        end = (first.replace(year=first.year + 1, day=1) + timedelta(first.day - 1)).toordinal()
        if end - 1 > days[-1]:
            break
        edges = np.linspace(start, end, 13)
        if (np.diff(np.searchsorted(known, edges)) >= MIN_COVERAGE * np.diff(edges)).all():
            chosen = has_temperature & (days >= start) & (days < end)
            factor = fill(expected, 0)[chosen].sum() / reference[chosen].sum()
            celsius = float(25 + (factor - 1) / gamma_pdc)
            return TypicalYear(celsius, first, date.fromordinal(end - 1))
    return None


def expected_at(celsius: float, reference: float, expected: float, gamma_pdc: float) -> float:
    """Turn Σ P0 G (1 + γ (T − 25)), which is `expected`, into Σ P0 G (1 + γ (T − `celsius`))."""
    return expected - gamma_pdc * (celsius - 25) * reference
