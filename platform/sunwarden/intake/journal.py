"""Notes what an import changes, so that it can be undone.

An entry is a compressed NumPy archive: the `channels`, a bitmap of the `touched` slots, the
`values` and `flags` that those held (empty if no block was stored), and a `checksum` of their new
values.
"""

import io
import zlib

import numpy as np
from django.db import transaction

from sunwarden import bulk
from sunwarden.assets.models import Equipment, Plant
from sunwarden.assets.plants import hold_results
from sunwarden.assets.staleness import mark_stale
from sunwarden.errors import InputError
from sunwarden.intake.models import Import, ImportStatus, JournalEntry
from sunwarden.readings import store
from sunwarden.readings.blocks import Blocks, Grid
from sunwarden.readings.merging import Change, changed
from sunwarden.readings.writer import Writer
from sunwarden_kernels.arrays import Mask


def note_change(made_by: Import, change: Change) -> None:
    before, after, touched = change.before, change.after, change.touched
    archive = io.BytesIO()
    np.savez_compressed(
        archive,
        channels=after.channels,
        touched=np.packbits(touched, axis=1),
        values=before.values[touched] if before else np.empty(0, after.values.dtype),
        flags=before.flags[touched] if before else np.empty(0, np.uint8),
        checksum=_checksum(after, touched),
    )
    day, step, offset = after.grid
    bulk.insert(
        JournalEntry,
        made_by_id=made_by.id,
        day=day,
        step_seconds=step,
        offset_seconds=offset,
        content=archive.getvalue(),
    )


@transaction.atomic
def undo_import(done: Import, *, force: bool = False) -> None:
    remove_what_is_empty(done.plant, take_back(done, force=force))


@transaction.atomic
def take_back(done: Import, *, force: bool = False) -> set[int]:
    """Put back what it replaced, and remove what it added. Returns the channels that it touched.

    With `force`, that goes for its slots even where later readings have replaced its own.
    """
    writer = Writer(done.plant)
    done.refresh_from_db()
    if done.status != ImportStatus.DONE:
        raise InputError(
            f"The import of {done.name} is {done.status}, so there is nothing to undo."
        )
    channels: set[int] = set()
    for entry_id in done.journal.order_by("-id").values_list("id", flat=True):
        now, before, is_intact = _reverse(JournalEntry.objects.get(id=entry_id))
        if not (is_intact or force):
            raise InputError(
                f"Later readings have replaced some of {done.name}'s on {now.grid.day}. Undo their "
                "import first, or force this one and lose them.",
                field="force",
            )
        existing = done.plant.channels.filter(id__in=now.channels.tolist()).values_list(
            "id", flat=True
        )
        rows = np.isin(now.channels, list(existing))
        writer.apply(changed(now.take(rows), before.take(rows)))
        channels.update(now.channels.tolist())
    writer.finish()
    done.journal.all().delete()
    done.status = ImportStatus.UNDONE
    done.save()
    return channels


def _reverse(entry: JournalEntry) -> tuple[Blocks, Blocks, bool]:
    """The blocks now, the same without the entry's change, and whether that change still stands."""
    grid = Grid(entry.day, entry.step_seconds, entry.offset_seconds)
    with np.load(io.BytesIO(entry.content), allow_pickle=False) as saved:
        channels, values, checksum = saved["channels"], saved["values"], saved["checksum"]
        touched = np.unpackbits(saved["touched"], axis=1, count=grid.slots).view(np.bool_)
        now = earlier = Blocks.empty(grid, channels, values.dtype)
        for blocks in store.read(channels.tolist(), grid.day, grid.day):
            now = blocks.for_channels(channels) if blocks.grid == grid else now
        earlier = earlier.emptied()
        if values.size:
            earlier.values[touched], earlier.flags[touched] = values, saved["flags"]
    return now, now.overlaid(earlier, touched), _checksum(now, touched) == checksum


def _checksum(blocks: Blocks, touched: Mask) -> int:
    # NaN has many spellings in bytes.
    values = np.fmax(blocks.values.ravel() if touched.all() else blocks.values[touched], -np.inf)
    return zlib.crc32(values.astype(values.dtype.newbyteorder("<"), copy=False).data)


def remove_what_is_empty(plant: Plant, channels: set[int]) -> None:
    """A wrong mapping should leave no channels behind, and no equipment that only it named."""
    empty = plant.channels.filter(id__in=channels, blocks=None)
    suspects = set(empty.values_list("equipment_id", flat=True))
    if not suspects:
        return
    # A slice in progress may be about to name this equipment.
    hold_results(plant)
    plant.channels.filter(id__in=list(empty.values_list("id", flat=True))).delete()
    while suspects:
        unused = Equipment.objects.filter(
            id__in=suspects, declared=False, channels=None, children=None, events=None
        )
        found = dict(unused.values_list("id", "parent_id"))
        Equipment.objects.filter(id__in=found).delete()
        suspects = set(filter(None, found.values()))
    mark_stale(plant)
