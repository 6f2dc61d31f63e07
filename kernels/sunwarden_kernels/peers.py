"""Compares devices with their peers at every sample, in compiled loops that release the GIL.

`values` has a row for each device and a column for each sample, with NaN for no reading.
Each row is divided by its `size` first.
"""

import numpy as np

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles
from sunwarden_kernels.groups import Groups


def deviations(values: Floats, size: Floats, groups: Groups) -> Singles:
    """Give each device's deviation: its group's mean, itself included, less its own output.

    Parameters
    ----------
    values : (devices, samples), kW or A, with NaN for no reading
    size : (devices,), positive, such as kWp; or all 1 for equal devices
    groups : the peers, as from `Groups.from_labels`

    Returns
    -------
    (devices, samples), in the unit of `values / size`. Positive is worse. It is NaN where the
    device has no reading, or is alone at that sample.

    References
    ----------
    Tereso (2021).
    """
    return _loops.deviations(*_checked(values, size, groups), groups.members, groups.starts)


def quarter_sums(
    values: Floats, size: Floats, groups: Groups, bounds: Integers
) -> tuple[Singles, Integers]:
    """Sum the `deviations` over each quarter of each day.

    Parameters
    ----------
    values, size, groups : as for `deviations`
    bounds : (days, 5), columns of `values`: where each quarter begins, and where the last ends

    Returns
    -------
    The sums and the counts of samples, each (devices, days, 4).
    """
    bounds = np.ascontiguousarray(bounds, np.intp)
    if bounds.shape[1:] != (5,) or not _ascend_within(bounds, values.shape[1]):
        raise ValueError("Each day needs five ascending bounds within the samples.")
    arrays = _checked(values, size, groups)
    return _loops.quarter_sums(*arrays, groups.members, groups.starts, bounds)


def peer_levels(
    values: Floats, size: Floats, trusted: Mask, groups: Groups
) -> tuple[Singles, Integers]:
    """Give each group's level: the median of its live members.

    A member is live at a tenth of the best or more, so the level holds when most of a group is
    dead.

    Parameters
    ----------
    values, size, groups : as for `deviations`
    trusted : (devices,). The other members count only when no trusted one is live.

    Returns
    -------
    The levels, in the unit of `values / size`, and the counts of live members. Each is (groups,
    samples).
    """
    if trusted.shape != size.shape:
        raise ValueError("Each device must be trusted or not.")
    flags = np.ascontiguousarray(trusted, np.bool_).view(np.uint8)
    return _loops.peer_levels(*_checked(values, size, groups), flags, groups.members, groups.starts)


def _ascend_within(bounds: Integers, samples: int) -> bool:
    falls = np.count_nonzero(bounds[:, 1:] < bounds[:, :-1])
    return not (falls or np.count_nonzero((bounds < 0) | (bounds > samples)))


def _checked(values: Floats, size: Floats, groups: Groups) -> tuple[Singles, Singles]:
    if values.ndim != 2 or not len(values) == len(size) == len(groups.of):
        raise ValueError("Each device needs a row of values, a size and a group.")
    if np.count_nonzero(size[groups.members] > 0) < len(groups.members):
        raise ValueError("Sizes must be positive.")
    return np.ascontiguousarray(values, np.float32), np.ascontiguousarray(size, np.float32)
