"""What follows when someone closes an alarm."""

from collections.abc import Sequence

import numpy as np

from sunwarden_kernels.detection.conditions import Repair
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.glossary import AlarmKind


def apply_repairs(memory: Memory, repairs: Sequence[Repair], now: int) -> list[Episode]:
    """End the episodes and empty their windows. A fault that is still there is found anew."""
    ended = []
    for repair in repairs:
        if not memory.repaired_until < repair.time <= now:
            continue
        row = repair.row
        for episode in memory.open_on(row, repair.kind)[::-1]:
            if not episode.detected_at or episode.detected_at > repair.time:
                continue
            if repair.accepted and not _accept(memory, row, episode):
                continue
            ended.append(memory.close(episode, repair.time))
        if repair.kind is AlarmKind.NO_DATA:
            memory.silent_seconds[row] = 0
        if repair.kind is AlarmKind.SHADING and not repair.accepted:
            memory.dip_hours[:, row] = 0
    memory.repaired_until = now
    return ended


def _accept(memory: Memory, row: int, episode: Episode) -> bool:
    """Make a low level the device's own. Other faults go on, unheard, until they end."""
    if episode.kind is not AlarmKind.UNDERPERFORMANCE or episode.pattern is Pattern.QUANTILES:
        return False
    if len(memory.open_on(row, episode.kind)) > 1:
        for older in memory.open_on(row, episode.kind)[:-1]:
            older.reference *= episode.share
    memory.allowance[row] *= episode.share
    memory.usual[row] = episode.reference * episode.share
    memory.usual_weight[row], memory.faulty[:, row] = 0, True
    memory.best_standing[row] = memory.at_first[row] = np.nan
    memory.sensor_days.clear()
    return True
