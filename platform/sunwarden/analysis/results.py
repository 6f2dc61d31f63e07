"""Stores the daily figures and the episodes that detection finds."""

from datetime import UTC, date, datetime
from typing import Any
from uuid import UUID

import numpy as np

from sunwarden.analysis.models import Episode
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.db.bulk import array, execute
from sunwarden_kernels.daily import DailyFigures
from sunwarden_kernels.detection import episodes

_DELETE_DAYS = """
    DELETE FROM analysis_deviceday
    WHERE organization_id = sunwarden_organization() AND equipment_id = ANY(%b::uuid[])
      AND day BETWEEN %b AND %b
"""
_SAVE_DAY = """
    INSERT INTO analysis_deviceday
        (day, equipment_id, deviation_unit, energy_kwh, completeness, mean_output,
         performance_indicator, share_of_peers, deviations, samples)
    SELECT %b, id, unit, nullif(energy, 'NaN'), nullif(completeness, 'NaN'), nullif(mean, 'NaN'),
           nullif(indicator, 'NaN'), nullif(share, 'NaN'),
           array_replace(ARRAY[d1, d2, d3, d4], 'NaN', NULL), ARRAY[n1, n2, n3, n4]
    FROM unnest(%b::uuid[], string_to_array(%b, E'\\t'),
                %b, %b, %b, %b, %b, %b, %b, %b, %b, %b, %b, %b, %b)
         AS t(id, unit, energy, completeness, mean, indicator, share,
              d1, d2, d3, d4, n1, n2, n3, n4)
"""


def delete_days(layout: Layout, first: date, last: date) -> None:
    execute(_DELETE_DAYS, [array(layout.keys), first, last])


def save_day(layout: Layout, day: date, figures: DailyFigures) -> None:
    rows = np.flatnonzero(figures.known)
    singles = [
        figures.completeness,
        figures.mean_output,
        figures.performance_indicator,
        figures.share_of_peers,
        *figures.deviation.T,
    ]
    columns = [
        array(layout.keys[rows]),
        "\t".join(figures.deviation_unit[row] for row in rows.tolist()),
        array(figures.energy_kwh[rows]),
        *(array(np.clip(column[rows], -1e30, 1e30).astype(np.float32)) for column in singles),
        *(array(column[rows].astype(np.int16)) for column in figures.samples.T),
    ]
    execute(_SAVE_DAY, [day, *columns])


def episode_fields(
    detected: list[episodes.Episode], settled_on: date | None
) -> list[dict[str, Any]]:
    """Return the model's fields for each episode that has been decided."""
    return [
        {
            "equipment_id": UUID(episode.device),
            "kind": episode.kind,
            "pattern": episode.pattern,
            "started_at": _moment(episode.started_at),
            "detected_at": _moment(episode.detected_at),
            "ended_at": None if episode.ended_at is None else _moment(episode.ended_at),
            "settled_on": settled_on,
            "lost_kwh": episode.lost_kwh,
            "share": episode.share,
            "daily_data": episode.daily_data,
            "details": episode.details,
        }
        for episode in detected
        if episode.detected_at is not None
    ]


def save_episodes(plant: Plant, rows: list[dict[str, Any]]) -> None:
    if rows:
        Episode.objects.bulk_create(Episode(plant=plant, **fields) for fields in rows)


def _moment(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
