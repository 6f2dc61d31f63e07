"""The undo log: an entry for each write that an undo may have to take back or do again.

An entry says what one write brought to a day, and what it changed there. It is stored as a row of
NumPy arrays, compressed as one. Entries of release 0.1.0 are zip archives instead. They hold one
change with a checksum of its new values, and not the readings that arrived.
"""

import io
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Self
from uuid import UUID

import numpy as np
from django.utils import timezone
from numpy.typing import NDArray

from sunwarden.assets.models import Plant
from sunwarden.db import bulk
from sunwarden.intake.models import Import, UndoEntry
from sunwarden.readings.blocks import Blocks, Grid
from sunwarden.readings.merging import BlockChange
from sunwarden.readings.writer import Arrival
from sunwarden_kernels.arrays import Integers, Mask

_ZIP = b"PK"
_ARRAYS_PER_SLOTS = 5

# A logger's first pushes take their step from the last import. By this time they show their own.
STEP_WINDOW = timedelta(days=1)

_FOLLOWING_AN_IMPORT = """
    SELECT t.plant, t.day FROM unnest(%b::uuid[], %b::date[]) AS t(plant, day)
    WHERE (SELECT true FROM intake_journalentry WHERE plant_id = t.plant AND day = t.day LIMIT 1)
       OR (SELECT true FROM intake_import
           WHERE plant_id = t.plant AND finished_at > %b AND status = 'done' LIMIT 1)
"""


@dataclass(frozen=True)
class Slots:
    """Some slots of blocks, with their readings in order. Without any, `values` is empty."""

    grid: Grid
    channels: Integers
    mask: Mask
    values: NDArray[np.floating[Any]]
    flags: NDArray[np.uint8]

    @classmethod
    def of(cls, blocks: Blocks, mask: Mask, *, with_readings: bool = True) -> Self:
        taken = mask if with_readings else np.s_[:0, 0]
        return cls(blocks.grid, blocks.channels, mask, blocks.values[taken], blocks.flags[taken])

    @classmethod
    def before(cls, change: BlockChange) -> Self:
        was_stored = change.before is not None
        return cls.of(change.before or change.after, change.touched, with_readings=was_stored)

    def as_blocks(self) -> Blocks:
        blocks = Blocks.empty(self.grid, self.channels, self.values.dtype)
        if self.values.size:
            blocks.values[self.mask], blocks.flags[self.mask] = self.values, self.flags
        return blocks


@dataclass(frozen=True)
class Entry:
    """One write to one day, with all that undoing or redoing it needs.

    `replaced` has the slots that the write changed, with what they held.

    `arrived` has the slots that it brought, changed or not, and is None for a deletion. Their
    readings are left out where the store has them on the same grid. `steps` are those that the
    channels were known to have, and `is_sparse` says that the readings could not show their own.
    """

    channels: Integers
    replaced: list[Slots]
    arrived: Slots | None = None
    steps: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    is_sparse: bool = False
    checksum: int | None = None

    @property
    def known_steps(self) -> dict[int, int]:
        """Zero for a channel that had shown none. Empty if the entry does not tell."""
        return dict(zip(self.channels.tolist(), self.steps.tolist(), strict=False))

    def encode(self) -> bytes:
        arrays = [np.array([self.arrived is not None, self.is_sparse]), self.channels, self.steps]
        for slots in filter(None, [self.arrived, *self.replaced]):
            grid, mask = np.array(slots.grid[1:]), np.packbits(slots.mask, axis=1)
            arrays += [grid, slots.channels, mask, slots.values, slots.flags]
        content = io.BytesIO()
        for array in arrays:
            np.save(content, array)
        return zlib.compress(content.getbuffer(), level=1)

    @classmethod
    def decode(cls, content: bytes, grid: Grid) -> Self:
        if content.startswith(_ZIP):
            return cls._decode_archive(content, grid)
        (has_arrived, is_sparse), channels, steps, *rest = _arrays(content)
        parts = []
        for start in range(0, len(rest), _ARRAYS_PER_SLOTS):
            spacing, ids, bits, values, flags = rest[start : start + _ARRAYS_PER_SLOTS]
            slots_grid = Grid(grid.day, *spacing.tolist())
            parts.append(Slots(slots_grid, ids, _unpacked(bits, slots_grid), values, flags))
        arrived = parts.pop(0) if has_arrived else None
        return cls(channels, parts, arrived, steps, bool(is_sparse))

    @classmethod
    def _decode_archive(cls, content: bytes, grid: Grid) -> Self:
        """What it changed stands in for what it was given."""
        with np.load(io.BytesIO(content), allow_pickle=False) as saved:
            channels, values, flags = saved["channels"], saved["values"], saved["flags"]
            mask, checksum = _unpacked(saved["touched"], grid), int(saved["checksum"])
        replaced = Slots(grid, channels, mask, values, flags)
        arrived = Slots(grid, channels, mask, values[:0], flags[:0])
        return cls(channels, [replaced], arrived, checksum=checksum)


def checksum_of(blocks: Blocks, mask: Mask) -> int:
    """Return the checksum that release 0.1.0 kept of the values in those slots."""
    # NaN has many spellings in bytes.
    values = np.fmax(blocks.values[mask], -np.inf)
    return zlib.crc32(values.astype(values.dtype.newbyteorder("<"), copy=False).data)


def _arrays(content: bytes) -> Iterator[NDArray[Any]]:
    stream = io.BytesIO(plain := zlib.decompress(content))
    while stream.tell() < len(plain):
        yield np.load(stream, allow_pickle=False)


def _unpacked(bits: NDArray[np.uint8], grid: Grid) -> Mask:
    return np.unpackbits(bits, axis=1, count=grid.slots).view(np.bool_)


class UndoLog:
    """Adds the entries of one import or deletion; or, without one, those of a push."""

    def __init__(self, plant: Plant, made_by: Import | None = None) -> None:
        self._plant, self._made_by = plant, made_by
        self._is_needed: dict[date, bool] = {}

    def note(self, arrival: Arrival, changes: list[BlockChange]) -> None:
        if self._made_by or self._follows_an_import(arrival.blocks.grid.day):
            self.add(arrival.blocks.grid, entry_of(arrival, changes))

    def add(self, grid: Grid, entry: Entry) -> None:
        bulk.insert(
            UndoEntry,
            plant_id=self._plant.id,
            made_by_id=self._made_by and self._made_by.id,
            written_at=timezone.now(),
            day=grid.day,
            step_seconds=grid.step,
            offset_seconds=grid.offset,
            content=entry.encode(),
        )

    def _follows_an_import(self, day: date) -> bool:
        if day not in self._is_needed:
            self._is_needed[day] = bool(following_an_import([(self._plant.id, day)]))
        return self._is_needed[day]


def following_an_import(pushes: Collection[tuple[UUID, date]]) -> set[tuple[UUID, date]]:
    """Of pushes, by plant and day, return those that need an entry.

    The others are no undo's concern, so a plant that is only fed live has no undo log.
    """
    plants, days = ([push[part] for push in pushes] for part in (0, 1))
    return set(bulk.execute(_FOLLOWING_AN_IMPORT, [plants, days, timezone.now() - STEP_WINDOW]))


def entry_of(arrival: Arrival, changes: list[BlockChange]) -> Entry:
    """Make the entry for readings that arrived and the changes that they made."""
    blocks = arrival.blocks
    arrived = Slots.of(blocks, ~np.isnan(blocks.values), with_readings=arrival.is_sparse)
    replaced = list(map(Slots.before, changes))
    return Entry(blocks.channels, replaced, arrived, arrival.known_steps, arrival.is_sparse)


def read_entry(entry_id: int) -> Entry:
    query = (
        "SELECT content, day, step_seconds, offset_seconds FROM intake_journalentry WHERE id = %b"
    )
    [(content, *grid)] = bulk.execute(query, [entry_id]).fetchall()
    return Entry.decode(content, Grid(*grid))


def rewrite_entry(entry_id: int, entry: Entry) -> None:
    query = "UPDATE intake_journalentry SET content = %b WHERE id = %b"
    bulk.execute(query, [entry.encode(), entry_id])
