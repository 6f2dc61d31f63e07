"""A circuit from key points, in the ways that I. Urbanetz (IPB, 2019) compares."""

from collections.abc import Callable
from dataclasses import replace
from math import exp, inf, log, nan

import numpy as np
from scipy.optimize import brentq
from scipy.special import wrightomega

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.circuit import Circuit, KeyPoints

STC_IRRADIANCE, STC_TEMPERATURE, KELVIN = 1000.0, 25.0, 273.15
STC_KELVIN = STC_TEMPERATURE + KELVIN
# Boltzmann's constant in eV/K, and silicon's band gap in eV.
BOLTZMANN, BAND_GAP = 8.617333e-5, 1.124


def four_parameters(points: KeyPoints) -> Circuit:
    """Give the one-diode circuit with no shunt that passes through the key points.

    The series resistance only serves the fit, and can be negative.
    """
    isc, voc, imp, vmp = points
    left = log(1 - imp / isc)
    # The thesis prints a minus in this denominator; only the plus puts the maximum at (Vmp, Imp).
    thermal = (2 * vmp - voc) * (isc - imp) / (imp + (isc - imp) * left)
    return _without_shunt(points, thermal, (thermal * left + voc - vmp) / imp)


def empirical_slope(points: KeyPoints) -> float:
    """Estimate dV/dI at open circuit, in Ω, by the thesis's empirical formula."""
    isc, voc, imp, vmp = points
    return voc / isc * (-5.411 * points.fill_factor + 6.450 * vmp / voc + 3.417 * imp / isc - 4.422)


def empirical(points: KeyPoints) -> Circuit:
    """Give the circuit with no shunt that has the `empirical_slope`."""
    isc, _, imp, vmp = points
    slope = empirical_slope(points)
    series = -slope * isc / imp + vmp / imp * (1 - isc / imp)
    return _without_shunt(points, -(slope + series) * isc, series)


def five_parameters(points: KeyPoints, amps_per_kelvin: float, volts_per_kelvin: float) -> Circuit:
    """Give the one-diode circuit with a shunt, from key points at STC.

    The coefficients are those of Isc and Voc. Very square curves give a negative shunt resistance.
    """
    isc, voc, imp, vmp = points
    thermal = (volts_per_kelvin - voc / STC_KELVIN) / (
        amps_per_kelvin / isc - 3 / STC_KELVIN - BAND_GAP / (BOLTZMANN * STC_KELVIN**2)
    )
    saturation, u = isc * exp(-voc / thermal), vmp / thermal
    # Lambert's W of an exponential, which would overflow.
    w = wrightomega(log(vmp * (2 * imp - isc) / (saturation * thermal)) + u * (u - 2))
    x = float(w) + 2 * u - u * u
    shunt = x * thermal / (isc - imp - saturation * (exp(x) - 1))
    return Circuit(isc, saturation, thermal, (x * thermal - vmp) / imp, shunt)


def exact(points: KeyPoints, thermal: float) -> Circuit | None:
    """One diode of that thermal voltage through all key points, if a real circuit can do that."""

    def circuit(series: float) -> Circuit:
        junction, current = _junctions(points, series)
        terms = np.c_[np.ones(3), -np.expm1(junction / thermal), -junction]
        light, saturation, leak = np.linalg.solve(terms, current).tolist()
        return Circuit(light, saturation, thermal, series, 1 / leak if leak else inf)

    solved = circuit(series) if (series := _peak_in_place(points, circuit)) >= 0 else None
    return (
        solved if solved and solved.shunt_resistance > 0 and solved.saturation_current > 0 else None
    )


def two_diodes(points: KeyPoints, one: Circuit, cells: int) -> Circuit:
    """Give a circuit with idealities of 1 and 2, and the shunt of `one`.

    Returns `one` if no real circuit of two diodes passes through the key points.
    """
    thermal = cells * BOLTZMANN * STC_KELVIN

    def circuit(series: float) -> Circuit:
        junction, current = _junctions(points, series)
        terms = np.c_[np.ones(3), -np.expm1(junction / thermal), -np.expm1(junction / thermal / 2)]
        light, first, second = np.linalg.solve(terms, current + junction / one.shunt_resistance)
        return Circuit(light, first, thermal, series, one.shunt_resistance, second)

    solved = circuit(series) if (series := _peak_in_place(points, circuit)) >= 0 else one
    return solved if solved.saturation_current > 0 and solved.recombination_current > 0 else one


def with_voc(circuit: Circuit, voc: float) -> Circuit:
    """Change the saturation currents so that the circuit has this Voc.

    They change as with temperature: the second as the root of the first.
    """
    first = circuit.saturation_current * (exp(voc / circuit.thermal_voltage) - 1)
    second = circuit.recombination_current * (exp(voc / circuit.thermal_voltage / 2) - 1)
    dark = circuit.photocurrent - voc / circuit.shunt_resistance
    root = ((second**2 + 4 * first * dark) ** 0.5 - second) / (2 * first)
    return replace(
        circuit,
        saturation_current=circuit.saturation_current * root**2,
        recombination_current=circuit.recombination_current * root,
    )


def _without_shunt(points: KeyPoints, thermal: float, series: float) -> Circuit:
    saturation = points.isc * exp(-points.voc / thermal) if thermal > 0 else nan
    return Circuit(points.isc, saturation, thermal, series)


def _junctions(points: KeyPoints, series: float) -> tuple[Floats, Floats]:
    current = np.array([points.isc, points.imp, 0])
    return np.array([0, points.vmp, points.voc]) + series * current, current


def _peak_in_place(points: KeyPoints, circuit: Callable[[float], Circuit]) -> float:
    """The series resistance at which power is level at (Vmp, Imp); NaN if there is none."""

    def rise(series: float) -> float:
        junction = points.vmp + points.imp * series + np.array([-1e-4, 1e-4])
        current = circuit(series).current_at_junction(junction)
        return float(np.diff(current * (junction - current * series))[0])

    max_series = 0.9 * (points.voc - points.vmp) / points.imp
    return brentq(rise, 0, max_series) if rise(0) * rise(max_series) < 0 else nan
