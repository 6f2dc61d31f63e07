"""Finds the step of a file from the gaps between its stamps."""

from collections import Counter
from typing import Self

import numpy as np
from numpy.typing import NDArray

_USUAL = np.array(
    [1, 2, 5, 10, 15, 20, 30]
    + [60 * minutes for minutes in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)]
    + [3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)]
)
_TOLERANCE = 0.1
SERIES = 2**20


class Gaps:
    """Gaps between consecutive rows of one series. Those near a usual step count as that step."""

    def __init__(self) -> None:
        self._counts = Counter[int]()
        self._forward = self._backward = 0
        self._waiting = np.empty(0, np.int64)

    def add(self, times: NDArray[np.int64], series: NDArray[np.int64] | None) -> None:
        """`series` are numbers below `SERIES`, the same in every call."""
        # Series are put end to end, so far apart that no gap between two counts.
        times = np.r_[self._waiting, times if series is None else times + (series << 42)]
        if series is not None:
            times = times[np.argsort((times + 2**41) >> 42, kind="stable")]
        gaps = np.diff(times)
        self._forward += int(np.count_nonzero((gaps > 0) & (gaps < 2**41)))
        self._backward += int(np.count_nonzero(gaps < 0))
        gaps = np.diff(np.sort(times)) if (gaps < 0).any() else gaps
        sizes, counts = np.unique(gaps[(gaps > 0) & (gaps < 2**41)], return_counts=True)
        above = np.minimum(np.searchsorted(_USUAL, sizes), len(_USUAL) - 1)
        upper, lower = _USUAL[above], _USUAL[np.maximum(above - 1, 0)]
        nearest = np.where(upper - sizes <= sizes - lower, upper, lower)
        sizes = np.where(np.abs(sizes - nearest) <= nearest * _TOLERANCE, nearest, sizes)
        for size, count in zip(sizes.tolist(), counts.tolist(), strict=True):
            self._counts[size] += count
        # A block with one row of each series has its gaps to the next block.
        self._waiting = times[:0] if self._counts else times[-SERIES:]

    def merge(self, other: Self) -> Self:
        self._counts.update(other._counts)
        self._forward += other._forward
        self._backward += other._backward
        return self

    @property
    def newest_first(self) -> bool:
        return self._backward > self._forward

    @property
    def step(self) -> int | None:
        """The commonest gap, and of equally common ones the shortest."""
        return min(self._counts, key=lambda gap: (-self._counts[gap], gap), default=None)

    @property
    def support(self) -> int:
        return max(self._counts.values(), default=0)

    @property
    def rival(self) -> int | None:
        """Another step that much of the file keeps."""
        common = [gap for gap, n in self._counts.items() if n >= max(50, self.support / 4)]
        return min((gap for gap in common if gap != self.step and gap in _USUAL), default=None)
