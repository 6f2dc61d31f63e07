"""Array types, and small operations in which NaN means "not known"."""

from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunwarden_kernels import _arrays, _loops

Floats = NDArray[np.floating[Any]]
Singles = NDArray[np.float32]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]


def divide(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """Divide, giving NaN where the denominator is not positive."""
    if (quotients := _arrays.quotients(numerator, denominator)) is not None:
        return quotients
    return np.divide(numerator, np.where(np.greater(denominator, 0), denominator, np.nan))


def fill(values: Floats, fallback: ArrayLike) -> Floats:
    """Replace each NaN by `fallback`, keeping the type of `values`."""
    if (filled := _arrays.filled(values, fallback)) is not None:
        return filled
    return np.where(np.isnan(values), fallback, values).astype(values.dtype, copy=False)


def finite_or_none(figure: float) -> float | None:
    """Return a figure as it is stored or shown, where None stands for one that is not known."""
    return float(figure) if isfinite(figure) else None


def total(values: Floats, axis: int = -1) -> Floats:
    """Sum the known values along an axis. The sum is NaN where none is known."""
    unknown = np.isnan(values)
    sums = np.where(unknown, 0, values).sum(axis=axis, dtype=np.float64)
    return np.where(unknown.all(axis=axis), np.nan, sums)


def count_by_row(marks: Mask) -> Integers:
    """Count each row's marks. On a large table, NumPy's own sum takes three times as long."""
    counts: Integers = np.bitwise_count(np.packbits(marks, axis=1)).sum(axis=1, dtype=np.int64)
    return counts


def has_values(table: Floats) -> Mask:
    """Mark the rows that have a known value. Most show one in their first or middle column."""
    found = np.asarray(~np.isnan(table[:, :: max(table.shape[1] // 2, 1)]).all(axis=1))
    if not found.all():
        found[~found] = ~np.isnan(table[~found]).all(axis=1)
    return found


def row_medians(table: Floats, *, upper_of_two: bool = False) -> Floats:
    """Take the median of each row's known values.

    With `upper_of_two`, a row of two gives the larger: a fault only ever lowers a value.
    """
    if table.shape[1] == 1 and table.dtype.kind == "f":
        return table[:, 0].copy()
    kind = np.float32 if table.dtype == np.float32 else np.float64
    return _loops.middles(np.sort(np.asarray(table, kind), axis=1), upper_of_two)


def weighted_row_medians(table: Floats, weights: Floats) -> Floats:
    """Take the weighted median of each row's known values."""
    if table.shape != weights.shape:
        raise ValueError("Each figure needs a weight.")
    kind = np.float32 if table.dtype == weights.dtype == np.float32 else np.float64
    return _loops.weighted_row_medians(np.asarray(table, kind), np.asarray(weights, kind))
