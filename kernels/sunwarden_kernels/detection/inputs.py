"""A device's DC inputs: those that were never used, and those on which a loss lies."""

import numpy as np

from sunwarden_kernels.arrays import Floats, divide, row_medians, total
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.glossary import HOUR, AlarmKind

# An input is called unused after this long beside siblings at a fifth of their full output.
UNUSED_AFTER, UNUSED_BRIGHTNESS = 2 * HOUR, 0.2
LOW_INPUT = 0.9


def unused_inputs(expectation: Expectation, memory: Memory) -> list[Episode]:
    outputs = expectation.outputs
    mentions = []
    for row in np.flatnonzero(expectation.unproven & (memory.seconds_idle < UNUSED_AFTER)).tolist():
        idle = ~expectation.in_use[row] & ~np.isnan(outputs.values[row])
        idle &= (expectation.brightness[row] >= UNUSED_BRIGHTNESS) & (outputs.sky.elevation > 0)
        seconds = memory.seconds_idle[row] + idle.cumsum() * outputs.step
        memory.seconds_idle[row] = seconds[-1]
        if seconds[-1] >= UNUSED_AFTER:
            sample = int((seconds >= UNUSED_AFTER).argmax())
            daily = bool(outputs.is_daily[row])
            at = memory.days[0][2] - 1 if daily else outputs.read_at(row, sample)
            key = memory.keys[row]
            mentions.append(Episode(key, AlarmKind.SENSOR, Pattern.UNUSED_INPUT, at, at, at))
    return mentions


def weak_inputs(expectation: Expectation, row: int) -> list[int]:
    """The device's inputs that are low beside the same inputs of its peers, unless all are."""
    outputs, groups = expectation.outputs, expectation.groups
    devices = outputs.devices

    def inputs_of(device: int) -> list[int]:
        return np.flatnonzero((devices.parent == device) & (outputs.measured_as >= 0)).tolist()

    own = inputs_of(row)
    peers = np.flatnonzero((groups.of == groups.of[row]) & expectation.trusted).tolist()
    alike = [rows for peer in peers if peer != row and len(rows := inputs_of(peer)) == len(own)]
    if not own or not alike:
        return []
    sums = total(outputs.values)
    return [own[place] for place in low_places(sums[own], sums[np.array(alike)])]


def low_places(own: Floats, peers: Floats) -> list[int]:
    """`peers` has a row for each peer, and a column for each input."""
    usual = row_medians(peers.T, upper_of_two=True)
    in_use = usual > 0.1 * np.fmax.reduce(usual)
    low = in_use & (divide(own, usual) < LOW_INPUT)
    return np.flatnonzero(low).tolist() if low.sum() < in_use.sum() else []
