"""Irradiance sensors that read nothing, too much or too little."""

from dataclasses import dataclass, field, replace

import numpy as np

from sunwarden_kernels.arrays import Floats, divide
from sunwarden_kernels.detection.comparison import Comparison
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.external import ReferenceSource
from sunwarden_kernels.detection.per_device import DeviceState
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import HOUR, AlarmKind, Quantity

# A sensor is blind after this long under this share of the plant's brightness. [sim]
BLIND_SECONDS, BLIND_SHARE = 2 * HOUR, 0.05
# That takes this brightness and elevation in degrees. From the last share on, it sees. [sim]
PLAINLY_LIT, MIN_ELEVATION, SEES = 0.2, 5, 0.3
# The days by which a sensor is first gauged, and by which it is then judged. [sim]
FIRST_DAYS, LATEST_DAYS = 20, 9
# The change of the plant's ratio to a sensor from which one of them is at fault. [sim]
MIN_CHANGES = {
    ReferenceSource.SENSOR: 0.1,
    ReferenceSource.SENSOR_WITHOUT_TEMPERATURE: 0.17,
    ReferenceSource.HORIZONTAL_SENSOR: 0.24,
}
# The share of a change that the first ratio follows each day: of ageing, and of the seasons too.
FOLLOWS_AGEING, FOLLOWS_SEASONS = 0.001, 0.01
# The sensor rose if a clear sky shows this share of the change in it. [sim]
SENSORS_PART = 0.6
# No day brings this much of a clear day's horizontal light. [physics]
BEYOND_CLEAR_SKY = 1.3
# Under a sun that stays lower, in degrees, a clear sky is known too poorly. [sim]
MIN_NOON_ELEVATION = 22


@dataclass(frozen=True)
class SensorState(DeviceState):
    """By reference source. A record is a day's start, the plant's ratio, and the sensor's and the
    plant's share of a clear day."""

    recent: dict[str, list[list[float]]] = field(default_factory=dict)
    first: dict[str, list[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class SensorVerdict:
    findings: list[Episode]
    # The factor on the plant's share of the day. NaN if the sensor cannot be believed.
    correction: float = 1
    # The plant's share of what it first gave, if it has sunk and the sensor has not risen.
    decline: float | None = None


def step_blind(episodes: list[Episode], expected: Expected, is_snowy: bool) -> list[Episode]:
    """Follow the sensors that read nothing while the plant produces."""
    day, outputs = expected.day, expected.day.outputs
    findings = {(episode.device, episode.details["quantity"]): episode for episode in episodes}
    for quantity in (Quantity.POA_IRRADIANCE, Quantity.GHI):
        if not (light := outputs.measured.by_quantity.get(quantity)):
            continue
        brightness = expected.peers.brightness_of(PLANT)
        lit = (brightness >= PLAINLY_LIT) & ~day.is_daily[PLANT] & (day.sun > MIN_ELEVATION)
        for row, values in zip(light.rows.tolist(), light.values / 1000, strict=True):
            sees, key = lit & (values > SEES * brightness), day.devices.keys[row]
            seconds = (lit & (values < BLIND_SHARE * brightness)).cumsum() * outputs.step
            seconds -= np.maximum.accumulate(np.where(sees, seconds, 0))
            episode, start = findings.get((key, quantity)), 0
            if not episode and not is_snowy and seconds.max() >= BLIND_SECONDS:
                start = int((seconds >= BLIND_SECONDS).argmax())
                first = int(np.flatnonzero(np.append(0, seconds[:start]) == 0)[-1])
                times = int(outputs.times[first]), outputs.read_at(PLANT, start)
                episode = Episode(key, AlarmKind.SENSOR, Pattern.READS_NOTHING, *times)
                episode = episode.with_details(quantity=quantity.value)
            if episode and sees[start:].any():
                episode = episode.ended(int(outputs.times[start + sees[start:].argmax()]))
            if episode:
                findings[key, quantity] = episode
    return list(findings.values())


def step_drift(
    state: SensorState,
    episodes: list[Episode],
    expected: Expected,
    comparison: Comparison,
    is_weak: bool,
) -> tuple[SensorState, SensorVerdict]:
    """Follow the plant's ratio to its sensor over months. A clear sky tells which of them moved.

    A plant that `is_weak` has a known loss.
    """
    day, external = expected.day, expected.external
    if not external or external.source not in MIN_CHANGES:
        return state, SensorVerdict(episodes)
    source, limit = external.source, MIN_CHANGES[external.source]
    is_flat = source is ReferenceSource.HORIZONTAL_SENSOR
    quantity = Quantity.GHI if is_flat else Quantity.POA_IRRADIANCE
    episode = next((e for e in episodes if e.details["quantity"] == quantity), None)
    others = [other for other in episodes if other is not episode]
    of_clear, row = _share_of_clear_sky(expected, is_flat), external.row
    # Not corrected by the profile, which would learn a slow drift.
    share = np.nan if np.isnan(comparison.share[row]) else float(comparison.plain_share[row])
    if not share * of_clear > 0 or day.sun.max() < MIN_NOON_ELEVATION:
        return state, SensorVerdict(episodes, np.nan if episode else 1)

    ratio = share * float(expected.baseline_ratio[external.row])
    record = [day.readings.start, ratio, of_clear, of_clear * ratio]
    recent = [*state.recent.get(source, []), record][-FIRST_DAYS:]
    state, days = replace(state, recent=state.recent | {source: recent}), np.array(recent)
    latest, first = days[-LATEST_DAYS:], state.first.get(source)
    change = float(np.median(latest[:, 1]) / first[0]) if first else 1
    if is_flat and len(days) > 1 and (excess := _clearest(latest)[0]) > BEYOND_CLEAR_SKY:
        # That needs no healthy past.
        change, is_faulty = min(change, 1 / excess) if change > 1 - limit else change, True
    else:
        is_faulty = first is not None and _has_moved(latest, first, change, limit)
    if is_faulty and not episode:
        rows = day.outputs.measured.by_quantity[quantity].rows
        key = day.devices.keys[int(rows[0]) if len(rows) == 1 else PLANT]
        times = _onset(days, first, change), day.known_at(external.row)
        episode = Episode(key, AlarmKind.SENSOR, Pattern.DRIFTING, *times)
        episode = episode.with_details(quantity=quantity.value)
    if episode:
        is_right = abs(change - 1) < limit / 2 if first else abs(_clearest(days)[0] - 1) < limit
        episode = (
            episode.ended(day.readings.start)
            if is_right
            else replace(episode, share=1 / change if change != 1 else episode.share)
        )
        return state, SensorVerdict([*others, episode], np.nan)
    if not first:
        if len(days) == FIRST_DAYS and not is_weak:
            first = [float(np.median(days[:, 1])), *_clearest(days).tolist()]
            state = replace(state, first=state.first | {source: first})
        return state, SensorVerdict(others)

    # A dirty sensor flatters the plant, and its cleaning must not look like a fault.
    correction = min((1 + limit / 2) * first[0] / ratio, 1)
    correction = np.nan if of_clear > (1 + limit) * max(first[1], 1) else correction
    is_seasons = is_flat and abs(change - 1) < limit and not is_weak
    followed = change ** (FOLLOWS_SEASONS if is_seasons else FOLLOWS_AGEING)
    state = replace(state, first=state.first | {source: [first[0] * followed, *first[1:]]})
    has_declined = change < 1 - 1.2 * limit and not is_flat
    return state, SensorVerdict(others, correction, change if has_declined else None)


def _share_of_clear_sky(expected: Expected, is_flat: bool) -> float:
    outputs, sun = expected.day.outputs, expected.day.sun
    light, clear = outputs.irradiance(), outputs.sky.ghi if is_flat else outputs.sky.clear
    chosen = (sun > min(MIN_NOON_ELEVATION, 0.8 * sun.max())) & ~np.isnan(light)
    chosen[expected.day.closing_sample :] = False
    return float(divide(light[chosen].sum(), clear[chosen].sum()))


def _has_moved(latest: Floats, first: list[float], change: float, limit: float) -> bool:
    """No equipment gets better by itself, and no sky gets clearer than clear."""
    sensor_moved, plant_moved = np.log(_clearest(latest) / first[1:])
    reads_low = change > 1 + limit and sensor_moved < -limit / 3
    reads_high = change < 1 - limit and sensor_moved > max(
        -plant_moved, -SENSORS_PART * np.log(change)
    )
    return bool(reads_low or reads_high)


def _onset(days: Floats, first: list[float] | None, change: float) -> int:
    """The first of the newest run of days that are nearer the changed ratio than the first one."""
    if not first:
        return int(days[0, 0])
    is_changed = np.log(days[:, 1] / first[0]) / np.log(change) > 1 / 2
    return int(days[-max(np.logical_and.accumulate(is_changed[::-1]).sum(), 1), 0])


def _clearest(days: Floats) -> Floats:
    """The sensor's and the plant's second highest share of a clear day."""
    return np.sort(days[:, 2:], axis=0)[-min(2, len(days))]
