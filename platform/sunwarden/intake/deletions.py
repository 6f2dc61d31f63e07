"""Deletes a range of readings. A deletion is listed and undone as an import is."""

from dataclasses import asdict
from datetime import date, datetime, timedelta

import numpy as np
from django.db import transaction
from django.utils import timezone

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment, Plant
from sunwarden.errors import InputError
from sunwarden.intake.models import Import, ImportStatus
from sunwarden.intake.undo_log import Entry, Slots, UndoLog
from sunwarden.readings import store
from sunwarden.readings.blocks import Grid
from sunwarden.readings.merging import BlockChange, WriteCounts, changed
from sunwarden.readings.models import DayBlock
from sunwarden.readings.writer import Writer
from sunwarden.sources.report import Report
from sunwarden_kernels.arrays import Integers, Mask
from sunwarden_kernels.glossary import DAY, NAMED, Quantity
from sunwarden_kernels.series import day_bounds

# Blocks go by UTC or by the plant's date, and the range by any zone.
_MARGIN = timedelta(days=2)


@transaction.atomic
def delete_readings(
    plant: Plant,
    start: datetime,
    end: datetime,
    equipment: Equipment | None = None,
    quantity: Quantity | None = None,
) -> Import:
    """Delete readings, and return the record by which that can be undone.

    From `start` up to, but without, `end`; of the `equipment` and all below it.
    """
    if end <= start:
        raise InputError("The end must be after the start.", field="end")
    writer = Writer(plant)
    channels = _channels(plant, equipment, quantity)
    whose = f" of {equipment.name}" if equipment and equipment.parent_id else ""
    first, last = (f"{moment.astimezone(plant.zone):%Y-%m-%d %H:%M}" for moment in (start, end))
    record = Import.objects.create(
        plant=plant,
        name=f"Deletion of {quantity or 'all'} readings{whose} from {first} until {last}",
        status=ImportStatus.DONE,
        deleted_from=start,
        deleted_until=end,
    )
    undo_log, count = UndoLog(plant, record), 0
    for day in _days(plant, channels, start.date() - _MARGIN, end.date() + _MARGIN):
        entry = erase(writer, record, day, channels)
        undo_log.add(Grid(day, DAY), entry)
        count += sum(slots.values.size for slots in entry.replaced)
    if not count:
        raise InputError("There are no such readings in that time.")
    writer.finish(has_removed=True)
    record.report = asdict(Report()) | {
        "readings": asdict(WriteCounts(added=-count, replaced=count))
    }
    record.finished_at = timezone.now()
    record.save()
    return record


def erase(writer: Writer, deletion: Import, day: date, channels: Integers) -> Entry:
    """Carry out a deletion in one day's blocks."""
    changes: list[BlockChange] = []
    for blocks in store.read(channels.tolist(), day, day):
        within = slots_within(deletion, blocks.grid)
        changes += changed(blocks, blocks.overlaid(blocks.emptied(), within))
    writer.apply(changes)
    return Entry(channels, list(map(Slots.before, changes)))


def slots_within(deletion: Import, grid: Grid) -> Mask:
    """Tell which slots are in a deletion's range. A day's total counts as of its midnight."""
    assert deletion.deleted_from
    assert deletion.deleted_until
    is_daily = grid.step == DAY
    times = np.array(day_bounds(grid.day, deletion.plant.zone)[:1]) if is_daily else grid.times
    start, end = deletion.deleted_from.timestamp(), deletion.deleted_until.timestamp()
    return (start <= times) & (times < end)


def _channels(plant: Plant, equipment: Equipment | None, quantity: Quantity | None) -> Integers:
    channels = plant.channels.all()
    if quantity is Quantity.OTHER:
        channels = channels.filter(quantity__startswith=NAMED)
    elif quantity:
        channels = channels.filter(quantity=quantity)
    if equipment:
        if equipment.plant_id != plant.id:
            raise InputError(f"{equipment.name} is of another plant.", field="equipment")
        layout = Layout(plant)
        channels = channels.filter(equipment__in=layout.subtree(layout.rows[equipment.id]))
    return np.array(channels.values_list("id", flat=True), np.int64)


def _days(plant: Plant, channels: Integers, first: date, last: date) -> list[date]:
    """Those with readings, and those to which undoing an earlier write may bring some back."""
    stored = DayBlock.objects.filter(channel__in=channels.tolist(), day__range=(first, last))
    logged = plant.undo_entries.filter(day__range=(first, last))
    return sorted(stored.values_list("day", flat=True).union(logged.values_list("day", flat=True)))
