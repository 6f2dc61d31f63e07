"""The open day: pushed readings, appended as one row for each slot.

Rewriting each channel's block for each push would write hundreds of times as much. A row only
fills slots that were empty, so the rows' order does not matter. Its `samples` are a little-endian
float for each of its channels, NaN for none. `flags` has a byte for each, or is null.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from sunwarden.db.bulk import execute
from sunwarden.readings.blocks import Blocks, Grid
from sunwarden.readings.merging import BlockChange
from sunwarden_kernels.arrays import Integers
from sunwarden_kernels.glossary import DAY

# A write of more slots than this is about as cheap in blocks.
MAX_SLOTS = 12

# All channels of a read are of one plant.
OF_THE_CHANNELS_PLANT = """
    readings_opendayrow WHERE organization_id = sunwarden_organization()
    AND plant_id = (SELECT plant_id FROM readings_channel WHERE id = %(channel)b)
    AND day BETWEEN %(first)b AND %(last)b
"""
_READ = f"""
    SELECT day, step_seconds, offset_seconds, channel_runs, width, array_agg(slot),
           string_agg(samples, ''), string_agg(flags, '')
    FROM {OF_THE_CHANNELS_PLANT}
    GROUP BY day, step_seconds, offset_seconds, channel_runs, width, flags IS NULL
"""
_APPEND = """
    INSERT INTO readings_opendayrow (plant_id, day, step_seconds, offset_seconds, slot,
                                     channel_runs, count, width, samples, flags)
    VALUES (%b, %b, %b::int, %b::int, %b::smallint, %b::bigint[], %b::int, %b::smallint, %b, %b)
"""


@dataclass(frozen=True)
class SlotReadings:
    """The readings of some channels, in the order of their ids, at one slot of a grid."""

    grid: Grid
    slot: int
    channels: Integers
    values: NDArray[np.floating[Any]]
    flags: NDArray[np.uint8] | None = None

    @classmethod
    def added_by(cls, change: BlockChange) -> list[Self] | None:
        """Return what the change adds, or None if it does more than fill a few empty slots."""
        before, after, touched = change.before, change.after, change.touched
        slots = np.flatnonzero(touched.any(axis=0)).tolist()
        if len(slots) > MAX_SLOTS or after.grid.step == DAY:
            return None
        if before and not np.isnan(before.values[touched]).all():
            return None
        order, added = after.channels.argsort(), []
        for slot in slots:
            rows = order[touched[order, slot]]
            readings = after.channels[rows], after.values[rows, slot], after.flags[rows, slot]
            added.append(cls(after.grid, slot, *readings))
        return added

    def as_blocks(self) -> Blocks:
        blocks = Blocks.empty(self.grid, self.channels, self.values.dtype)
        blocks.values[:, self.slot] = self.values
        if self.flags is not None:
            blocks.flags[:, self.slot] = self.flags
        return blocks.take(~np.isnan(self.values))


def append(plant_id: UUID, rows: Iterable[SlotReadings]) -> None:
    """Store readings whose slots are empty. The caller holds the plant's lock."""
    for row in rows:
        width, count = row.values.itemsize, int(np.count_nonzero(~np.isnan(row.values)))
        flags = row.flags.tobytes() if row.flags is not None and row.flags.any() else None
        samples = row.values.astype(f"<f{width}", copy=False).tobytes()
        place = [plant_id, *row.grid, row.slot, _runs_of(row.channels)]
        execute(_APPEND, [*place, count, width, samples, flags])


def request(channels: Sequence[int], first: date, last: date) -> Callable[[], Iterator[Blocks]]:
    """Ask for the channels' appended readings, and return a function that fetches them."""
    groups = execute(_READ, {"channel": channels[0], "first": first, "last": last})

    def fetch() -> Iterator[Blocks]:
        for day, step, offset, runs, width, slots, samples, flags in groups:
            ids = _ids_of(runs)
            values = np.frombuffer(samples, f"<f{width}").reshape(len(slots), -1)
            rows = np.isin(ids, channels) & ~np.isnan(values).all(axis=0)
            if not rows.any():
                continue
            blocks = Blocks.empty(Grid(day, step, offset), ids[rows], values.dtype)
            # Two rows of one slot each hold what the other lacks.
            at, row = np.nonzero(~np.isnan(values := values[:, rows]))
            blocks.values[row, np.take(slots, at)] = values[at, row]
            if flags:
                of_rows = np.frombuffer(flags, np.uint8).reshape(len(slots), -1)[:, rows]
                blocks.flags[row, np.take(slots, at)] = of_rows[at, row]
            yield blocks

    return fetch


def overlay(stored: list[Blocks], appended: Iterable[Blocks]) -> list[Blocks]:
    """Lay appended readings over blocks. The result has one item for each grid and float type."""
    joined = {(blocks.grid, blocks.values.itemsize): blocks for blocks in stored}
    for new in appended:
        if old := joined.get(key := (new.grid, new.values.itemsize)):
            channels = np.union1d(old.channels, new.channels)
            new = new.for_channels(channels)
            new = old.for_channels(channels).overlaid(new, ~np.isnan(new.values))
        joined[key] = new
    return list(joined.values())


def _runs_of(ids: Integers) -> list[int]:
    first, last = int(ids[0]), int(ids[-1])
    if last - first + 1 == len(ids):
        return [first, last]
    breaks = np.flatnonzero(np.diff(ids) > 1)
    return [first, *np.column_stack([ids[breaks], ids[breaks + 1]]).ravel().tolist(), last]


def _ids_of(runs: list[int]) -> Integers:
    bounds = zip(runs[::2], runs[1::2], strict=True)
    return np.concatenate([np.arange(first, last + 1) for first, last in bounds])
