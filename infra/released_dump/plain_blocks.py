"""Stores blocks in the form of release 0.1.0, for the tests and benchmarks that compare with it."""

import numpy as np

from sunwarden.db.bulk import execute
from sunwarden.readings.blocks import Blocks

_INSERT = """
    INSERT INTO readings_block
        (day, step_seconds, offset_seconds, channel_id, count, present, samples, flags)
    SELECT %b, %b, %b, *
    FROM unnest(%b::bigint[], %b::int[], %b::bytea[], %b::bytea[], %b::bytea[])
"""


def write_plain(blocks: Blocks) -> None:
    """Each of the blocks has a reading, and none is stored yet."""
    rows = [
        (
            channel,
            int(filled.sum()),
            np.packbits(filled, bitorder="little").tobytes(),
            values[filled].astype(values.dtype.newbyteorder("<")).tobytes(),
            flags[filled].tobytes() if flags.any() else None,
        )
        for channel, values, flags in zip(
            blocks.channels.tolist(), blocks.values, blocks.flags, strict=True
        )
        for filled in [~np.isnan(values)]
    ]
    execute(_INSERT, [*blocks.grid, *map(list, zip(*rows, strict=True))])
