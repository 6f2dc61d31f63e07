"""Compares devices with their peers at every sample, in compiled loops that release the GIL.

`values` has a row for each device and a column for each sample, with NaN for no reading.
Each row is divided by its `size` first.
"""

import numpy as np

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles
from sunwarden_kernels.groups import Groups


def deviations(values: Floats, size: Floats, groups: Groups) -> Singles:
    """The mean of the group, this device included, less its own output. Positive is worse."""
    return _loops.deviations(*_checked(values, size, groups), groups.members, groups.starts)


def quarter_sums(
    values: Floats, size: Floats, groups: Groups, bounds: Integers
) -> tuple[Singles, Integers]:
    """The sum and the count of the deviations, by device, day and quarter.

    `bounds` has five columns of `values` for each day: where each quarter begins, and the end.
    """
    bounds = np.ascontiguousarray(bounds, np.intp)
    if bounds.shape[1:] != (5,) or (np.diff(bounds, prepend=0, append=values.shape[1]) < 0).any():
        raise ValueError("Each day needs five ascending bounds within the samples.")
    arrays = _checked(values, size, groups)
    return _loops.quarter_sums(*arrays, groups.members, groups.starts, bounds)


def peer_levels(
    values: Floats, size: Floats, trusted: Mask, groups: Groups
) -> tuple[Singles, Integers]:
    """By group and sample: the median of the live members, and how many are live.

    Live is a tenth of the best or more, so the level holds when most of a group is dead.
    Members that are not `trusted` count only when no other is live.
    """
    if trusted.shape != size.shape:
        raise ValueError("Each device must be trusted or not.")
    flags = np.ascontiguousarray(trusted, np.bool_).view(np.uint8)
    return _loops.peer_levels(*_checked(values, size, groups), flags, groups.members, groups.starts)


def _checked(values: Floats, size: Floats, groups: Groups) -> tuple[Singles, Singles]:
    if values.ndim != 2 or not len(values) == len(size) == len(groups.of):
        raise ValueError("Each device needs a row of values, a size and a group.")
    if not (size[groups.members] > 0).all():
        raise ValueError("Sizes must be positive.")
    return np.ascontiguousarray(values, np.float32), np.ascontiguousarray(size, np.float32)
