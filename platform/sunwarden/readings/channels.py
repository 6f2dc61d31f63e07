"""Finds a plant's channels by name, creating them and their equipment if need be."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from sunwarden.assets.inferred_kinds import inferred_kind
from sunwarden.assets.models import Equipment, Plant
from sunwarden.assets.tree import Tree
from sunwarden.errors import InputError
from sunwarden.readings.merging import fillable
from sunwarden.readings.models import Channel
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden_kernels.glossary import DAY, NAMED, Quantity


class Channels:
    """A plant's channels. `steps` has each one's known step, and `save_steps` stores it."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._tree = plant, Tree(plant)
        self._stored = {channel.key: channel for channel in plant.channels.all()}
        self.by_id = {channel.id: channel for channel in self._stored.values()}
        self._named: dict[ChannelName, Channel] = {}
        self.steps = {c.id: c.step_seconds for c in self._stored.values() if c.step_seconds}
        self.changed_the_tree = False
        self._price = next((c for c in self.by_id.values() if c.quantity == Quantity.PRICE), None)

    @property
    def usual_step(self) -> int | None:
        """The channels' commonest step. Daily ones count only where there are no others."""
        counts = Counter(step for id, step in self.steps.items() if id != self.price_id)
        return min(counts, key=lambda step: (step == DAY, -counts[step], step), default=None)

    @property
    def price_id(self) -> int | None:
        return self._price.id if self._price else None

    @property
    def equipment(self) -> list[Equipment]:
        return list(self._tree.by_name.values())

    def exist(self, ids: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.array([id in self.by_id for id in ids.tolist()], np.bool_)

    def are_energy(self, ids: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.array([Quantity(self.by_id[id].quantity).is_amount for id in ids.tolist()])

    def ensure(self, names: Iterable[ChannelName]) -> None:
        """Create the channels and the equipment that are missing.

        Each call that creates any goes over the whole tree, so many are best given at once.
        """
        new, named = [], {}
        for name in names:
            if name not in self._named:
                equipment = (
                    self._tree.weather_service(name.equipment)
                    if name.is_modelled
                    else self._tree.ensure(name.path)
                )
                if (key := (equipment.id, name.measures.casefold())) not in self._stored:
                    fields = {"quantity": name.measures, "own_unit": name.unit}
                    new.append(Channel(plant=self._plant, equipment=equipment, **fields))
                    self._stored[key] = new[-1]
                    if name.quantity is Quantity.PRICE:
                        self._price = new[-1]
                self._named[name], named[equipment.id] = self._stored[key], equipment
            if name.unit:
                _keep_unit(self._named[name], name)
        if self._infer_kinds(named.values()) or new:
            self.changed_the_tree |= self._tree.save()
            Channel.objects.bulk_create(new, batch_size=5000)
            self.by_id |= {channel.id: channel for channel in new}

    def equipment_ids(self, names: Iterable[ChannelName]) -> list[UUID]:
        """The equipment of these channels, which is created even if they are not."""
        ids = [self._tree.ensure(name.path).id for name in names]
        self.changed_the_tree |= self._tree.save()
        return ids

    def _infer_kinds(self, items: Collection[Equipment]) -> bool:
        """Give undeclared equipment the kind that its channels show. Tell whether any changed."""
        undeclared = [item for item in items if not item.declared]
        if not undeclared:
            return False
        by_id = {item.id: item for item in self.equipment}
        holders = {item.parent_id for item in by_id.values()}
        above = {item.parent_id: by_id[item.parent_id] for item in undeclared if item.parent_id}
        changed = False
        with_named = {id for id, measures in self._stored if measures.startswith(NAMED)}
        for item in (*above.values(), *undeclared):
            parent = by_id.get(item.parent_id) if item.parent_id else None
            quantities = {q for q in Quantity if (item.id, q.value) in self._stored}
            if not quantities and item.id in with_named:
                quantities = {Quantity.OTHER}
            kind = inferred_kind(item, parent, quantities, has_parts=item.id in holders)
            changed, item.kind = changed or kind != item.kind, kind
        return changed

    def resolve(self, frame: Frame) -> tuple[Frame, NDArray[np.int64]]:
        """Return the frame with one row for each channel, and those channels' ids.

        A device that was renamed or replaced may be in one file under two of its names.
        """
        self.ensure(frame.channels)
        ids = [self._named[name].id for name in frame.channels]
        if len(set(ids)) == len(ids):
            return frame, np.array(ids, np.int64)
        values = frame.values.copy()
        sentinels = None if frame.sentinels is None else frame.sentinels.copy()
        firsts: dict[int, int] = {}
        for row, id in enumerate(ids):
            if (first := firsts.setdefault(id, row)) == row:
                continue
            gaps = fillable(values[first], values[row])
            if (~gaps & (np.abs(values[row]) > 0) & (values[row] != values[first])).any():
                raise InputError(
                    f"{frame.channels[first]} and {frame.channels[row]} are one channel, but both "
                    "are given, with different values."
                )
            values[first, gaps] = values[row, gaps]
            if sentinels is not None:
                sentinels[first, gaps] = sentinels[row, gaps]
        joined = replace(frame, values=values, sentinels=sentinels)
        return joined.take(np.array(list(firsts.values()))), np.array(list(firsts), np.int64)

    def save_steps(self) -> None:
        by_step = defaultdict(list)
        for channel in self._stored.values():
            if self.steps.get(channel.id) != channel.step_seconds:
                by_step[self.steps.get(channel.id)].append(channel.id)
        for step, ids in by_step.items():
            Channel.objects.filter(id__in=ids).update(step_seconds=step)


def _keep_unit(channel: Channel, name: ChannelName) -> None:
    """A named channel keeps the first unit that it is given, since nothing can convert it."""
    if not channel.own_unit:
        channel.own_unit = name.unit
        Channel.objects.filter(id=channel.id).update(own_unit=name.unit)
    elif channel.own_unit != name.unit:
        raise InputError(
            f"{name} is kept in {channel.own_unit}, but these readings are in {name.unit}. Named "
            "channels are not converted: give that unit, or another name."
        )
