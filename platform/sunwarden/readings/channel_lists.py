"""A plant's channels as arrays, for work that needs no object for each."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sunwarden.assets.layout import Layout
from sunwarden.db.bulk import UUID_BYTES
from sunwarden.db.rows import select
from sunwarden.readings.models import Channel
from sunwarden_kernels.arrays import Integers, Mask
from sunwarden_kernels.glossary import Quantity

QUANTITIES = list(Quantity)
_RECORD = np.dtype([("id", ">i8"), ("equipment", UUID_BYTES)])
_RECORDS = "quantity, string_agg(int8send(id) || uuid_send(equipment_id), '')"


class ChannelList(NamedTuple):
    """Channels in the order of their ids, with their devices' rows and places in `QUANTITIES`."""

    ids: NDArray[np.int64]
    rows: Integers
    quantities: Integers

    @classmethod
    def load(cls, layout: Layout) -> Self:
        """Return all the plant's channels but the named ones."""
        stored = select(Channel, _RECORDS, "plant_id = %b GROUP BY quantity", layout.plant.id)
        records = np.frombuffer(b"".join(content for _, content in stored), _RECORD)
        codes = [QUANTITIES.index(Quantity(name)) for name, _ in stored]
        counts = [len(content) // _RECORD.itemsize for _, content in stored]
        rows = layout.rows_of(records["equipment"])
        every = cls._in_order(records["id"], rows, np.repeat(np.array(codes, np.intp), counts))
        return every.where(~every.are(Quantity.OTHER))

    @classmethod
    def of(cls, layout: Layout, channels: Iterable[Channel]) -> Self:
        table = [
            (c.id, layout.rows.get(c.equipment_id, -1), QUANTITIES.index(Quantity(c.quantity)))
            for c in channels
        ]
        return cls._in_order(*np.array(table, np.int64).reshape(-1, 3).T)

    @classmethod
    def _in_order(cls, ids: NDArray[np.int64], rows: Integers, quantities: Integers) -> Self:
        order = np.argsort(ids)
        # A channel may be newer than the layout; its import has queued another analysis.
        order = order[rows[order] >= 0]
        return cls(ids[order].astype(np.int64), rows[order], quantities[order])

    def are(self, *quantities: Quantity) -> Mask:
        """Mark the channels of these quantities."""
        return np.array([quantity in quantities for quantity in QUANTITIES])[self.quantities]

    def where(self, chosen: Mask) -> Self:
        return type(self)(self.ids[chosen], self.rows[chosen], self.quantities[chosen])
