"""Stores frames of readings in a plant, creating the equipment and channels that they name."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from sunwarden.assets.models import SINCE_EVER, Plant
from sunwarden.assets.plants import lock_plant
from sunwarden.assets.staleness import mark_stale
from sunwarden.assets.tree import Tree
from sunwarden.errors import InputError
from sunwarden.readings import store
from sunwarden.readings.blocks import Blocks
from sunwarden.readings.gridding import to_blocks
from sunwarden.readings.merging import Change, merge
from sunwarden.readings.models import Channel
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden_kernels.glossary import DAY, Quantity

# Stored blocks are fetched for about this many slots at a time.
SLOTS_A_BATCH = 4_000_000


@dataclass
class Tally:
    added: int = 0
    replaced: int = 0
    unchanged: int = 0


class Writer:
    """Use it inside one tenant transaction, and end with `finish`."""

    def __init__(self, plant: Plant) -> None:
        lock_plant(plant)
        self.tally = Tally()
        self._plant = plant
        self._tree = Tree(plant)
        self._stored = {(c.equipment_id, c.quantity): c for c in plant.channels.all()}
        self._named: dict[ChannelName, Channel] = {}
        self._steps: dict[int, int] = {}
        self._stale_from: date | None = None

    def usual_step(self) -> int | None:
        steps = [channel.step_seconds for channel in self._stored.values() if channel.step_seconds]
        return max(sorted(set(steps)), key=steps.count) if steps else None

    def write(self, frame: Frame, step: int) -> None:
        frame = _without_empty_channels(frame)
        if not frame.channels:
            return
        channels = self._channel_ids(frame.channels)
        energy = channels[[name.quantity is Quantity.ENERGY for name in frame.channels]]
        batch: dict[date, list[Blocks]] = defaultdict(list)
        slots = 0
        for blocks in to_blocks(frame, channels, step, self._plant.zone):
            # A second helping for a channel's day must see the first in the store.
            again = any(np.isin(blocks.channels, b.channels).any() for b in batch[blocks.grid.day])
            if again or slots > SLOTS_A_BATCH:
                self._merge(batch, energy)
                batch, slots = defaultdict(list), 0
            batch[blocks.grid.day].append(blocks)
            slots += blocks.values.size
        self._merge(batch, energy)

    def finish(self) -> None:
        by_step = defaultdict(list)
        for channel in self._stored.values():
            if self._steps.get(channel.id) not in (None, channel.step_seconds):
                by_step[self._steps[channel.id]].append(channel.id)
        for step, ids in by_step.items():
            Channel.objects.filter(id__in=ids).update(step_seconds=step)
        if self._stale_from:
            mark_stale(self._plant, self._stale_from)

    def _channel_ids(self, names: list[ChannelName]) -> NDArray[np.int64]:
        new = []
        for name in names:
            if name not in self._named:
                equipment = self._tree.ensure(name.path)
                if (key := (equipment.id, name.quantity.value)) not in self._stored:
                    self._stored[key] = Channel(
                        plant=self._plant, equipment=equipment, quantity=key[1]
                    )
                    new.append(self._stored[key])
                self._named[name] = self._stored[key]
        if new:
            if self._tree.save():
                self._stale_from = SINCE_EVER
            Channel.objects.bulk_create(new, batch_size=5000)
        seen: dict[int, ChannelName] = {}
        for name in names:
            if (twin := seen.setdefault(self._named[name].id, name)) != name:
                raise InputError(f"{twin} and {name} are one channel, but both are in the file.")
        return np.array(list(seen), np.int64)

    def _merge(self, batch: dict[date, list[Blocks]], energy: NDArray[np.int64]) -> None:
        news = [blocks for of_day in batch.values() for blocks in of_day]
        if not news:
            return
        channels = np.unique(np.concatenate([blocks.channels for blocks in news]))
        days = [blocks.grid.day for blocks in news]
        stored = defaultdict(list)
        for blocks in store.read(channels.tolist(), min(days), max(days)):
            stored[blocks.grid.day].append(blocks)
        for new in news:
            self.tally.unchanged += int(np.count_nonzero(~np.isnan(new.values)))
            self._steps.update(dict.fromkeys(new.channels.tolist(), new.grid.step))
            for change in merge(new, stored[new.grid.day], np.isin(new.channels, energy)):
                self._apply(change)

    def _apply(self, change: Change) -> None:
        before, after = change.before, change.after
        store.write(after, replacing=before is not None)
        written = touched = ~np.isnan(after.values)
        displaced = 0
        if before is not None:
            touched = before.differs_from(after)
            written = written & touched
            displaced = int(np.count_nonzero(touched & ~np.isnan(before.values)))
        self.tally.unchanged -= int(np.count_nonzero(written))
        self.tally.replaced += displaced
        self.tally.added += int(np.count_nonzero(written)) - displaced
        day = after.grid.day
        if after.grid.step < DAY:
            first = int(after.grid.times[touched.any(axis=0).argmax()])
            day = datetime.fromtimestamp(first, self._plant.zone).date()
        self._stale_from = min(self._stale_from or day, day)


def _without_empty_channels(frame: Frame) -> Frame:
    """A blank column is no equipment."""
    filled = ~np.isnan(frame.values).all(axis=1)
    if filled.all():
        return frame
    return Frame(
        [frame.channels[row] for row in np.flatnonzero(filled)],
        frame.times,
        frame.values[filled],
        None if frame.sentinels is None else frame.sentinels[filled],
        frame.dates_only,
    )
