"""Circuits that fit a measured curve, smooth or stepped."""

from dataclasses import dataclass, field, replace
from math import exp, inf

import numpy as np
from scipy.optimize import least_squares

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves import _diode
from sunwarden_kernels.curves.circuit import Circuit
from sunwarden_kernels.curves.steps import Step
from sunwarden_kernels.curves.sweep import Sweep

# Of a substring's open-circuit voltage: about half a volt.
_BYPASS_DROP = 0.045
_MAX_STEPS, _MAX_POINTS = 4, 250


@dataclass(frozen=True)
class Fit:
    """A circuit fitted to a curve, and how well it fits.

    For a stepped curve, `circuit` is the whole as it would be with no shade.

    The errors are standard errors: of the series resistance, and of one over the shunt's. `scatter`
    is the RMS distance of the points, as a share of the curve's size.
    """

    circuit: Circuit
    series_error: float
    leak_error: float
    scatter: float
    steps: list[Step] = field(default_factory=list)


def fit_smooth(sweep: Sweep, thermal_voltage: float | None = None) -> Fit:
    """Fit one diode to a curve that has no steps, by least squares.

    The thermal voltage trades against the series resistance, so hold it where it is known.
    """
    thermal = thermal_voltage / sweep.volts if thermal_voltage else 0.045
    start = np.array([1, 1, 0.06, 0.02, thermal])
    values, errors, scatter = _diode.fit(sweep.x, sweep.y, start, thermal_voltage is not None)
    light, knee, series, leak, thermal = values.tolist()
    ohms = sweep.volts / sweep.amps
    circuit = Circuit(
        light * sweep.amps,
        exp(min(max(-knee / thermal, -300), 0)) * sweep.amps,
        thermal * sweep.volts,
        series * ohms,
        ohms / leak if leak > 0 else inf,
    )
    return Fit(circuit, float(errors[2]) * ohms, float(errors[3]) / ohms, scatter)


def fit_stepped(sweep: Sweep, steps: list[Step], healthy: Circuit) -> Fit | None:
    """Fit a stepped curve, or return None if it cannot be fitted.

    The model is groups of substrings in series behind bypass diodes, each with its own light and
    leak.
    """
    groups, ohms = len(steps) + 1, sweep.volts / sweep.amps
    if len(steps) > _MAX_STEPS or len(sweep.x) < 6 * groups:
        return None
    every = -(-len(sweep.x) // _MAX_POINTS)
    along, out = (sweep.x - sweep.y)[::every], (sweep.x + sweep.y)[::every]
    unit = healthy.wired(1 / healthy.key_points.voc, 1 / sweep.amps)
    shaded = [step.share for step in steps]
    lights = [1, *(step.current / sweep.amps for step in steps)]
    start = np.array([0, *lights, max(1 - sum(shaded), 0.02), *shaded, *[0.02] * groups])
    lowest = np.array([-0.1, *[0.001] * 2 * groups, *[1e-4] * groups])

    def distances(values: Floats) -> Floats:
        x, y = _stepped(unit, values[0], *values[1:].reshape(3, groups))
        return (out - np.interp(along, x - y, x + y)) / 2**0.5

    solution = least_squares(
        distances, np.maximum(start, lowest * 1.01), bounds=(lowest, 2), ftol=1e-4, max_nfev=30
    )
    variance = 2 * solution.cost / (len(along) - len(start))
    slopes = np.asarray(solution.jac)
    errors = np.sqrt(np.abs(np.diag(np.linalg.pinv(slopes.T @ slopes))) * variance)
    (light, *dimmer), widths, leaks = solution.x[1:].reshape(3, groups).tolist()
    if max(dimmer) >= light:
        return None
    width = sum(widths)
    whole = replace(unit, photocurrent=light, shunt_resistance=1 / leaks[0])
    whole = whole.wired(width * sweep.volts, sweep.amps)
    return Fit(
        replace(whole, series_resistance=whole.series_resistance + float(solution.x[0]) * ohms),
        float(errors[0]) * ohms,
        float(errors[1 + 2 * groups]) / width / ohms,
        float(variance**0.5),
        [
            Step(step.voltage, level * sweep.amps, part / width)
            for step, level, part in zip(steps, dimmer, widths[1:], strict=True)
        ],
    )


_JUNCTIONS = np.r_[1.15 - 0.6 * np.linspace(0, 1, 90), np.linspace(0.5, -0.1, 4)]


def _stepped(
    unit: Circuit, added: float, lights: Floats, widths: Floats, leaks: Floats
) -> tuple[Floats, Floats]:
    dark = replace(unit, photocurrent=0, shunt_resistance=inf).current_at_junction(_JUNCTIONS)
    by_group = lights[:, None] + dark - leaks[:, None] * _JUNCTIONS
    current = np.sort(by_group, axis=None)[::-1]
    voltage = -added * current
    for width, currents in zip(widths, by_group, strict=True):
        junction = np.interp(current, currents, _JUNCTIONS)
        voltage += width * np.maximum(junction - current * unit.series_resistance, -_BYPASS_DROP)
    return voltage, current
