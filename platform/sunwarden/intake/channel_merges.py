"""Merges channels as if their readings had always come to one, so that any import still undoes.

Each day's logged writes are taken back, the last first, and done again under the kept channels.
"""

from dataclasses import replace
from datetime import date
from itertools import dropwhile

import numpy as np

from sunwarden.assets.models import Plant
from sunwarden.intake.deletions import erase, slots_within
from sunwarden.intake.models import Import, UndoEntry
from sunwarden.intake.replacements import Contradictions
from sunwarden.intake.undo import rewind
from sunwarden.intake.undo_log import Entry, Slots, entry_of, read_entry, rewrite_entry
from sunwarden.readings import store
from sunwarden.readings.blocks import Blocks
from sunwarden.readings.merging import fillable
from sunwarden.readings.models import DayBlock
from sunwarden.readings.writer import Writer


class ChannelMerge:
    """Moves the readings of some channels into others. `into` maps ids to those that are kept."""

    def __init__(self, plant: Plant, into: dict[int, int]) -> None:
        self._plant, self._into, self._writer = plant, into, Writer(plant)
        self._partners = into | {kept: other for other, kept in into.items()}
        stored = DayBlock.objects.filter(channel__in=list(into)).values_list("day", flat=True)
        deleted = plant.undo_entries.filter(made_by__deleted_from__isnull=False)
        self._days: list[date] = sorted(stored.union(deleted.values_list("day", flat=True)))

    def contradictions(self) -> int:
        """Count the times at which the two have different values, if there are many."""
        found, channels = Contradictions(), self._writer.channels
        for day in self._days:
            others = list(map(self._moved, store.read(list(self._into), day, day)))
            for kept in store.read(list(self._into.values()), day, day):
                for other in others:
                    found.add(kept, other, channels.are_energy(kept.channels))
        return sum(found.many.values())

    def run(self) -> None:
        steps = dict(self._writer.channels.steps)
        for day in self._days:
            self._merge_day(day)
        inherited = {kept: steps[other] for other, kept in self._into.items() if other in steps}
        self._writer.channels.steps = inherited | steps
        self._writer.finish()

    def _merge_day(self, day: date) -> None:
        writer, rows = self._writer, self._plant.undo_entries.filter(day=day).defer("content")
        bearing = list(dropwhile(self._is_of_others, rows.order_by("id")))
        rewound: list[tuple[UndoEntry, Entry]] = []
        # Deletions from one of two that both had readings. Merged, they would take the other's too.
        final: list[tuple[Import, list[int]]] = []
        for row in reversed(bearing):
            entry = rewind(writer, row)
            if entry.arrived:
                blocks = entry.arrived.as_blocks()
                for deletion, channels in final:
                    gone = np.isin(blocks.channels, channels)[:, None]
                    gone = gone & slots_within(deletion, blocks.grid)
                    blocks = blocks.overlaid(blocks.emptied(), gone)
                entry = replace(entry, arrived=Slots.of(blocks, ~np.isnan(blocks.values)))
            elif row.made_by and (channels := self._one_sided(entry, day)):
                final.append((row.made_by, channels))
                entry = replace(entry, channels=np.setdiff1d(entry.channels, channels))
            rewound.append((row, entry))
        for deletion, channels in final:
            erase(writer, deletion, day, np.array(channels))
        for blocks in store.read(list(self._into), day, day):
            writer.redo(writer.arrival(self._moved(blocks), is_sparse=False))
        for row, entry in reversed(rewound):
            rewrite_entry(row.id, self._redo(row, entry))

    def _is_of_others(self, row: UndoEntry) -> bool:
        return self._partners.keys().isdisjoint(read_entry(row.id).channels.tolist())

    def _one_sided(self, deletion: Entry, day: date) -> list[int]:
        own = set(deletion.channels.tolist())
        spared = store.read([id for id in self._partners if id not in own], day, day)
        partners = {self._partners[id] for blocks in spared for id in blocks.channels.tolist()}
        return sorted(partners & own)

    def _redo(self, row: UndoEntry, entry: Entry) -> Entry:
        writer = self._writer
        if not entry.arrived:
            assert row.made_by
            ids = {self._into.get(id, id) for id in entry.channels.tolist()}
            return erase(writer, row.made_by, row.day, np.array(sorted(ids), np.int64))
        known = entry.known_steps.items()
        writer.channels.steps = {self._into.get(id, id): step for id, step in known if step}
        arrival = writer.arrival(self._moved(entry.arrived.as_blocks()), is_sparse=entry.is_sparse)
        return entry_of(arrival, writer.redo(arrival))

    def _moved(self, blocks: Blocks) -> Blocks:
        """Return the blocks under the ids that are kept, with one row for each."""
        ids = np.array([self._into.get(id, id) for id in blocks.channels.tolist()], np.int64)
        is_moved, renamed = ids != blocks.channels, replace(blocks, channels=ids)
        own, other = (
            renamed.take(rows).for_channels(np.unique(ids)) for rows in (~is_moved, is_moved)
        )
        return own.overlaid(other, fillable(own.values, other.values))
