"""The performance indicator, output over installed power, and its 95 % rule (Jorge, 2015)."""

from enum import StrEnum

import numpy as np

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import Floats, Mask, divide
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.sums import row_counts, row_sums


class Standing(StrEnum):
    """How a device's output compares with its peers'."""

    NORMAL = "normal"
    LOW = "low"
    FAILED = "failed"


def mean_output(values: Floats, within: Mask, dark: Mask) -> Floats:
    """Average each device's output over a part of the day.

    Parameters
    ----------
    values : (devices, samples), kW or A, with NaN for no reading
    within : (samples,), the part of the day
    dark : (samples,). A blank counts as zero in the dark, and is left out in daylight.

    Returns
    -------
    (devices,), in the unit of `values`. NaN for a device with no reading in daylight.
    """
    in_daylight = row_counts(values, within & ~dark)
    counts = np.where(in_daylight > 0, in_daylight + np.count_nonzero(within & dark), np.nan)
    return row_sums(values if within.all() else values[:, within]) / counts


def share_of_peers(values: Floats, size: Floats, groups: Groups) -> Floats:
    """Give each device's output as a share of its group's mean.

    The mean is of the members that are not at zero, the device included. Only the samples that the
    device has are compared, so a gap does not lower its share.

    Parameters
    ----------
    values, size, groups : as for `peers.deviations`

    Returns
    -------
    (devices,), where 1 is the mean. NaN for a device with no readings or no peer.
    """
    if not len(groups):
        return np.full(len(values), np.nan)
    if not len(values) == len(size) == len(groups.of):
        raise ValueError("Each device needs a row of values, a size and a group.")
    singles = np.ascontiguousarray(values, np.float32), np.ascontiguousarray(size, np.float32)
    own, of_mean = _loops.sums_beside_mean(*singles, groups.members, groups.starts)
    has_peer = groups.count(~np.isnan(own)) > 1
    return np.where(has_peer, divide(np.maximum(own, 0), of_mean), np.nan)


def share_of_working(figures: Floats) -> Floats:
    """Give each figure as a share of the mean of the devices that are not at zero.

    `figures` and the result are (devices, periods). A period with under two figures is NaN.
    """
    working = figures > 0
    mean = divide(np.where(working, figures, 0).sum(axis=0), working.sum(axis=0))
    return np.where((~np.isnan(figures)).sum(axis=0) > 1, np.maximum(figures, 0) / mean, np.nan)


def standing(share: float | None, low_ratio: float = 0.95) -> Standing | None:
    """Rate a share of the peers' mean: failed at zero, and low under `low_ratio`.

    The default of 0.95 is that of Jorge (2015). Returns None if the share is not known.
    """
    if share is None or np.isnan(share):
        return None
    if share <= 0:
        return Standing.FAILED
    return Standing.LOW if share < low_ratio else Standing.NORMAL


def monthly_mean(daily: Floats) -> float:
    """Average a month's daily figures, without the days at zero (Jorge, 2015).

    It is 0 if all known days are at zero, and NaN if none is known.
    """
    working = daily[daily > 0]
    return float(working.mean()) if working.size else 0.0 if (daily <= 0).any() else np.nan


def strings_lost(share: float, strings: int, tolerance: float = 0.04) -> int | None:
    """Count the lost strings that a constant share of the peers' output suggests (Jorge, 2015).

    Returns k if `share` is (n − k)/n of n `strings`, and else None. The share may be off by
    `tolerance` or by 0.3 of a string, whichever is less.
    """
    lost = round((1 - share) * strings)
    matches = abs(1 - lost / strings - share) <= min(tolerance, 0.3 / strings)
    return lost if matches and 0 < lost < strings else None
