"""Dips of the light during a sweep.

In steady light, current never rises with voltage. So a stretch that lies lower than the points on
both sides of it was traced in less light.
"""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask

# Of Isc, beyond the noise.
_LEAST_DEPTH, _DEVIATIONS = 0.01, 4
# Of Voc. A point must lie this much further on to show a rise, since the steep part is crowded.
_LEAST_RUN = 0.005


@dataclass(frozen=True)
class Dip:
    """The points between two voltages, whose current is low by up to `depth` of Isc."""

    start: float
    end: float
    depth: float

    def covers(self, voltage: Floats) -> Mask:
        return (voltage > self.start) & (voltage < self.end)


def find_dips(voltage: Floats, y: Floats, voltage_noise: float, y_noise: float) -> list[Dip]:
    """Find the dips among points in any order. `y` is the current as a share of Isc."""
    order = np.argsort(voltage)
    voltage, y = voltage[order], y[order]
    least = _LEAST_DEPTH + _DEVIATIONS * y_noise
    if (np.maximum.accumulate(y[::-1])[::-1] - y).max() < least:
        return []
    run = _LEAST_RUN * voltage[-1] + 2 * _DEVIATIONS * voltage_noise
    under = _rim(voltage, _without_spikes(y), run) - y
    dips: list[Dip] = []
    for first, end in np.flatnonzero(np.diff(np.r_[False, under > y_noise, False])).reshape(-1, 2):
        # A single low point is a stray.
        if np.count_nonzero(under[first:end] > least) >= 2:
            left, right = _shoulders(voltage, y, first, end)
            chord = np.interp(voltage[left:right], voltage[[left, right]], y[[left, right]])
            depth = float((chord - y[left:right]).max())
            dips.append(Dip(float(voltage[left]), float(voltage[right]), depth))
    return dips


def _without_spikes(y: Floats) -> Floats:
    """A curve bulges, so no true point lies above the line through two that follow it."""
    second, third, fourth = (np.r_[y[n:], [y[-1]] * n] for n in (1, 2, 3))
    lines = second + np.maximum(second - third, 0), third + 2 * np.maximum(third - fourth, 0)
    return np.minimum(y, np.minimum(*lines))


def _rim(voltage: Floats, y: Floats, run: float) -> Floats:
    """The level that the current has both before each point and after it."""
    later = np.r_[np.maximum.accumulate(y[::-1])[::-1], -np.inf]
    after = later[np.searchsorted(voltage, voltage + run, "right")]
    before = np.r_[-np.inf, np.maximum.accumulate(y[:-1])]
    return np.minimum(before, after)


def _shoulders(voltage: Floats, y: Floats, first: int, end: int) -> tuple[int, int]:
    """The points on which a ruler laid over the dip rests. Further off, it would hide a step."""
    reach = 2 * (voltage[end] - voltage[first - 1])
    lefts = np.flatnonzero(voltage[:first] >= voltage[first - 1] - reach)
    rights = end + np.flatnonzero(voltage[end:] <= voltage[end] + reach)
    y = _without_spikes(y)

    def slopes(point: int, others: Integers) -> Floats:
        return (y[others] - y[point]) / (voltage[others] - voltage[point] + 1e-12)

    right = int(rights[slopes(first - 1, rights).argmax()])
    left = int(lefts[slopes(right, lefts).argmin()])
    return left, int(rights[slopes(left, rights).argmax()])
