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
    if edges[0] < 0 or np.count_nonzero(edges[1:] < edges[:-1]):
        raise ValueError("Spans must ascend within the samples.")
    return _sums_between(values, edges, where)


def row_sums(values: Floats | Mask, where: Mask | None = None) -> Floats:
    """Sum each row's known values, at the samples that `where` marks."""
    return _sums_between(values, np.array([0, *values.shape[1:]], np.intp), where)[:, 0]


def _sums_between(values: Floats | Mask, edges: Integers, where: Mask | None) -> Floats:
    if where is not None and where.shape != values.shape:
        raise ValueError("Each value must be chosen or not.")
    flags = None if where is None else np.ascontiguousarray(where, np.bool_).view(np.uint8)
    return _loops.span_sums(np.ascontiguousarray(values, np.float32), edges, flags)


def row_counts(values: Floats, samples: Mask | None = None) -> Integers:
    """Count each row's known values, in the columns that `samples` marks."""
    chosen = np.ones(values.shape[1], np.intc) if samples is None else samples.astype(np.intc)
    if chosen.shape != values.shape[1:]:
        raise ValueError("Each sample must be chosen or not.")
    return _loops.row_counts(np.ascontiguousarray(values, np.float32), chosen)


def group_sums(values: Floats, weights: Floats, groups: Groups) -> tuple[Singles, Floats]:
    """By group and sample: the sum of the values, and of the weights of those that have one."""
    if not len(values) == len(weights) == len(groups.of):
        raise ValueError("Each device needs a row of values, a weight and a group.")
    singles = np.ascontiguousarray(values, np.float32)
    doubles = np.ascontiguousarray(weights, np.float64)
    return _loops.group_sums(singles, doubles, groups.members, groups.starts)
