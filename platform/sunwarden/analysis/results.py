"""Stores the episodes that detection finds."""

from datetime import UTC, date, datetime
from typing import Any
from uuid import UUID

from sunwarden.analysis.models import Episode
from sunwarden.assets.models import Plant
from sunwarden_kernels.detection import episodes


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
