"""Array types, and small operations in which NaN means "not known"."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunwarden_kernels import _loops

Floats = NDArray[np.floating[Any]]
Singles = NDArray[np.float32]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]


def divide(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """Divide, giving NaN where the denominator is not positive."""
    return np.divide(numerator, np.where(np.greater(denominator, 0), denominator, np.nan))


def fill(values: Floats, fallback: ArrayLike) -> Floats:
    """Replace each NaN by `fallback`, keeping the type of `values`."""
    return np.where(np.isnan(values), fallback, values).astype(values.dtype, copy=False)


def total(values: Floats, axis: int = -1) -> Floats:
    """Sum the known values along an axis. The sum is NaN where none is known."""
    unknown = np.isnan(values)
    sums = np.where(unknown, 0, values).sum(axis=axis, dtype=np.float64)
    return np.where(unknown.all(axis=axis), np.nan, sums)


def row_medians(table: Floats, *, upper_of_two: bool = False) -> Floats:
    """Take the median of each row's known values.

    With `upper_of_two`, a row of two gives the larger: a fault only ever lowers a value.
    """
    if table.shape[1] == 1 and table.dtype.kind == "f":
        return table[:, 0].copy()
    ordered = np.sort(table, axis=1)
    counts = (~np.isnan(table)).sum(axis=1)
    rows = np.arange(len(table))
    upper, lower = ordered[rows, counts // 2], ordered[rows, np.maximum(counts - 1, 0) // 2]
    return np.where(upper_of_two & (counts == 2), upper, (upper + lower) / 2)


def weighted_row_medians(table: Floats, weights: Floats) -> Floats:
    """Take the weighted median of each row's known values."""
    if table.shape != weights.shape:
        raise ValueError("Each figure needs a weight.")
    kind = np.float32 if table.dtype == weights.dtype == np.float32 else np.float64
    return _loops.weighted_row_medians(np.asarray(table, kind), np.asarray(weights, kind))
