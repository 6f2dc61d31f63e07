"""The equivalent circuit of a module, a string or an array, with one diode or two."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves import _circuit


class KeyPoints(NamedTuple):
    """A curve's short circuit, open circuit and maximum power point, in A and V.

    NaN is what a sweep does not show.
    """

    isc: float
    voc: float
    imp: float
    vmp: float

    @property
    def pmp(self) -> float:
        return self.imp * self.vmp

    @property
    def fill_factor(self) -> float:
        return self.pmp / (self.isc * self.voc)


@dataclass(frozen=True)
class Circuit:
    """The parameters of a diode model, in A, V and Ω.

    `thermal_voltage` is that of all cells in series, times the ideality.

    The second diode, of recombination, has twice that thermal voltage.
    """

    photocurrent: float
    saturation_current: float
    thermal_voltage: float
    series_resistance: float = 0
    shunt_resistance: float = inf
    recombination_current: float = 0

    def wired(self, modules: float, strings: float = 1) -> "Circuit":
        """Give the circuit of `modules` of these in series, and `strings` in parallel."""
        return Circuit(
            self.photocurrent * strings,
            self.saturation_current * strings,
            self.thermal_voltage * modules,
            self.series_resistance * modules / strings,
            self.shunt_resistance * modules / strings,
            self.recombination_current * strings,
        )

    def voltage_at(self, current: float) -> float:
        return _circuit.voltage_at(self, current)

    @cached_property
    def key_points(self) -> KeyPoints:
        return KeyPoints(*_circuit.key_points(self))

    def trace(self, count: int = 200) -> tuple[Floats, Floats]:
        """Voltages and currents from short to open circuit, closer together where it bends."""
        isc, voc, _, _ = self.key_points
        start = isc * self.series_resistance
        junction = voc - (voc - start) * np.linspace(1, 0, count) ** 2
        current = self.current_at_junction(junction)
        return junction - current * self.series_resistance, current

    def current_at_junction(self, junction: Floats) -> Floats:
        """Give the terminal current at each voltage across the diode."""
        exponent = junction / self.thermal_voltage
        return (
            self.photocurrent
            - self.saturation_current * np.expm1(exponent)
            - self.recombination_current * np.expm1(exponent / 2)
            - junction / self.shunt_resistance
        )
