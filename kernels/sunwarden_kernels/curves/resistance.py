"""Series resistance in the three ways of I. Urbanetz (IPB, 2019). Each is of the whole curve."""

from math import nan

import numpy as np

from sunwarden_kernels.curves._shapes import line
from sunwarden_kernels.curves.circuit import Circuit, KeyPoints
from sunwarden_kernels.curves.extraction import (
    KELVIN,
    STC_IRRADIANCE,
    STC_KELVIN,
    four_parameters,
)
from sunwarden_kernels.curves.sweep import Sweep

# Of Voc: the thesis's last 1 to 2 V of a module, so that it holds for a string too.
_LAST_STRETCH = 0.04


def by_slope(sweep: Sweep, voc: float) -> float:
    """Measure −dV/dI just before open circuit, in Ω. It includes the diode's own resistance."""
    near = (sweep.voltage > (1 - _LAST_STRETCH) * voc) & (sweep.y > -0.02)
    if np.count_nonzero(near) < 2:
        return nan
    return -line(sweep.current[near], sweep.voltage[near])[1] or nan


def by_increment(points: KeyPoints, healthy: Circuit) -> float:
    """Give the Ω that have been added to `healthy`, from the key points alone."""
    if not 0 < points.imp < healthy.key_points.isc:
        return nan
    return (healthy.voltage_at(points.imp) - points.vmp) / points.imp


def analytic(points: KeyPoints) -> float:
    """The slope at open circuit of the four-parameter circuit through the key points."""
    if not (0 < points.imp < points.isc and points.voc / 2 < points.vmp < points.voc):
        return nan
    circuit = four_parameters(points)
    return circuit.thermal_voltage / points.isc + circuit.series_resistance


def at_stc(equivalent: float, stc: Circuit, irradiance: float, temperature: float) -> float:
    """A slope at open circuit, as it would be at STC."""
    change = (temperature + KELVIN) / STC_KELVIN * STC_IRRADIANCE / irradiance - 1
    return equivalent - stc.thermal_voltage / stc.photocurrent * change
