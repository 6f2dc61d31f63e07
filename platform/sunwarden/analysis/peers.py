"""A group of peers of a stored plant: its stored days, and its samples worked out on demand."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from sunwarden.analysis.counter_units import state_before
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.readings.windows import Windows
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.outputs import Outputs


@dataclass(frozen=True)
class Peers:
    """The devices that share a parent, a kind and an orientation. `rows` are the layout's."""

    layout: Layout
    rows: tuple[int, ...]

    @classmethod
    def of(cls, layout: Layout, equipment: Equipment) -> "Peers":
        devices, row = layout.on(date.max), layout.rows[equipment.id]
        traits = (devices.parent, devices.kind, devices.orientation)
        alike = np.logical_and.reduce([trait == trait[row] for trait in traits])
        return cls(layout, tuple(np.flatnonzero(alike).tolist()))

    @cached_property
    def equipment(self) -> list[Equipment]:
        return [self.layout.equipment[row] for row in self.rows]

    def outputs(self, first: date, last: date) -> Iterator[tuple[date, Outputs]]:
        """Yield the outputs of each of those days that has readings."""
        parent = max(int(self.layout.on(last).parent[self.rows[0]]), PLANT)
        channels = self.layout.plant.channels.filter(equipment__in=self.layout.subtree(parent))
        state = state_before(self.layout.plant, first)
        return Windows(self.layout, channels).outputs(first, last, state)
