"""Notes each write that an undo may have to take back or do again."""

from datetime import date, timedelta

import numpy as np
from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.db import bulk
from sunwarden.intake.models import Import, UndoEntry
from sunwarden.intake.undo_entries import Entry, Slots
from sunwarden.readings.blocks import Grid
from sunwarden.readings.merging import BlockChange
from sunwarden.readings.writer import Arrival

# A logger's first pushes take their step from the last import. By this time they show their own.
STEP_WINDOW = timedelta(days=1)

_IS_NEEDED = """
    SELECT EXISTS (SELECT FROM intake_journalentry WHERE plant_id = %(plant)b AND day = %(day)b)
        OR EXISTS (SELECT FROM intake_import
                   WHERE plant_id = %(plant)b AND finished_at > %(since)b AND status = 'done')
"""


class UndoLog:
    """Of one import or deletion. Without one, it is that of a push."""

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
        """Other pushes are no undo's concern, so a plant that is only fed live has no journal."""
        if day not in self._is_needed:
            asked = {"plant": self._plant.id, "day": day, "since": timezone.now() - STEP_WINDOW}
            [(self._is_needed[day],)] = bulk.execute(_IS_NEEDED, asked).fetchall()
        return self._is_needed[day]


def entry_of(arrival: Arrival, changes: list[BlockChange]) -> Entry:
    blocks = arrival.blocks
    given = Slots.of(blocks, ~np.isnan(blocks.values), with_readings=arrival.is_sparse)
    replaced = list(map(Slots.before, changes))
    return Entry(blocks.channels, replaced, given, arrival.known_steps, arrival.is_sparse)


def read_entry(entry_id: int) -> Entry:
    query = (
        "SELECT content, day, step_seconds, offset_seconds FROM intake_journalentry WHERE id = %b"
    )
    [(content, *grid)] = bulk.execute(query, [entry_id]).fetchall()
    return Entry.decode(content, Grid(*grid))


def rewrite_entry(entry_id: int, entry: Entry) -> None:
    query = "UPDATE intake_journalentry SET content = %b WHERE id = %b"
    bulk.execute(query, [entry.encode(), entry_id])
