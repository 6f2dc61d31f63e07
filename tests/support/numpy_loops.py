"""The compiled kernels of `peers`, `traces`, `sums` and `arrays` in plain NumPy, for the tests."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles, divide, row_medians
from sunwarden_kernels.groups import Groups
from sunwarden_kernels.references import Reference
from sunwarden_kernels.traces import Traces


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
    for rows, outputs in _each_group(values, size, groups):
        deviation = _deviations(outputs)
        for day, quarter in np.ndindex(len(bounds), 4):
            part = deviation[:, bounds[day, quarter] : bounds[day, quarter + 1]]
            sums[rows, day, quarter] = np.nansum(part, axis=1)
            counts[rows, day, quarter] = np.count_nonzero(~np.isnan(part), axis=1)
    return sums, counts


def traces(
    deviation: Floats,
    quarters: Integers,
    windows: Sequence[int],
    references: tuple[Reference, Reference],
    since: int = 0,
) -> Traces:
    means = np.stack([_moving_means(deviation, quarters, window) for window in windows], axis=1)
    by_sample = np.moveaxis(means[..., since:], -1, 0)
    figures = [by_sample, *(reference.quantile(by_sample) for reference in references)]
    return Traces(*(np.moveaxis(figure, 0, -1).astype(np.float32) for figure in figures))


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


def span_sums(values: Floats, starts: Integers, where: Mask | None = None) -> Floats:
    chosen = values if where is None else np.where(where, values, 0)
    spans = np.split(chosen, starts, axis=1)[1:]
    return np.stack([np.nansum(span, axis=1, dtype=np.float64) for span in spans], axis=1)


def group_sums(values: Floats, weights: Floats, groups: Groups) -> tuple[Singles, Floats]:
    belongs = groups.of == np.arange(len(groups))[:, None]
    return belongs @ np.nan_to_num(values), (belongs * weights) @ ~np.isnan(values)


def share_of_peers(values: Floats, size: Floats, groups: Groups) -> Floats:
    outputs = values / size[:, None].astype(np.float32)
    known, sums = ~np.isnan(outputs), np.nansum(outputs, axis=1, dtype=np.float64)
    same = (groups.of[:, None] == groups.of) & (groups.of >= 0)
    working = same * 1.0 * (sums > 0)
    means = divide(working @ np.nan_to_num(outputs), working @ known)
    shares = divide(np.maximum(sums, 0), np.nansum(means * known, axis=1))
    return np.where((same & known.any(axis=1)).sum(axis=1) > 1, shares, np.nan)


def weighted_row_medians(table: Floats, weights: Floats) -> Floats:
    order = np.argsort(table, axis=1, kind="stable")
    running = np.take_along_axis(np.where(np.isnan(table), 0, weights), order, 1).cumsum(axis=1)
    middle = (running >= running[:, -1:] / 2).argmax(axis=1)
    rows = np.arange(len(table))
    return np.where(running[:, -1] > 0, table[rows, order[rows, middle]], np.nan)


def _moving_means(deviation: Floats, quarters: Integers, window: int) -> Singles:
    samples = np.arange(len(quarters))
    result = np.empty((len(deviation), 4, len(quarters)), np.float32)

    def in_window(figures: Floats) -> Floats:
        running = np.pad(figures, ((0, 0), (1, 0))).cumsum(axis=1, dtype=np.float64)
        return running[:, 1:] - running[:, np.maximum(samples + 1 - window, 0)]

    for quarter in range(4):
        counted = (quarters == quarter) & np.isfinite(deviation)
        means = divide(in_window(np.where(counted, deviation, 0)), in_window(counted * 1.0))
        latest = np.maximum.accumulate(np.where(quarters == quarter, samples, -1))
        result[:, quarter] = np.where(latest >= 0, means[:, latest], np.nan)
    return result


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
