"""The compiled loops again, in plain NumPy, for tests to hold them to."""

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers


def pair_up(days: Integers, a_year_on: Integers, tolerance: int) -> Integers:
    earlier = np.searchsorted(a_year_on, days, side="right") - 1
    return np.where((earlier >= 0) & (days - a_year_on[earlier] <= tolerance), earlier, -1)


def resampled_medians(
    ordered: Floats, places: Integers, starts: Integers, length: int, circle: int
) -> Floats:
    copies = ((places - starts[..., None]) % circle < length).sum(axis=1)
    return np.array([np.median(ordered.repeat(n)) if n.any() else np.nan for n in copies])
