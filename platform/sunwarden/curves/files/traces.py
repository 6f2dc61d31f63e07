"""A curve as a file has it."""

from dataclasses import dataclass, field, replace

import numpy as np

from sunwarden.curves.files.conditions import CurveConditions
from sunwarden.curves.files.units import DENSITY_FACTORS
from sunwarden.curves.files.vocabulary import Name
from sunwarden.errors import InputError
from sunwarden.sources.columns.units import conversion
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.curves.circuit import KeyPoints
from sunwarden_kernels.curves.sweep import FEWEST_POINTS, NoCurveError, tidy
from sunwarden_kernels.glossary import Quantity

# Tracers reach no further, so more than this is likely to be in mV or mA.
MAX_VOLTS, _MAX_AMPS = 1600, 100
_MOST_VOLTS_OF_A_CELL = 3
_LARGEST = 1e9


@dataclass
class Trace:
    """One measured curve, with its points or its `key_points` alone."""

    conditions: CurveConditions
    voltage: Floats = field(default_factory=lambda: np.empty(0))
    current: Floats = field(default_factory=lambda: np.empty(0))
    key_points: KeyPoints | None = None

    def __post_init__(self) -> None:
        known = (np.abs(self.voltage) < _LARGEST) & (np.abs(self.current) < _LARGEST)
        self.voltage, self.current = self.voltage[known], self.current[known]

    @property
    def is_too_short(self) -> bool:
        return not self.key_points and len(self.voltage) < FEWEST_POINTS

    def is_power_of(self, other: "Trace") -> bool:
        """Tell whether its values are the other's voltage times current, in W, kW or mW."""
        if self.is_too_short or not np.array_equal(self.voltage, other.voltage):
            return False
        power, values = np.abs(other.voltage * other.current), np.abs(self.current)
        return bool(power.any()) and any(
            np.abs(values * factor - power).max() < 0.02 * power.max() for factor in (1, 1e3, 1e-3)
        )

    def title(self, number: int) -> str:
        name = ", ".join(filter(None, (self.conditions.label, self.conditions.stamp)))
        return f"Curve {number}: {name}" if name and name != str(number) else f"Curve {number}"

    def tidied(self) -> tuple[Floats, Floats]:
        """The points that the diagnosis goes by; or as they came, if they are no curve."""
        try:
            sweep = tidy(self.voltage, self.current)
        except NoCurveError:
            return self.voltage, self.current
        return sweep.voltage, sweep.current


def trace_of(
    conditions: CurveConditions, voltage: Floats, volts: Name, current: Floats, amps: Name
) -> Trace:
    """Make a trace from points in the units of their names."""
    voltage = _converted(voltage, volts, Quantity.DC_VOLTAGE)
    if amps.unit in DENSITY_FACTORS:
        return _from_density(Trace(conditions, voltage, current * DENSITY_FACTORS[amps.unit]), amps)
    trace = Trace(conditions, voltage, _converted(current, amps, Quantity.DC_CURRENT))
    return _noting_units(trace, trace.voltage, volts, trace.current, amps)


def trace_of_key_points(conditions: CurveConditions, points: list[tuple[float, Name]]) -> Trace:
    """Make a trace from Isc, Voc, Imp and Vmp, each with its name."""
    quantities = (Quantity.DC_CURRENT, Quantity.DC_VOLTAGE) * 2
    sizes = [
        _converted(np.abs([value]), name, quantity)
        for (value, name), quantity in zip(points, quantities, strict=True)
    ]
    trace = Trace(conditions, key_points=KeyPoints(*(float(size[0]) for size in sizes)))
    return _noting_units(trace, sizes[1], points[1][1], sizes[0], points[0][1])


def _from_density(trace: Trace, amps: Name) -> Trace:
    if area := trace.conditions.area:
        return replace(trace, current=trace.current * area)
    way_out = "Add a line such as `Cell area: 243 cm2` above the points."
    if _is_mostly_over(trace.voltage, _MOST_VOLTS_OF_A_CELL):
        raise InputError(f"The column {amps.text!r} is a current density, with no area. {way_out}")
    note = f"The file gives no area, so the currents are those of 1 cm². {way_out}"
    return replace(trace, conditions=trace.conditions.noting(note))


def _noting_units(trace: Trace, voltage: Floats, volts: Name, current: Floats, amps: Name) -> Trace:
    for values, name, most, unit, symbol in (
        (voltage, volts, MAX_VOLTS, "V", "V"),
        (current, amps, _MAX_AMPS, "A", "I"),
    ):
        if not name.unit and _is_mostly_over(values, most):
            trace.conditions = trace.conditions.noting(
                f"The file gives no unit for values that would be over {most:,} {unit}. If they "
                f"are in m{unit}, head them as in `{name.text or symbol} [m{unit}]`."
            )
    return trace


def _is_mostly_over(values: Floats, limit: float) -> bool:
    return bool(np.count_nonzero(np.abs(values) > limit) * 2 > len(values))


def _converted(values: Floats, name: Name, quantity: Quantity) -> Floats:
    converted = values.astype(np.float64)
    try:
        conversion(name.unit or quantity.unit, quantity).apply(converted)
    except InputError as error:
        raise InputError(f"The column {name.text!r}: {error}") from None
    return converted
