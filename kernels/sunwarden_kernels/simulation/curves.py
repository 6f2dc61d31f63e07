"""I-V curves with known faults. They are made by pvlib, and share nothing with the diagnosis."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pvlib import pvsystem

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.findings import Shape

SUBSTRINGS, BYPASS_VOLTS = 3, 0.5
_PARAMETERS = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")


@dataclass(frozen=True)
class Tracing:
    """A module or string to be traced, with its faults.

    `module` is an entry of pvlib's CEC library. Resistances are per module.
    """

    module: Mapping[str, Any]
    modules: int = 1
    irradiance: float = 800
    temperature: float = 45
    soiling: float = 0
    added_resistance: float = 0
    added_shunt: float = np.inf
    shorted: int = 0
    # How many substrings, and the share of the light that they get.
    shade: tuple[tuple[int, float], ...] = ()
    # Standard deviations: between substrings' light, and of each point as shares of the range.
    mismatch: float = 0
    current_noise: float = 0.003
    voltage_noise: float = 0.001
    points: int = 150

    @property
    def faults(self) -> set[Shape]:
        present = {
            Shape.LOW_CURRENT: self.soiling,
            Shape.LOW_SHUNT_RESISTANCE: self.added_shunt < np.inf,
            Shape.HIGH_SERIES_RESISTANCE: self.added_resistance,
            Shape.STEPS: self.shade,
            Shape.LOW_VOLTAGE: self.shorted,
        }
        return {shape for shape, is_there in present.items() if is_there}

    def trace(self, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Give the voltages and currents, at even steps of voltage."""
        light = 1 + self.mismatch * random.standard_normal(self.modules * SUBSTRINGS - self.shorted)
        dimmed = [share for count, share in self.shade for _ in range(count)]
        light[: len(dimmed)] *= dimmed
        photo, dark, series, shunt, thermal = pvsystem.calcparams_cec(
            light[:, None] * self.irradiance * (1 - self.soiling),
            self.temperature,
            *(float(self.module[name]) for name in _PARAMETERS),
        )
        current = np.linspace(photo.max() * 1.01, 0, 1500)
        shunt = 1 / (1 / shunt + 1 / self.added_shunt)
        each = pvsystem.v_from_i(current, photo, dark, series, shunt, thermal) / SUBSTRINGS
        voltage = np.maximum(each, -BYPASS_VOLTS).sum(axis=0)
        voltage -= current * self.added_resistance * self.modules
        swept = np.linspace(0, voltage[-1], self.points)
        flowing = np.interp(swept, voltage, current)
        noise = random.standard_normal((2, self.points))
        return (
            swept + noise[0] * self.voltage_noise * swept[-1],
            flowing + noise[1] * self.current_noise * flowing[0],
        )


@dataclass(frozen=True)
class Trial:
    """The points and the conditions as the instruments gave them."""

    truth: Tracing
    voltage: Floats
    current: Floats
    irradiance: float
    temperature: float


def measured(truth: Tracing, random: np.random.Generator) -> Trial:
    """Trace a curve with instruments that err.

    Their standard errors are 2 % in irradiance, 1 °C, 0.5 % in current and 0.2 % in voltage.
    """
    voltage, current = truth.trace(random)
    errors = random.normal(0, (0.002, 0.005, 0.02, 1))
    return Trial(
        truth,
        voltage * (1 + errors[0]),
        current * (1 + errors[1]),
        truth.irradiance * (1 + errors[2]),
        truth.temperature + errors[3],
    )


def trials(modules: list[Mapping[str, Any]], count: int, seed: int) -> Iterator[Trial]:
    """Draw curves, of which a third each are healthy, have one fault, and have two."""
    random = np.random.default_rng(seed)
    for number in range(count):
        truth = Tracing(
            modules[random.integers(len(modules))],
            modules=int(random.choice([1, 1, 8, 12, 14, 18, 22])),
            irradiance=random.uniform(500, 1100),
            temperature=random.uniform(15, 65),
            mismatch=0.005,
            current_noise=random.uniform(0.001, 0.006),
            voltage_noise=random.uniform(0.0003, 0.002),
            points=int(random.choice([100, 150, 250, 500])),
        )
        for fault in random.permutation(len(Shape))[: number % 3]:
            truth = _with_fault(truth, list(Shape)[fault], random)
        yield measured(truth, random)


def _with_fault(truth: Tracing, fault: Shape, random: np.random.Generator) -> Tracing:
    ohms = truth.module["V_mp_ref"] / truth.module["I_mp_ref"]
    match fault:
        case Shape.LOW_CURRENT:
            return replace(truth, soiling=random.uniform(0.12, 0.3))
        case Shape.LOW_SHUNT_RESISTANCE:
            return replace(truth, added_shunt=ohms / random.uniform(0.05, 0.2))
        case Shape.HIGH_SERIES_RESISTANCE:
            return replace(truth, added_resistance=ohms * random.uniform(0.07, 0.25))
        case Shape.STEPS:
            count = int(random.integers(1, truth.modules + 1))
            return replace(truth, shade=((count, random.uniform(0.2, 0.8)),))
        case Shape.LOW_VOLTAGE:
            # In a longer string, one substring is within the error of the temperature.
            fewest = 1 + (truth.modules > 14)
            return replace(truth, shorted=int(random.integers(fewest, min(truth.modules, 4) + 1)))
