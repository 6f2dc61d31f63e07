"""Blocks in memory, and their stored form.

`samples` is a row as the kernels' `packing` makes it, of float64 for counters, codes and named
channels, and of float32 otherwise. `flags` has a byte for each reading, and is null when all would
be zero. `present` is empty, except in the rows of release 0.1.0. There it has a bit for each slot,
lowest bit first, and `samples` has the readings of those slots as little-endian floats.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.packing import pack, unpack

EPOCH = date(1970, 1, 1)


class Grid(NamedTuple):
    """The slots of one day: one every `step` seconds, the first at `offset`."""

    day: date
    step: int
    offset: int = 0

    @property
    def start(self) -> int:
        return (self.day - EPOCH).days * DAY + self.offset

    @property
    def times(self) -> NDArray[np.int64]:
        return np.arange(self.start, self.start - self.offset + DAY, self.step)

    @property
    def slots(self) -> int:
        return len(range(self.offset, DAY, self.step))


def utc_day(time: int) -> date:
    return EPOCH + timedelta(days=time // DAY)


class Encoded(NamedTuple):
    """The stored form of several blocks, end to end. `flags` is empty if none has any."""

    counts: NDArray[np.int64]
    sizes: NDArray[np.int64]
    samples: bytes
    flags: bytes


@dataclass(frozen=True)
class Blocks:
    """The blocks of several channels on one grid, all of one float type. NaN is no reading."""

    grid: Grid
    channels: NDArray[np.int64]
    values: NDArray[np.floating[Any]]
    flags: NDArray[np.uint8]

    @classmethod
    def decode(
        cls, grid: Grid, channels: list[int], samples: bytes, flags: list[bytes | None] | None
    ) -> Self:
        """Build blocks from the rows' packed `samples`, joined end to end."""
        values = unpack(samples, len(channels), grid.slots)
        slot_flags = np.zeros(values.shape, np.uint8)
        for row, stored in enumerate(flags or ()):
            if stored:
                slot_flags[row, ~np.isnan(values[row])] = np.frombuffer(stored, np.uint8)
        return cls(grid, np.array(channels, np.int64), values, slot_flags)

    def encode(self) -> Encoded:
        samples, sizes, counts = pack(self.values)
        flags = self.flags[~np.isnan(self.values)].tobytes() if self.flags.any() else b""
        return Encoded(counts, sizes, samples, flags)

    def take(self, rows: NDArray[np.bool_]) -> Self:
        if rows.all():
            return self
        return replace(
            self, channels=self.channels[rows], values=self.values[rows], flags=self.flags[rows]
        )

    def overlaid(self, other: "Blocks", where: NDArray[np.bool_]) -> Self:
        """Return a copy with the other's readings, or its lack of them, in the slots `where`."""
        return replace(
            self,
            values=np.where(where, other.values, self.values),
            flags=np.where(where, other.flags, self.flags),
        )

    def emptied(self) -> Self:
        return self.empty(self.grid, self.channels, self.values.dtype)

    @classmethod
    def empty(cls, grid: Grid, channels: NDArray[np.int64], dtype: np.dtype[Any]) -> Self:
        shape = len(channels), grid.slots
        return cls(grid, channels, np.full(shape, np.nan, dtype), np.zeros(shape, np.uint8))

    def for_channels(self, channels: NDArray[np.int64]) -> Self:
        """Return a row for each of those channels, empty for one that is not here."""
        if np.array_equal(self.channels, channels):
            return self
        _, source, target = np.intersect1d(self.channels, channels, return_indices=True)
        result = self.empty(self.grid, channels, self.values.dtype)
        result.values[target], result.flags[target] = self.values[source], self.flags[source]
        return result

    def differs_from(self, other: "Blocks") -> NDArray[np.bool_]:
        both_empty = np.isnan(self.values) & np.isnan(other.values)
        return ((self.values != other.values) | (self.flags != other.flags)) & ~both_empty
