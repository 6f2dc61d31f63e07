"""Puts rows in any order, with repeats, into frames."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.columns.sentinels import find_sentinels
from sunwarden.sources.columns.units import Conversion
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden.sources.report import Report
from sunwarden_kernels.arrays import has_values

Target = tuple[ChannelName, Conversion]

# Series share a frame while it has no more than this many cells for each one in the file.
_SPARSEST = 3


@dataclass
class Assembler:
    """Builds frames from rows that have their times in UTC.

    `to_start` is for stamps that mark the end of their interval. Counters keep theirs. An interval
    that starts after `latest` is in the future.
    """

    report: Report
    to_start: Callable[[NDArray[np.int64]], NDArray[np.int64]] | None
    dates_only: bool
    extra_sentinels: tuple[float, ...]
    latest: float

    def in_the_future(self, times: NDArray[np.int64]) -> NDArray[np.bool_]:
        late = times > self.latest
        if self.to_start and late.any():
            late[late] = self.to_start(times[late]) > self.latest
        return late

    def frames(
        self,
        times: NDArray[np.int64],
        values: NDArray[np.float64],
        series: NDArray[np.intp],
        targets: Sequence[Sequence[Target]],
        *,
        count_duplicates: bool = True,
    ) -> Iterator[Frame]:
        """Row `i` has `values[:, i]`, which go to `targets[series[i]]`. `values` is used up."""
        if not len(times):
            return
        present = np.flatnonzero(np.bincount(series))
        if len(present) == 1 and (np.diff(times) > 0).all():
            yield from self._finish(targets[present[0]], times, values)
            return
        stamps, columns = _distinct(times)
        if len(present) * len(stamps) > _SPARSEST * len(times):
            order = np.argsort(series, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(series[order])) + 1):
                part = times[rows], values[:, rows], series[rows]
                yield from self.frames(*part, targets, count_duplicates=count_duplicates)
            return
        places = np.zeros(present[-1] + 1, np.intp)
        places[present] = np.arange(len(present))
        cells = places[series] * len(stamps) + columns
        grid = np.full((len(values), len(present) * len(stamps)), np.nan)
        repeats = len(cells) - int(np.count_nonzero(np.bincount(cells)))
        self.report.duplicate_rows += repeats * count_duplicates
        for row, source in zip(grid, values, strict=True):
            _scatter(row, cells, source, repeats > 0)
        flat = [targets[place][kind] for kind in range(len(values)) for place in present.tolist()]
        yield from self._finish(flat, stamps, grid.reshape(len(flat), len(stamps)))

    def _finish(
        self, targets: Sequence[Target], times: NDArray[np.int64], values: NDArray[np.float64]
    ) -> Iterator[Frame]:
        filled = has_values(values)
        counters = np.array([channel.quantity.is_counter for channel, _ in targets])
        groups = [(filled, times)]
        if self.to_start:
            groups = [(filled & ~counters, self.to_start(times)), (filled & counters, times)]
        for which, moments in groups:
            if not which.any():
                continue
            chosen = [targets[index] for index in np.flatnonzero(which).tolist()]
            part = values if which.all() else values[which]
            quantities = [channel.quantity for channel, _ in chosen]
            sentinels = find_sentinels(part, self.extra_sentinels, quantities)
            self.report.sentinels += 0 if sentinels is None else int(sentinels.sum())
            for row, (_, conversion) in zip(part, chosen, strict=True):
                conversion.apply(row)
            channels = [channel for channel, _ in chosen]
            yield Frame(channels, moments, part, sentinels, self.dates_only)


def _distinct(times: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    gaps = np.diff(times, prepend=times[0] - 1)
    if (gaps >= 0).all():
        return times[gaps > 0], np.cumsum(gaps > 0, dtype=np.intp) - 1
    return np.unique(times, return_inverse=True)


def _scatter(
    row: NDArray[np.float64], cells: NDArray[np.intp], source: NDArray[np.float64], repeats: bool
) -> None:
    if not repeats:
        row[cells] = source
        return
    # The last row that has a value wins: a blank does not erase a reading.
    filled = np.flatnonzero(~np.isnan(source))
    last = np.full(len(row), -1)
    np.maximum.at(last, cells[filled], filled)
    row[last >= 0] = source[last[last >= 0]]
