"""Steps. A healthy curve bulges everywhere, and a bypass diode that switches leaves a dent."""

from dataclasses import dataclass
from itertools import pairwise
from math import log

import numpy as np

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves import _shapes
from sunwarden_kernels.curves.sweep import Sweep

# The envelope is the convex hull over the curve.
# Of Isc: how far the current has dropped just before, and how deep it lies under the envelope.
LEAST_HEIGHT, _JUST_BEFORE, _MIN_DEPTH = 0.03, 0.15, 0.015
# Square to the envelope. On the steep part, a small error in voltage is a large one in current.
_MIN_DISTANCE = 0.004
_DEVIATIONS, _LAST_DIGITS = 5, 1.5
_SMOOTH_TO, _SMOOTHING_REACH = 0.001, 0.03


@dataclass(frozen=True)
class Step:
    """A step in a curve, at the voltage where the curve levels out again.

    That `share` of the substrings carries only `current`.
    """

    voltage: float
    current: float
    share: float


class Outline:
    """The sweep with its noise averaged away."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        max_points = int((max(sweep.noise) / _SMOOTH_TO) ** 2 / 2)
        self._along, self._out, self._counts = _shapes.local_means(
            sweep.x - sweep.y, sweep.x + sweep.y, _SMOOTHING_REACH, max_points
        )
        self.x, self.y = (self._out + self._along) / 2, (self._out - self._along) / 2
        # Current cannot rise with voltage. Where it does, the light or the tracer was unsteady.
        self.unsteadiness = max(_rise(self.x, self.y), _rise(sweep.x, sweep.y) / 3)
        # Many tracers measure Voc, and Isc in their first points, a moment apart from the rest.
        first = min(int(np.searchsorted(sweep.x, 0.1)), 2)
        last = len(self.x) - 1 - (sweep.y[-1] < 0.1)
        # The order puts the worst of a crowd at its ends, where the envelope would hang on them.
        of_x, of_y = sweep.noise
        inner = np.searchsorted(self._along, self._along[[0, -1]] + (4 * of_y, -4 * of_x))
        self.dents = self._merged(self._dents(max(first, int(inner[0])), min(last, int(inner[1]))))

    def steps(self) -> list[Step]:
        """List the curve's steps, from short circuit on."""
        sweep, bypassed = self._sweep, []
        for dent in self.dents:
            level = min(max(self.y[dent], 0), 0.97)
            # The voltage of a usual healthy curve at that current.
            whole = 1 + 0.045 * log(1 - level) - 0.06 * level
            bypassed.append(min(max(1 - self.x[dent] / whole, 0.005), 0.995))
        return [
            Step(
                float(self.x[dent] * sweep.volts),
                float(self.y[dent] * sweep.amps),
                float(max(before - after, 0.005)),
            )
            for dent, (before, after) in zip(self.dents, pairwise([*bypassed, 0]), strict=True)
        ]

    def power_peaks(self) -> int:
        """Count the local maxima of power."""
        power = self.x * self.y
        parts = [power[a : b + 1] for a, b in pairwise([0, *self.dents, len(power) - 1])]
        prominence = 0.005 * power.max()
        return max(sum(bool(p.max() - max(p[0], p[-1]) > prominence) for p in parts), 1)

    def _dents(self, first: int, last: int) -> list[int]:
        if last - first < 2:
            return []
        part = slice(first, last + 1)
        envelope, slope = _shapes.envelope(self._along[part], self._out[part])
        gap, slope = envelope - self._out[part], np.clip(slope, -0.95, 1)
        scale = np.sqrt(2 + 2 * slope**2)
        of_x, of_y = self._sweep.noise
        counts = gap > max(_MIN_DEPTH, 2 * self.unsteadiness) * (1 + slope)
        if not counts.any():
            return []
        noise = np.hypot(of_x * (1 - slope), of_y * (1 + slope))
        # The envelope may hang on a point at the end, which is hardly averaged.
        noise *= np.sqrt(1 / self._counts[part] + 0.15)
        spare = gap - np.maximum(_MIN_DISTANCE * scale, _DEVIATIONS * noise)
        if not (counts & (spare > 0)).any():
            return []
        digit_x, digit_y = self._sweep.resolution
        counts &= spare > _LAST_DIGITS * (digit_x * (1 - slope) + digit_y * (1 + slope))
        x, y = self.x[part], self.y[part]
        before = np.interp(x - _JUST_BEFORE, np.maximum.accumulate(self.x), self.y)
        # Tracers ring as they start, and their current lingers about zero at the end.
        counts &= (before - y > LEAST_HEIGHT) & (x > 0.03) & (y > 0.02)
        if not counts.any():
            return []
        dent = first + int(np.argmax(gap * counts))
        return [*self._dents(first, dent), dent, *self._dents(dent, last)]

    def _merged(self, dents: list[int]) -> list[int]:
        """A rounded corner has several dents, and the innermost stands for them."""
        merged = dents[:1]
        for dent in dents[1:]:
            if self._has_knee_between(merged[-1], dent):
                merged.append(dent)
            elif self._out[dent] < self._out[merged[-1]]:
                merged[-1] = dent
        return merged

    def _has_knee_between(self, first: int, last: int) -> bool:
        along, out = self._along[first : last + 1], self._out[first : last + 1]
        bulge = (out - np.interp(along, along[[0, -1]], out[[0, -1]])).max()
        noise = 2 * max(self._sweep.noise) / np.sqrt(self._counts[first])
        return bool(
            self.y[first] - self.y[last] > LEAST_HEIGHT
            and bulge > max(2 * _MIN_DISTANCE, _DEVIATIONS * noise, *self._sweep.resolution)
        )


def _rise(x: Floats, y: Floats) -> float:
    past_the_start = y[x > 0.1]
    return float((past_the_start - np.minimum.accumulate(past_the_start)).max(initial=0))
