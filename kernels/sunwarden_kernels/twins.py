"""The kernels of `peers` in plain NumPy. Tests hold the compiled ones to these."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles, divide, row_medians
from sunwarden_kernels.groups import Groups


def deviations(values: Floats, size: Floats, groups: Groups) -> Singles:
    result = np.full(values.shape, np.nan, np.float32)
    for rows, outputs in _each_group(values, size, groups):
        result[rows] = _deviations(outputs)
    return result


def quarter_sums(
    values: Floats, size: Floats, groups: Groups, bounds: Integers
) -> tuple[Singles, Integers]:
    sums = np.zeros((len(values), len(bounds), 4), np.float32)
    counts = np.zeros(sums.shape, np.intc)
    empty = np.diff(bounds) == 0
    for rows, outputs in _each_group(values, size, groups):
        # One more column, because a bound may be the very end.
        deviation = np.pad(_deviations(outputs), ((0, 0), (0, 1)))
        known = ~np.isnan(deviation)
        for result, figures in ((sums, np.where(known, deviation, 0)), (counts, known)):
            parts = np.add.reduceat(figures, bounds.ravel(), axis=1, dtype=result.dtype)
            result[rows] = np.where(empty, 0, parts.reshape(len(rows), -1, 5)[:, :, :4])
    return sums, counts


def moving_means(deviation: Floats, quarters: Integers, window: int) -> Singles:
    samples = np.arange(len(quarters))
    result = np.empty((len(deviation), 4, len(quarters)), np.float32)

    def in_window(figures: Floats) -> Floats:
        running = np.pad(figures, ((0, 0), (1, 0))).cumsum(axis=1, dtype=np.float64)
        return running[:, 1:] - running[:, np.maximum(samples + 1 - window, 0)]

    for quarter in range(4):
        counted = (quarters == quarter) & ~np.isnan(deviation)
        means = divide(in_window(np.where(counted, deviation, 0)), in_window(counted * 1.0))
        latest = np.maximum.accumulate(np.where(quarters == quarter, samples, -1))
        result[:, quarter] = np.where(latest >= 0, means[:, latest], np.nan)
    return result


def peer_levels(
    values: Floats, size: Floats, trusted: Mask, groups: Groups
) -> tuple[Singles, Integers]:
    levels = np.empty((len(groups), values.shape[1]), np.float32)
    counts = np.empty(levels.shape, np.intc)
    for group, (rows, outputs) in enumerate(_each_group(values, size, groups)):
        live = (outputs > 0) & (outputs >= np.float32(0.1) * np.fmax.reduce(outputs, axis=0))
        preferred = live & trusted[rows, None]
        chosen = np.where(preferred.any(axis=0), preferred, live)
        medians = row_medians(np.where(chosen, outputs, np.nan).T)
        counts[group] = live.sum(axis=0)
        levels[group] = np.where(np.isnan(outputs).all(axis=0), np.nan, np.nan_to_num(medians))
    return levels, counts


def _each_group(values: Floats, size: Floats, groups: Groups) -> Iterator[tuple[Integers, Singles]]:
    for start, end in pairwise(groups.starts):
        rows = groups.members[start:end]
        yield rows, np.divide(values[rows], size[rows, None], dtype=np.float32)


def _deviations(outputs: Singles) -> Singles:
    known = ~np.isnan(outputs)
    count = known.sum(axis=0, dtype=np.float32)
    mean = np.where(known, outputs, 0).sum(axis=0) / np.where(count > 1, count, np.nan)
    result: Singles = mean - outputs
    return result
