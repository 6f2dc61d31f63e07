"""Sums of what is known in a table of devices by samples, in compiled loops."""

import numpy as np

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles
from sunwarden_kernels.groups import Groups


def span_sums(values: Floats | Mask, starts: Integers, where: Mask | None = None) -> Floats:
    """Sum each row from each of the `starts` until the next, or the end.

    A span with no known value sums to zero.
    """
    edges = np.concatenate([starts, values.shape[1:]], dtype=np.intp)
    if edges[0] < 0 or (edges[1:] < edges[:-1]).any():
        raise ValueError("Spans must ascend within the samples.")
    if where is not None and where.shape != values.shape:
        raise ValueError("Each value must be chosen or not.")
    flags = None if where is None else np.ascontiguousarray(where, np.bool_).view(np.uint8)
    return _loops.span_sums(np.ascontiguousarray(values, np.float32), edges, flags)


def row_sums(values: Floats | Mask, where: Mask | None = None) -> Floats:
    """Sum each row's known values, at the samples that `where` marks."""
    return span_sums(values, np.zeros(1, np.intp), where)[:, 0]


def group_sums(values: Floats, weights: Floats, groups: Groups) -> tuple[Singles, Floats]:
    """By group and sample: the sum of the values, and of the weights of those that have one."""
    if not len(values) == len(weights) == len(groups.of):
        raise ValueError("Each device needs a row of values, a weight and a group.")
    singles = np.ascontiguousarray(values, np.float32)
    doubles = np.ascontiguousarray(weights, np.float64)
    return _loops.group_sums(singles, doubles, groups.members, groups.starts)
