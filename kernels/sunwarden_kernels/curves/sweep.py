"""A tracer's points, put in order and rid of what is no part of the curve."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves import _shapes
from sunwarden_kernels.curves.dips import Dip, find_dips

FEWEST_POINTS = 6
# No module gives less in daylight: under these, the points are the tracer's own noise.
LEAST_VOLTS, LEAST_AMPS = 0.1, 0.01
# Of the whole range: how far beyond short and open circuit points are still used.
_BEFORE_ISC, _BEYOND_VOC = 0.01, 0.1
_STRAY, _TRICKLE = 0.03, 0.025
# The distances of fewer points than this are mostly the curve's own bends.
_MIN_POINTS_FOR_NOISE, _USUAL_NOISE = 10, 0.003


class NoCurveError(ValueError):
    """The points are no I-V curve; the message says why."""


@dataclass(frozen=True)
class Sweep:
    """A curve's points, scaled and in order from short circuit on.

    `x` and `y` are shares of `volts` and `amps`. `strays` counts the lone points that were left
    out, and `dips` are the stretches that were.
    """

    x: Floats
    y: Floats
    volts: float
    amps: float
    strays: int
    dips: tuple[Dip, ...] = ()

    @property
    def voltage(self) -> Floats:
        return self.x * self.volts

    @property
    def current(self) -> Floats:
        return self.y * self.amps

    @cached_property
    def noise(self) -> tuple[float, float]:
        """The standard deviations of x and y, from how far points are from their neighbours."""
        flat, steep = _shapes.scatter(self.x - self.y, self.x + self.y)
        if (of_y := _deviation(flat, 0)) < 1e-6:
            # Most readings repeat, and their error is that of rounding.
            of_y = self.resolution[1] / 12**0.5
        of_x = _deviation(steep, of_y)
        if len(steep) < _MIN_POINTS_FOR_NOISE:
            of_x = min(of_x, max(of_y, _USUAL_NOISE))
        return of_x, of_y

    @cached_property
    def resolution(self) -> tuple[float, float]:
        """The last digit of x and y, where readings repeat. Averaging does not remove it."""
        return _last_digit(self.x), _last_digit(self.y)

    @property
    def is_sparse(self) -> bool:
        """Too few points lie about the knee and beyond it to show a narrow step."""
        return bool(np.count_nonzero(self.x > 0.6) < 20)


def tidy(voltage: Floats, current: Floats) -> Sweep:
    """Put a tracer's points in order, and drop those that are no part of the curve.

    Parameters
    ----------
    voltage, current : (points,), V and A. Either may have the reverse sign, and the points may be
        in any order or repeated.

    Returns
    -------
    The sweep. It raises `NoCurveError` if the points are no I-V curve.
    """
    known = np.isfinite(voltage) & np.isfinite(current) & ((voltage != 0) | (current != 0))
    ranked = np.sort(voltage[known] + 1j * current[known])
    distinct = np.concatenate((ranked[:1], ranked[1:][ranked[1:] != ranked[:-1]]))
    if len(distinct) < FEWEST_POINTS:
        raise NoCurveError(f"It has {len(distinct)} points, and a curve needs {FEWEST_POINTS}.")
    voltage, current = distinct.real, distinct.imag
    if -voltage[len(voltage) // 10] > voltage[-1 - len(voltage) // 10]:
        voltage, current = -voltage[::-1], current[::-1]
    # Ranks and not extremes, which may be a tracer's code for no value.
    volts = float(voltage[-1 - len(voltage) // 10])
    first = int(np.searchsorted(voltage, -_BEFORE_ISC * volts))
    near_short = current[first : first + max((len(current) - first) // 20, 5)]
    amps = _median(near_short) if len(near_short) else 0
    if volts < LEAST_VOLTS or abs(amps) < LEAST_AMPS:
        lacking = "voltage" if volts < LEAST_VOLTS else "current"
        raise NoCurveError(f"It has next to no {lacking}: it was dark, or the circuit is open.")
    x, y = voltage[first:] / volts, current[first:] / amps
    inside = y > -_BEYOND_VOC
    # Dips go first, or the point at which the light is back would pass for a stray.
    steady, dips = _without_dips(_in_order(x[inside], y[inside], volts, abs(amps), 0))
    return replace(_without_strays(steady), dips=dips) if dips else _without_strays(steady)


def _in_order(x: Floats, y: Floats, volts: float, amps: float, strays: int) -> Sweep:
    if len(x) < FEWEST_POINTS:
        raise NoCurveError("Its points do not lie on a falling curve.")
    order = np.argsort(x - y)
    return Sweep(x[order], y[order], volts, amps, strays)


def _without_dips(sweep: Sweep) -> tuple[Sweep, tuple[Dip, ...]]:
    of_x, of_y = map(max, sweep.noise, sweep.resolution)
    if not (dips := find_dips(sweep.voltage, sweep.y, of_x * sweep.volts, of_y)):
        return sweep, ()
    kept = ~np.any([dip.covers(sweep.voltage) for dip in dips], axis=0)
    if np.count_nonzero(kept) < max(len(kept) / 3, FEWEST_POINTS):
        return sweep, ()
    return replace(sweep, x=sweep.x[kept], y=sweep.y[kept]), tuple(dips)


def _without_strays(sweep: Sweep) -> Sweep:
    x, y = sweep.x, sweep.y
    kept = ~_shapes.strays(x - y, x + y, _STRAY + 6 * max(sweep.noise)) & (x < 4) & (y < 4)
    strays = len(x) - int(np.count_nonzero(kept))
    x, y = x[kept], y[kept]
    if strays > len(x) / 3 or len(x) < FEWEST_POINTS or max(sweep.noise) > 0.08:
        raise NoCurveError("Its points do not lie on a falling curve.")
    if y[-1] > 0.9 * y[:3].max():
        raise NoCurveError("Its current does not fall: the sweep stopped before the knee.")
    # Past open circuit some tracers write zeros, and opaque shade lets only a trickle through.
    foot = int(np.argmin(x + 2 * y))
    if (trickle := _median(np.abs(y[foot:]))) < _TRICKLE:
        end = min(foot, int(np.argmax(y <= trickle + 2 * sweep.noise[1])))
        if end >= FEWEST_POINTS and len(x) - end > 2:
            x, y = x[:end], y[:end]
    widest = float(x.max())
    return _in_order(x / widest, y, sweep.volts * widest, sweep.amps, strays)


def _median(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])


def _deviation(distances: Floats, fallback: float) -> float:
    # Half of a normal distribution lies within 0.6745 deviations.
    return _median(distances) / 0.6745 if len(distances) >= 3 else fallback


def _last_digit(values: Floats) -> float:
    gaps = np.diff(np.sort(values))
    apart = np.sort(gaps[gaps > 0])
    return float(apart[len(apart) // 5]) if 0 < len(apart) < 0.8 * len(gaps) else 0
