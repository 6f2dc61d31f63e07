"""The days on which detection found an irradiance sensor to read too high or too low."""

from datetime import date

from sunwarden.assets.models import Plant
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.performance.plane import SourceKind

_SOURCES: dict[str, SourceKind] = {
    Quantity.POA_IRRADIANCE: SourceKind.PLANE_SENSOR,
    Quantity.GHI: SourceKind.HORIZONTAL_SENSOR,
}


class WrongSensors:
    """When a plant's sensors were wrong. One that has not been put right still is."""

    def __init__(self, plant: Plant) -> None:
        self._spans = [
            (
                _SOURCES.get(episode.details.get("quantity")),
                episode.started_at.astimezone(plant.zone).date(),
                episode.ended_at.astimezone(plant.zone).date() if episode.ended_at else date.max,
            )
            for episode in plant.episodes.filter(pattern=Pattern.DRIFTING)
        ]

    def on(self, day: date, source: SourceKind) -> bool:
        return any(kind is source and first <= day <= last for kind, first, last in self._spans)
