"""Sensors that read nothing, or that drift. No equipment gets better by itself."""

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill
from sunwarden_kernels.detection.comparison import ROW_SHADE_ELEVATION, Comparison
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.detection.outside import Outside, Witness
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import HOUR, AlarmKind, Quantity

KIND = AlarmKind.SENSOR
BLIND_SECONDS, BLIND_SHARE, PLAINLY_LIT = 2 * HOUR, 0.05, 0.2
# Days by which an irradiance sensor is first gauged, and by which it is then judged.
FIRST_DAYS, LATEST_DAYS = 20, 9
DRIFT = {Witness.SENSOR: 0.1, Witness.SENSOR_WITHOUT_TEMPERATURE: 0.17}
# So slowly does the gauge follow the plant's ageing.
AGEING = 0.001
READS_HIGH, READS_RIGHT, SETTLED_DAYS = 1.1, 1.04, 10


def follow_blind_sensors(expectation: Expectation, memory: Memory, snowy: bool) -> list[Episode]:
    """An irradiance sensor that reads nothing while the plant produces."""
    outputs, ended = expectation.outputs, list[Episode]()
    brightness = expectation.brightness[PLANT]
    lit = (brightness >= PLAINLY_LIT) & ~outputs.is_daily[PLANT] & (outputs.sky.elevation > 5)
    for quantity in (Quantity.POA_IRRADIANCE, Quantity.GHI):
        if not (light := outputs.measured.by_quantity.get(quantity)):
            continue
        for row, values in zip(light.rows.tolist(), light.values / 1000, strict=True):
            blind, sees = (
                lit & (values < BLIND_SHARE * brightness),
                lit & (values > 0.3 * brightness),
            )
            episode, start = _open(memory, row, Pattern.READS_NOTHING, quantity), 0
            seconds = blind.cumsum() * outputs.step
            seconds -= np.maximum.accumulate(np.where(sees, seconds, 0))
            if not episode and not snowy and seconds.max() >= BLIND_SECONDS:
                start = int((seconds >= BLIND_SECONDS).argmax())
                first = int(np.flatnonzero(np.append(0, seconds[:start]) == 0)[-1])
                episode = Episode(
                    memory.keys[row],
                    KIND,
                    Pattern.READS_NOTHING,
                    int(outputs.times[first]),
                    outputs.read_at(PLANT, start),
                    details={"quantity": quantity.value},
                )
                memory.open.append(episode)
            if episode and sees[start:].any():
                ended.append(
                    memory.close(episode, int(outputs.times[start + sees[start:].argmax()]))
                )
    return ended


class IrradianceDrift:
    """Follows the plant's ratio to its sensor over months. A clear sky tells which of them moved.

    A day's record is its start, that ratio, and the sensor's and the plant's share of a clear day.
    """

    def __init__(self, outside: Outside, expectation: Expectation, memory: Memory) -> None:
        self._outside, self._expectation, self._memory = outside, expectation, memory
        self._days = memory.sensor_days.setdefault(outside.witness, [])
        light = expectation.outputs.measured.by_quantity[Quantity.POA_IRRADIANCE]
        self._sensor = int(light.rows[0]) if len(light.rows) == 1 else PLANT
        # The plant's share of what it first gave, if it has sunk and the sensor has not risen.
        self.decline: float | None = None

    def follow(self, comparison: Comparison, known_at: int | None) -> list[Episode]:
        memory, outside, row = self._memory, self._outside, self._outside.row
        if (
            outside.judged is None
            or np.isnan(comparison.share[row])
            or _is_deep_winter(self._expectation)
        ):
            return []
        outputs = self._expectation.outputs
        of_clear = float(
            divide(
                outputs.irradiance()[outside.judged].sum(), outputs.sky.clear[outside.judged].sum()
            )
        )
        self._days.append([memory.days[0][1], outside.ratio, of_clear, of_clear * outside.ratio])
        del self._days[:-FIRST_DAYS]
        days, name = np.array(self._days), f"first {outside.witness}"
        if name not in memory.sensor_days:
            if len(days) == FIRST_DAYS:
                memory.sensor_days[name] = [[0, np.median(days[:, 1]), *_clearest(days)]]
            return []
        first = memory.sensor_days[name][0]
        ratio = float(np.median(days[-LATEST_DAYS:, 1])) / first[1]
        sensor_moved, plant_moved = np.log(_clearest(days[-LATEST_DAYS:]) / first[2:])
        limit = DRIFT[outside.witness]
        reads_low = ratio > 1 + limit and sensor_moved < -limit / 3
        reads_high = ratio < 1 - limit and sensor_moved > max(-plant_moved, -0.7 * np.log(ratio))
        episode = _open(memory, self._sensor, Pattern.DRIFTING, Quantity.POA_IRRADIANCE)
        if not episode and (reads_low or reads_high):
            started_at = int(days[-LATEST_DAYS, 0])
            episode = Episode(
                memory.keys[self._sensor], KIND, Pattern.DRIFTING, started_at, known_at
            )
            episode.details["quantity"] = Quantity.POA_IRRADIANCE.value
            memory.open.append(episode)
        if episode:
            comparison.share[row], episode.share = np.nan, 1 / ratio
            return [memory.close(episode, memory.days[0][1])] if abs(ratio - 1) < limit / 2 else []
        if ratio < 1 - 1.2 * limit:
            self.decline = ratio
        if of_clear > (1 + limit) * max(first[2], 1):
            comparison.share[row] = np.nan
        # A dirty sensor flatters the plant, and its cleaning must not look like a fault.
        comparison.share[row] *= min((1 + limit / 2) * first[1] / outside.ratio, 1)
        first[1] *= ratio**AGEING
        return []


def _is_deep_winter(expectation: Expectation) -> bool:
    return bool(expectation.outputs.sky.elevation.max() < ROW_SHADE_ELEVATION)


def _clearest(days: Floats) -> Floats:
    return np.sort(days[:, 2:], axis=0)[-2]


def follow_high_readers(
    share: Floats, expectation: Expectation, memory: Memory, known_at: list[int | None]
) -> list[Episode]:
    """A device that climbs above a crowd of peers is measured wrongly."""
    groups, ratio = expectation.groups, share * expectation.usual
    judged: Mask = ~np.isnan(ratio) & expectation.trusted & (groups.count(expectation.trusted) >= 4)
    judged &= not _is_deep_winter(expectation)
    moved = memory.lately + 0.2 * (np.clip(ratio, None, 1.25 * memory.lately) - memory.lately)
    memory.lately = np.where(judged, fill(moved, ratio), memory.lately)
    settled = judged & (memory.judged_days >= SETTLED_DAYS)
    memory.at_first = fill(memory.at_first, np.where(settled, memory.lately, np.nan))
    excess = np.minimum(
        divide(memory.lately, memory.at_first), divide(memory.lately, groups.median(memory.lately))
    )
    ended = []
    for row in np.flatnonzero(judged & ((excess > READS_HIGH) | memory.with_open(KIND))).tolist():
        episode = _open(memory, row, Pattern.DRIFTING, None)
        if not episode and excess[row] > READS_HIGH:
            start = memory.days[min(4, len(memory.days) - 1)][1]
            episode = Episode(memory.keys[row], KIND, Pattern.DRIFTING, start, known_at[row])
            memory.open.append(episode)
        if episode and excess[row] < READS_RIGHT:
            ended.append(memory.close(episode, memory.days[0][1]))
        elif episode:
            episode.share = max(episode.share, float(excess[row]))
    return ended


def _open(memory: Memory, row: int, pattern: Pattern, quantity: Quantity | None) -> Episode | None:
    episodes = memory.open_on(row, KIND)
    alike = (e for e in episodes if e.pattern is pattern and e.details.get("quantity") == quantity)
    return next(alike, None)
