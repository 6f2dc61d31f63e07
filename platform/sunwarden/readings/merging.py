"""Lays new readings over stored ones: a later value replaces an earlier one."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import cached_property
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunwarden.readings.blocks import Blocks, Grid
from sunwarden_kernels.glossary import DAY


@dataclass(frozen=True)
class BlockChange:
    """Blocks before and after, row for row. `before` is None where nothing was stored."""

    before: Blocks | None
    after: Blocks

    @cached_property
    def touched(self) -> NDArray[np.bool_]:
        return self.after.differs_from(self.before) if self.before else ~np.isnan(self.after.values)


@dataclass(frozen=True)
class WriteCounts:
    """What a write did to the stored readings.

    `added` is by how many the stored readings grew; `replaced`, how many of them gave way.
    """

    added: int = 0
    replaced: int = 0
    unchanged: int = 0

    @classmethod
    def of(cls, new: Blocks, changes: list[BlockChange]) -> "WriteCounts":
        def count(blocks: Blocks | None, where: NDArray[np.bool_] | bool = True) -> int:
            return int(np.count_nonzero(~np.isnan(blocks.values) & where)) if blocks else 0

        if len(changes) == 1 and changes[0].before is None:
            return cls(added=int(np.count_nonzero(changes[0].touched)))
        written = sum(count(change.after, change.touched) for change in changes)
        replaced = sum(count(change.before, change.touched) for change in changes)
        return cls(written - replaced, replaced, count(new) - written)

    def __add__(self, other: "WriteCounts") -> "WriteCounts":
        return WriteCounts(*map(add, astuple(self), astuple(other)))


def merge(new: Blocks, stored: list[Blocks], is_energy: NDArray[np.bool_]) -> Iterator[BlockChange]:
    """Yield the changes that storing `new` makes.

    `stored` holds the blocks of the same day; `is_energy` goes with the rows of `new`. A gap in the
    new readings erases nothing. Daily readings and finer ones live side by side.
    """
    same_grid = None
    for old in stored:
        shared = np.isin(old.channels, new.channels)
        if not shared.any():
            continue
        if old.grid == new.grid:
            same_grid = old
        elif DAY not in (old.grid.step, new.grid.step):
            old = old.take(shared)
            yield from changed(old, old.overlaid(old.emptied(), _displaced(old, new, is_energy)))
    if same_grid is None:
        yield BlockChange(None, new)
    else:
        before = same_grid.for_channels(new.channels)
        yield from changed(before, before.overlaid(new, ~np.isnan(new.values)))


def changed(before: Blocks, after: Blocks) -> Iterator[BlockChange]:
    """Yield the change between two versions of blocks, for the rows that differ."""
    rows = np.logical_or.reduce(before.differs_from(after), axis=1)
    if rows.any():
        yield BlockChange(before.take(rows), after.take(rows))


def fillable(own: NDArray[Any], other: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell where a device's readings under another name stand in. Exports pad with zeros."""
    return np.asarray((np.isnan(own) | (own == 0)) & ~np.isnan(other))


def _displaced(old: Blocks, new: Blocks, is_energy: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Readings on another grid give way at the same instant; energy, in the same interval."""
    present = ~np.isnan(new.for_channels(old.channels).values)
    energy_rows = np.isin(old.channels, new.channels[is_energy])
    displaced = np.zeros(old.values.shape, np.bool_)
    for rows, pairs in ((~energy_rows, _same_instant), (energy_rows, _same_interval)):
        if rows.any():
            overlap = pairs(new.grid, old.grid).astype(np.float32)
            displaced[rows] = present[rows].astype(np.float32) @ overlap > 0
    return displaced


def _same_instant(a: Grid, b: Grid) -> NDArray[np.bool_]:
    return np.abs(a.times[:, None] - b.times) < min(a.step, b.step) / 2


def _same_interval(a: Grid, b: Grid) -> NDArray[np.bool_]:
    ends = np.minimum(a.times[:, None] + a.step, b.times + b.step)
    return ends - np.maximum(a.times[:, None], b.times) >= min(a.step, b.step) / 2
