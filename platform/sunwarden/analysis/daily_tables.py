"""Reads one of the daily results, for many devices and days at once."""

from collections.abc import Sequence
from datetime import date
from typing import Literal
from uuid import UUID

import numpy as np

from sunwarden.db.bulk import execute
from sunwarden_kernels.arrays import Floats

Figure = Literal["energy_kwh", "completeness", "performance_indicator", "share_of_peers"]

# Packed by the database, so that no Python runs for each day.
_READ = """
    SELECT equipment_id,
           string_agg(int4send(day - %b::date) || float4send({figure}::real), '')
    FROM analysis_deviceday JOIN unnest(%b::uuid[]) AS device(equipment_id) USING (equipment_id)
    WHERE organization_id = sunwarden_organization()
      AND day BETWEEN %b AND %b AND abs({figure}) < 1e30
    GROUP BY equipment_id
"""
_PAIR = np.dtype([("day", ">i4"), ("value", ">f4")])


def daily_table(figure: Figure, devices: Sequence[UUID], first: date, last: date) -> Floats:
    """Return a figure with a row for each device and a column for each day. NaN is unknown."""
    table = np.full((len(devices), (last - first).days + 1), np.nan)
    rows = {id: row for row, id in enumerate(devices)}
    for id, packed in execute(_READ.format(figure=figure), [first, list(devices), first, last]):
        pairs = np.frombuffer(packed, _PAIR)
        table[rows[id], pairs["day"]] = pairs["value"]
    return table
