"""Undoes an import or a deletion, and leaves the readings as if it had never come.

The later writes that it bears on are taken back too, the last first, and then done again.
"""

from dataclasses import dataclass, replace

import numpy as np
from django.db import transaction
from django.db.models import Min

from sunwarden.assets.locks import lock_for_removal
from sunwarden.assets.models import Equipment, Plant
from sunwarden.assets.signals import mark_stale
from sunwarden.errors import InputError
from sunwarden.intake.deletions import erase
from sunwarden.intake.kept_files import forget_upload
from sunwarden.intake.models import Import, ImportStatus, UndoEntry
from sunwarden.intake.undo_log import (
    STEP_WINDOW,
    Entry,
    Slots,
    checksum_of,
    entry_of,
    read_entry,
    rewrite_entry,
)
from sunwarden.readings import store
from sunwarden.readings.blocks import Blocks
from sunwarden.readings.merging import changed
from sunwarden.readings.writer import Writer


@transaction.atomic
def undo_import(done: Import, *, force: bool = False) -> None:
    """Undo an import or a deletion, with the channels and the mapping that only it brought."""
    remove_empty_channels(done.plant, revert_import(done, force=force))
    forget_upload(done)


@transaction.atomic
def revert_import(done: Import, *, force: bool = False, is_covered: bool = False) -> set[int]:
    """Take back an import's writes, and return the channels that it touched.

    `force` is for an import of release 0.1.0, whose undo log may not tell what later writes need.
    An import `is_covered` if later ones brought all of its readings again, so that none changes.
    """
    writer = Writer(done.plant)
    done.refresh_from_db()
    if done.status != ImportStatus.DONE:
        raise InputError(
            f"The import of {done.name} is {done.status}, so there is nothing to undo."
        )
    if not force:
        _check_repeats(done)
    channels = _Undo(done, writer, force).run()
    if not is_covered:
        writer.finish(has_removed=True)
    done.undo_entries.all().delete()
    _forget_needless_pushes(done.plant)
    done.status = ImportStatus.UNDONE
    done.save()
    return channels


@dataclass(frozen=True)
class _LaterWrite:
    """A later write. One that is not `is_redone` only hands on its channels' steps."""

    row: UndoEntry
    is_redone: bool
    is_in_window: bool


class _Undo:
    def __init__(self, done: Import, writer: Writer, force: bool) -> None:
        assert done.finished_at
        self._done, self._writer, self._force = done, writer, force
        self._window_end = done.finished_at + STEP_WINDOW
        self._own = list(done.undo_entries.order_by("id").defer("content"))
        # Each channel's step as it would have been, at the write that is being done again.
        self._steps: dict[int, int] = {}

    def run(self) -> set[int]:
        channels: set[int] = set()
        for row in reversed(self._own):
            entry = read_entry(row.id)
            channels.update(entry.channels.tolist())
            self._steps |= entry.known_steps
        later = self._later_writes(set(channels)) if self._own else []
        for write in reversed(later):
            if write.is_redone:
                rewrite_entry(write.row.id, self._rewind(write.row))
        for row in reversed(self._own):
            self._rewind(row)
        current = dict(self._writer.channels.steps)
        for write in later:
            rewrite_entry(write.row.id, self._redo(write))
        # Pushes after the window are not in the undo log, and have shown their own step.
        fed_at = Plant.objects.values_list("fed_live_at", flat=True).get(id=self._done.plant_id)
        self._set_steps(current if fed_at and fed_at > self._window_end else current | self._steps)
        return channels

    def _later_writes(self, channels: set[int]) -> list[_LaterWrite]:
        """Those to the same channels and days, and those that took their step from it."""
        days, writes = {row.day for row in self._own}, []
        rows = self._done.plant.undo_entries.filter(id__gt=self._own[-1].id).defer("content")
        for row in rows.order_by("id").iterator():
            is_in_window = bool(row.written_at and row.written_at <= self._window_end)
            if not is_in_window and row.day not in days:
                continue
            entry = read_entry(row.id)
            if channels.isdisjoint(entry.channels.tolist()):
                continue
            channels.update(entry.channels.tolist())
            if entry.is_sparse:
                days.add(row.day)
            writes.append(_LaterWrite(row, row.day in days, is_in_window))
        return writes

    def _rewind(self, row: UndoEntry) -> Entry:
        is_checked = row.made_by_id == self._done.id and not self._force
        return rewind(self._writer, row, is_checked=is_checked)

    def _redo(self, write: _LaterWrite) -> Entry:
        row, writer = write.row, self._writer
        entry = read_entry(row.id)
        if row.made_by and row.made_by.is_deletion:
            return erase(writer, row.made_by, row.day, entry.channels) if write.is_redone else entry
        assert entry.arrived
        known = entry.known_steps
        if write.is_in_window:
            known = {channel: self._steps.get(channel, step) for channel, step in known.items()}
        steps = np.array(list(known.values()), np.int64)
        if write.is_redone:
            self._set_steps(known)
            blocks = entry.arrived.as_blocks()
            arrival = writer.arrival(blocks, is_sparse=entry.is_sparse)
            entry = entry_of(arrival, writer.redo(arrival))
            left = {channel: writer.channels.steps.get(channel, 0) for channel in known}
        else:
            left = dict.fromkeys(known, row.step_seconds)
        if write.is_in_window:
            self._steps |= left
        else:
            for channel in entry.channels.tolist():
                self._steps.pop(channel, None)
        return replace(entry, steps=steps)

    def _set_steps(self, steps: dict[int, int]) -> None:
        self._writer.channels.steps = {channel: step for channel, step in steps.items() if step}


def rewind(writer: Writer, row: UndoEntry, *, is_checked: bool = False) -> Entry:
    """Put back what a write replaced. The entry returned has the readings that it gave.

    `is_checked` refuses an entry of release 0.1.0 whose readings have been replaced since.
    """
    entry = read_entry(row.id)
    stored = store.read(entry.channels.tolist(), row.day, row.day)
    for slots in entry.replaced:
        now = _as_stored(slots, stored)
        has_checksum = is_checked and entry.checksum is not None
        if has_checksum and checksum_of(now, slots.mask) != entry.checksum:
            assert row.made_by
            raise InputError(
                f"Later readings have replaced some of {row.made_by.name}'s on {row.day}, and "
                "its undo log is too old to keep them. Force the undo, and send them again.",
                field="force",
            )
        before = now.overlaid(slots.as_blocks(), slots.mask)
        rows = writer.channels.exist(now.channels)
        writer.apply(changed(now.take(rows), before.take(rows)))
    arrived = entry.arrived
    if arrived and not entry.is_sparse:
        arrived = Slots.of(_as_stored(arrived, stored), arrived.mask)
    return replace(entry, arrived=arrived, replaced=[])


def _as_stored(slots: Slots, stored: list[Blocks]) -> Blocks:
    """The blocks that those slots are part of."""
    for blocks in stored:
        if blocks.grid == slots.grid and blocks.values.dtype == slots.values.dtype:
            return blocks.for_channels(slots.channels)
    return Blocks.empty(slots.grid, slots.channels, slots.values.dtype)


def _check_repeats(done: Import) -> None:
    """Release 0.1.0 counted the readings that a file repeated, and did not note which they were."""
    repeating = done.plant.imports.filter(
        status=ImportStatus.DONE,
        has_full_undo_log=False,
        finished_at__gt=done.finished_at,
        report__readings__unchanged__gt=0,
    )
    if (other := repeating.order_by("-finished_at").first()) and done.undo_entries.exists():
        raise InputError(
            f"{other.name} came later and may repeat readings of {done.name}, but its undo log is "
            "too old to tell. Undo that first; or force this undo, and import that file again.",
            field="force",
        )


def _forget_needless_pushes(plant: Plant) -> None:
    """Those from before the first write that can be undone."""
    first = plant.undo_entries.exclude(made_by=None).aggregate(first=Min("id"))["first"]
    (plant.undo_entries.filter(id__lt=first) if first else plant.undo_entries.all()).delete()


def remove_empty_channels(plant: Plant, channels: set[int]) -> None:
    """Delete those of the channels that have no readings.

    A wrong mapping should leave no channels behind, and no equipment that only it named.
    """
    empty = plant.channels.filter(id__in=channels, blocks=None)
    if not empty.exists():
        return
    empty = empty.exclude(id__in=_with_deleted_readings(plant))
    if not (suspects := set(empty.values_list("equipment_id", flat=True))):
        return
    # A slice in progress may be about to name this equipment.
    lock_for_removal(plant)
    plant.channels.filter(id__in=list(empty.values_list("id", flat=True))).delete()
    while suspects:
        unused = Equipment.objects.filter(
            id__in=suspects, declared=False, channels=None, children=None, events=None
        ).filter(aliases=[], former_names=[], alarm_rules=None, work_orders=None)
        parents = dict(unused.values_list("id", "parent_id"))
        Equipment.objects.filter(id__in=parents).delete()
        suspects = set(filter(None, parents.values()))
    mark_stale(plant)


def _with_deleted_readings(plant: Plant) -> set[int]:
    """The channels that undoing a deletion would need."""
    rows = plant.undo_entries.filter(made_by__deleted_from__isnull=False).only("id", "plant")
    deleted = (slots for row in rows for slots in read_entry(row.id).replaced)
    return {channel for slots in deleted for channel in slots.channels.tolist()}
