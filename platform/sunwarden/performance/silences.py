"""What silence adds to the daily sums of availability, which know only of logged time."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple
from uuid import UUID

from sunwarden.assets.models import Equipment
from sunwarden.db.bulk import execute

# A plant's meter has already counted the time in which it logged.
_SILENCES = """
    SELECT device.id, coalesce(date_trunc(%b::text, day::timestamp)::date, '0001-01-01'),
           sum(weight * counted), sum(weight * down), bool_and(dc_kw IS NOT NULL),
           coalesce(sum(share * dc_kw * counted), 0), coalesce(sum(share * dc_kw * down), 0),
           sum(silent_kwh * unshown)
    FROM unnest(%b::uuid[], %b::uuid[], %b::bool[]) AS device(id, plant_id, is_plant)
    JOIN performance_downtime USING (plant_id)
    JOIN performance_usefulday USING (organization_id, plant_id, day),
    LATERAL (SELECT 1 - greatest(shown, shown_later) AS unshown) AS open,
    LATERAL (SELECT CASE WHEN is_plant THEN share ELSE 1 END AS weight,
                    CASE WHEN is_plant THEN unmetered_hours ELSE silent_hours END AS counted,
                    silent_hours * unshown AS down) AS hours
    WHERE organization_id = sunwarden_organization() AND day BETWEEN %b AND %b
      AND silent_hours > 0 AND (is_plant OR equipment_id = device.id)
    GROUP BY 1, 2
"""


class Silence(NamedTuple):
    """A device's silent daylight, and the part of it for which nothing shows production."""

    counted_hours: float = 0
    down_hours: float = 0
    # The same times its kWp, if that is known.
    is_sized: bool = True
    sized_counted_hours: float = 0
    sized_down_hours: float = 0
    lost_kwh: float = 0


def silences_of(
    devices: Collection[Equipment], first: date, last: date, unit: str | None
) -> dict[tuple[UUID, date], Silence]:
    """Sum silence by device and by the start of each `unit`, such as "month", or else in all."""
    columns = [[d.id for d in devices], [d.plant_id for d in devices]]
    found = execute(_SILENCES, [unit, *columns, [not d.parent_id for d in devices], first, last])
    return {(id, start): Silence(*sums) for id, start, *sums in found}
