"""What follows when someone closes an alarm."""

from collections.abc import Sequence
from dataclasses import replace

from sunwarden_kernels.detection.conditions import Repair
from sunwarden_kernels.detection.detectors import underperformance
from sunwarden_kernels.detection.detectors.irradiance_sensors import SensorState
from sunwarden_kernels.detection.episodes import Episode
from sunwarden_kernels.detection.learn import with_accepted_level
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.glossary import AlarmKind


def apply_repairs(state: DetectorState, repairs: Sequence[Repair], now: int) -> DetectorState:
    """End the episodes and empty their windows. A fault that is still there is found anew."""
    for repair in repairs:
        if state.repaired_until < repair.time <= now:
            state = _repaired(state, repair)
    return replace(state, repaired_until=now)


def _repaired(state: DetectorState, repair: Repair) -> DetectorState:
    row, episodes = repair.row, list(state.episodes)

    def is_own(episode: Episode) -> bool:
        return episode.is_open and (episode.device, episode.kind) == (state.keys[row], repair.kind)

    for place in reversed(range(len(episodes))):
        episode = episodes[place]
        if not (is_own(episode) and episode.detected_at and episode.detected_at <= repair.time):
            continue
        # Only a low level can be accepted. Other faults go on, unheard, until they end.
        if repair.accepted and episode.pattern not in underperformance.PATTERNS:
            continue
        episodes[place] = episode.ended(repair.time)
        if repair.accepted:
            episodes = [
                replace(e, reference=e.reference * episode.share) if is_own(e) else e
                for e in episodes
            ]
            learnt = with_accepted_level(state.learnt, row, episode)
            high_readings = state.high_readings.forgetting([row])
            state = replace(
                state, learnt=learnt, high_readings=high_readings, sensors=SensorState()
            )
    if repair.kind is AlarmKind.NO_DATA:
        seconds = state.silence.silent_seconds.copy()
        seconds[row] = 0
        state = replace(state, silence=replace(state.silence, silent_seconds=seconds))
    if repair.kind is AlarmKind.SHADING and not repair.accepted:
        state = replace(state, shade=state.shade.without_dips(row))
    return replace(state, episodes=episodes)
