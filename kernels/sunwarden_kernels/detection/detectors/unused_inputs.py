"""DC inputs that have nothing connected. Each is mentioned once."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expected import Expected
from sunwarden_kernels.detection.masks import Masks, Reason, has
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import HOUR, AlarmKind

# An input is called unused after this long beside peers of this brightness. [real]
UNUSED_AFTER_SECONDS, UNUSED_BRIGHTNESS = 2 * HOUR, 0.2


@dataclass(frozen=True)
class InputState(DeviceState):
    has_produced: Mask = per_device(False, np.bool_)
    # Its string was moved to another input, so it may be unused even if it is declared.
    was_vacated: Mask = per_device(False, np.bool_)
    seconds_idle: Floats = per_device(0)
    # When an input that had been seen idle came into use.
    connected_at: Integers = per_device(0, np.int64)

    def unproven(self, devices: Devices) -> Mask:
        """Mark the inputs that may have nothing connected."""
        return (devices.may_be_unused | self.was_vacated) & ~self.has_produced

    def vacated(self, rows: list[int], taken: list[int]) -> Self:
        """Note that the strings of the inputs in `rows` were moved to those in `taken`."""
        is_vacated, connected_at = (
            np.isin(np.arange(len(self.has_produced)), rows),
            self.connected_at.copy(),
        )
        connected_at[taken] = 0
        return replace(
            self,
            has_produced=self.has_produced & ~is_vacated,
            was_vacated=self.was_vacated | is_vacated,
            seconds_idle=np.where(is_vacated, UNUSED_AFTER_SECONDS, self.seconds_idle),
            connected_at=connected_at,
        )


def step(state: InputState, expected: Expected, masks: Masks) -> tuple[InputState, list[Episode]]:
    if not (rows := np.flatnonzero(expected.unproven)).size:
        return state, []
    day, outputs, unused = expected.day, expected.day.outputs, has(masks[rows], Reason.UNUSED)
    idle = unused & ~np.isnan(outputs.values[rows]) & (day.sun > 0)
    idle &= expected.peers.brightness_of(rows) >= UNUSED_BRIGHTNESS
    has_produced, seconds_idle = state.has_produced.copy(), state.seconds_idle.copy()
    has_produced[rows] = ~unused[:, -1]
    seconds_idle[rows] += idle.sum(axis=1) * outputs.step
    is_connected = expected.unproven & has_produced & (seconds_idle > 0)
    connected_at = np.where(is_connected, day.readings.start, state.connected_at)

    mentions = []
    is_proved = (seconds_idle >= UNUSED_AFTER_SECONDS) & (state.seconds_idle < UNUSED_AFTER_SECONDS)
    for place in np.flatnonzero(is_proved[rows]).tolist():
        row = int(rows[place])
        seconds = state.seconds_idle[row] + idle[place].cumsum() * outputs.step
        sample = int((seconds >= UNUSED_AFTER_SECONDS).argmax())
        at = day.readings.end - 1 if day.is_daily[row] else outputs.read_at(row, sample)
        key = day.devices.keys[row]
        mentions.append(Episode(key, AlarmKind.SENSOR, Pattern.UNUSED_INPUT, at, at, at))
    state = replace(
        state, has_produced=has_produced, seconds_idle=seconds_idle, connected_at=connected_at
    )
    return state, mentions
