"""Devices that climb above a crowd of peers. No equipment gets better, so they are measured wrongly."""

from dataclasses import dataclass, replace

import numpy as np

from sunwarden_kernels.arrays import Floats, divide, fill
from sunwarden_kernels.detection.baselines import History
from sunwarden_kernels.detection.detectors.irradiance_sensors import MIN_NOON_ELEVATION
from sunwarden_kernels.detection.episodes import Episode, Pattern, by_row
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.glossary import AlarmKind

# Times its first level and its peers' level: too high, and right again. [sim]
READS_HIGH, READS_RIGHT = 1.1, 1.04
# The first grows by this many times the device's dissimilarity. [real]
PER_DISSIMILARITY = 3
MIN_CROWD, SETTLED_DAYS = 4, 10
# The level moves this share of the way to each day's ratio, which counts up to this factor.
RATE, MAX_LEAP = 0.2, 1.25
# It has been high for about this many days when that shows.
LAG_DAYS = 4


@dataclass(frozen=True)
class HighReadingState(DeviceState):
    # Its ratio over the last few days, and when it had first settled.
    lately: Floats = per_device(np.nan)
    at_first: Floats = per_device(np.nan)


def step(
    state: HighReadingState,
    episodes: list[Episode],
    expected: Expected,
    history: History,
    share: Floats,
) -> tuple[HighReadingState, list[Episode]]:
    day, groups, ratio = expected.day, expected.compared.groups, share * expected.baseline_ratio
    if day.sun.max() < MIN_NOON_ELEVATION:
        return state, episodes
    judged = ~np.isnan(ratio) & expected.trusted & (groups.count(expected.trusted) >= MIN_CROWD)
    moved = state.lately + RATE * (np.minimum(ratio, MAX_LEAP * state.lately) - state.lately)
    lately = np.where(judged, fill(moved, ratio), state.lately)
    is_settled = judged & (history.weight[SETTLED_DAYS] > 0)
    at_first = fill(state.at_first, np.where(is_settled, lately, np.nan))
    excess = np.minimum(divide(lately, at_first), divide(lately, groups.median(lately)))

    findings = {row: own[0] for row, own in by_row(episodes, day.devices).items()}
    is_high = excess > READS_HIGH + PER_DISSIMILARITY * expected.prediction.dissimilarity
    for row in np.flatnonzero(judged & is_high).tolist():
        times = history.days[min(LAG_DAYS, len(history.days) - 1)][1], day.known_at(row)
        findings.setdefault(
            row, Episode(day.devices.keys[row], AlarmKind.SENSOR, Pattern.DRIFTING, *times)
        )
    for row, episode in findings.items():
        if judged[row] and excess[row] < READS_RIGHT:
            findings[row] = episode.ended(day.readings.start)
        elif judged[row]:
            findings[row] = replace(episode, share=max(episode.share, float(excess[row])))
    return HighReadingState(lately, at_first), list(findings.values())
