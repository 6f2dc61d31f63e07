"""The detector's state on its way through a day's stages."""

from collections.abc import Callable

from sunwarden_kernels.detection import resolve
from sunwarden_kernels.detection.conditions import Conditions
from sunwarden_kernels.detection.episodes import Episode, Pattern, select
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.records import replace
from sunwarden_kernels.sun import Site


class Run:
    """Hands each stage its part of the state, and puts back what it returns."""

    def __init__(
        self, state: DetectorState, devices: Devices, site: Site, conditions: Conditions
    ) -> None:
        self.state, self.devices, self.site, self.conditions = state, devices, site, conditions

    def open(self, *wanted: AlarmKind | Pattern) -> list[Episode]:
        episodes = [episode for episode in self.state.episodes if episode.is_open]
        return select(episodes, *wanted) if wanted else episodes

    def result(self) -> tuple[DetectorState, list[Episode]]:
        ended = [episode for episode in self.state.episodes if not episode.is_open]
        return replace(self.state, episodes=self.open()), ended

    def put(self, **parts: object) -> None:
        self.state = replace(self.state, **parts)  # type: ignore[arg-type]

    def take(self, before: list[Episode], findings: list[Episode], **parts: object) -> None:
        """Put a detector's findings in the place of the episodes that it was given."""
        if before or findings:
            parts["episodes"] = resolve.without(self.state.episodes, before) + findings
        self.state = replace(self.state, **parts)  # type: ignore[arg-type]

    def resolve(self, rule: Callable[..., list[Episode]], *given: object) -> None:
        if self.state.episodes:
            self.put(episodes=rule(self.state.episodes, *given))

    def stands(self) -> list[Episode]:
        return self.state.trackers.stands(self.open(), self.devices) if self.state.trackers else []
