"""A type of module, and its circuit when healthy."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from math import isfinite, log

from pvlib.pvsystem import calcparams_cec

from sunwarden_kernels.curves import extraction
from sunwarden_kernels.curves.circuit import Circuit, KeyPoints
from sunwarden_kernels.curves.extraction import (
    KELVIN,
    STC_IRRADIANCE,
    STC_KELVIN,
    STC_TEMPERATURE,
)


class DiodeModel(StrEnum):
    """A way to get a module's circuit from its rating.

    STANDARD is the CEC's model for its library, and the same kind of model for a datasheet.
    """

    STANDARD = "standard"
    FOUR_PARAMETER = "four_parameter"
    EMPIRICAL = "empirical"
    FIVE_PARAMETER = "five_parameter"
    TWO_DIODE = "two_diode"


_PUBLISHED = (DiodeModel.FOUR_PARAMETER, DiodeModel.EMPIRICAL, DiodeModel.FIVE_PARAMETER)


class UnfitModelError(ValueError):
    """That way of extraction gives no real circuit for this module."""


@dataclass(frozen=True)
class ModuleType:
    """A make of module.

    Its figures are at STC, with temperature coefficients in %/K.
    """

    name: str
    rated: KeyPoints
    cells: int
    bypass_diodes: int
    isc_coefficient: float
    voc_coefficient: float
    # The library's own circuit, and its adjustment of the coefficients in %.
    library: tuple[Circuit, float] | None = None
    model: DiodeModel = DiodeModel.STANDARD

    @cached_property
    def at_stc(self) -> Circuit:
        match self.model:
            case DiodeModel.STANDARD:
                return self._standard()
            case DiodeModel.TWO_DIODE:
                return extraction.two_diodes(self.rated, self._standard(), self._cells_in_series)
            case DiodeModel.FOUR_PARAMETER:
                circuit = extraction.four_parameters(self.rated)
            case DiodeModel.EMPIRICAL:
                circuit = extraction.empirical(self.rated)
            case DiodeModel.FIVE_PARAMETER:
                circuit = self._five_parameters()
        is_real = isfinite(circuit.saturation_current) and circuit.saturation_current > 0
        if not (is_real and circuit.shunt_resistance > 0):
            raise UnfitModelError(f"The {self.model} model gives no real circuit for {self.name}.")
        return circuit

    @cached_property
    def standard(self) -> "ModuleType":
        is_standard = self.model is DiodeModel.STANDARD
        return self if is_standard else replace(self, model=DiodeModel.STANDARD)

    def healthy(self, irradiance: float, temperature: float) -> Circuit:
        """Give one new module's circuit at an irradiance in W/m² and a cell temperature in °C."""
        stc, amps_per_kelvin = self.at_stc, self.isc_coefficient / 100 * self.rated.isc
        if self.library and self.model is DiodeModel.STANDARD:
            light, dark, series, shunt, thermal = calcparams_cec(
                irradiance,
                temperature,
                amps_per_kelvin,
                stc.thermal_voltage,
                stc.photocurrent,
                stc.saturation_current,
                stc.shunt_resistance,
                stc.series_resistance,
                self.library[1],
            )
            return Circuit(*map(float, (light, dark, thermal, series, shunt)))
        warmer, hotter = temperature - STC_TEMPERATURE, (temperature + KELVIN) / STC_KELVIN
        in_full_sun = extraction.with_voc(
            replace(
                stc,
                photocurrent=stc.photocurrent + amps_per_kelvin * warmer,
                thermal_voltage=stc.thermal_voltage * hotter,
            ),
            self.rated.voc * (1 + self.voc_coefficient / 100 * warmer),
        )
        sun = irradiance / STC_IRRADIANCE
        growth = hotter * (1 - 0.217 * log(sun)) if self.model in _PUBLISHED else 1
        return replace(
            in_full_sun,
            photocurrent=in_full_sun.photocurrent * sun,
            series_resistance=stc.series_resistance * growth,
            shunt_resistance=stc.shunt_resistance / sun,
        )

    @property
    def _cells_in_series(self) -> int:
        """Datasheets count both halves of a cut cell."""
        return self.cells if self.rated.voc / self.cells > 0.45 else self.cells // 2

    def _five_parameters(self) -> Circuit:
        return extraction.five_parameters(
            self.rated,
            self.isc_coefficient / 100 * self.rated.isc,
            self.voc_coefficient / 100 * self.rated.voc,
        )

    def _standard(self) -> Circuit:
        if self.library:
            return self.library[0]
        # A very square curve needs a lower thermal voltage than its coefficients suggest.
        thermal = self._five_parameters().thermal_voltage
        for percent in range(100, 25, -2):
            if circuit := extraction.exact(self.rated, thermal * percent / 100):
                return circuit
        raise UnfitModelError(f"No real circuit passes through the key points of {self.name}.")


def usual_bypass_diodes(cells: int) -> int:
    return 3 if cells >= 48 else 2 if cells >= 30 else 1
