"""A small plant as built, declared and logged. Moments are in days from the first midnight."""

from dataclasses import dataclass
from datetime import date
from math import nan
from typing import Any
from zoneinfo import ZoneInfo

from sunwarden_kernels.devices import PLANT, Device
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.simulation.scenario import PlantedFault

# Of a string at its maximum power point, under 1 kW/m² and at 25 °C.
STRING_AMPERES = 9.0


@dataclass(frozen=True)
class Climate:
    """A place and its weather. Each pair is for midwinter and midsummer."""

    latitude: float
    longitude: float
    timezone: str
    altitude: float
    # The share of days that are more cloudy than clear.
    cloudiness: tuple[float, float]
    # The mean of day and night, in °C.
    temperature: tuple[float, float]

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def equator(self) -> float:
        """The azimuth that faces the equator."""
        return 180 * (self.latitude > 0)


@dataclass(frozen=True)
class Technology:
    """How a kind of module answers to heat, weak light and the seasons."""

    # Its name in pvlib's spectral model.
    cell_type: str
    # The change in power, as a share for each kelvin.
    gamma_pdc: float
    # The share of voltage lost each time that the light falls by a factor of e.
    low_light_slope: float
    # The gain in power for each kelvin by which the last weeks were warmer than the year.
    annealing: float = 0


SILICON = Technology("monosi", -0.0039, 0.025)
CADMIUM_TELLURIDE = Technology("cdte", -0.0028, 0.012, 0.001)
AMORPHOUS_SILICON = Technology("asi", -0.002, 0.012, 0.003)


@dataclass(frozen=True)
class Obstacle:
    """A tree or a hill as an array sees it, in degrees. It is highest at its `azimuth`."""

    azimuth: float
    half_width: float
    height: float
    opacity: float = 1


@dataclass(frozen=True)
class Array:
    """The modules on one input of an inverter. Angles are in degrees."""

    dc_kw: float
    tilt: float
    azimuth: float
    strings: int = 1
    technology: Technology = SILICON
    # The modules' width over the rows' pitch, or 0 with no row in front.
    ground_cover: float = 0
    obstacle: Obstacle | None = None
    # The moment at which it is plugged into a spare input.
    moved_at: float | None = None


@dataclass(frozen=True)
class Inverter:
    """An inverter with its arrays, which are on its first inputs."""

    arrays: tuple[Array, ...]
    dc_to_ac: float = 1.1
    # The DC power that it needs for itself, as a share of its rating.
    self_consumption: float = 0.005
    spare_inputs: int = 0
    battery_kwh: float = 0
    # It has no readings before this day.
    joins_on: int = 0

    @property
    def dc_kw(self) -> float:
        return sum(array.dc_kw for array in self.arrays)

    @property
    def ac_kw(self) -> float:
        return round(self.dc_kw / self.dc_to_ac, 1)


@dataclass(frozen=True)
class LookAlike:
    """A small plant to simulate. Its devices are named INV1, INV1/S1 and so on."""

    seed: int
    climate: Climate
    first_day: date
    days: int
    step: int
    inverters: tuple[Inverter, ...]
    label: str = ""
    faults: tuple[PlantedFault, ...] = ()
    # Whether the owner has stated the equipment, with its sizes and planes.
    is_declared: bool = True
    # All arrays ride on it.
    tracker: Tracker | None = None
    declares_tracker: bool = False
    # What each input logs: its DC current, its DC power or nothing.
    input_quantity: Quantity | None = None
    sensors: tuple[Quantity, ...] = ()
    # The horizontal irradiance is a satellite's estimate.
    has_satellite: bool = False
    # The days on which snow falls before dawn.
    snowfalls: tuple[int, ...] = ()
    # The logger writes zero, though the device produces.
    stray_zeros: tuple[PlantedFault, ...] = ()
    # The seconds by which a device with a fault of its clock stamps its readings late.
    clock_error: int = 0
    # Multiplies every random difference between arrays. At 1 they are as at a typical real plant.
    scatter: float = 1

    def named_inverters(self) -> dict[str, Inverter]:
        return {f"INV{number}": inverter for number, inverter in enumerate(self.inverters, 1)}

    def equipment(self) -> list[Device]:
        """List the devices as the detector is told of them. Spare inputs are never declared."""
        tracker = self.tracker if self.declares_tracker else None
        devices = [Device("plant", Kind.PLANT, -1, tracker=tracker)]
        for name, inverter in self.named_inverters().items():
            row, arrays = len(devices), inverter.arrays
            figures = {"dc_kw": inverter.dc_kw, "ac_kw": inverter.ac_kw}
            devices.append(self._device(name, Kind.INVERTER, PLANT, arrays[0], figures))
            if not self.input_quantity:
                continue
            for number, array in enumerate(arrays, 1):
                figures = {"dc_kw": array.dc_kw, "strings": array.strings}
                devices.append(self._device(f"{name}/S{number}", Kind.STRING, row, array, figures))
            spares = range(len(arrays) + 1, len(arrays) + inverter.spare_inputs + 1)
            devices += [Device(f"{name}/S{number}", Kind.STRING, row, False) for number in spares]
        return devices

    def _device(
        self, name: str, kind: Kind, parent: int, array: Array, figures: dict[str, Any]
    ) -> Device:
        if not self.is_declared or (kind is Kind.STRING and array.moved_at is not None):
            return Device(name, kind, parent, declared=False)
        tilt, azimuth = (nan, nan) if self.tracker else (array.tilt, array.azimuth)
        return Device(name, kind, parent, True, True, tilt=tilt, azimuth=azimuth, **figures)
