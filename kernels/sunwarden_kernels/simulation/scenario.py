"""What is to be simulated. Moments are in days from the first midnight."""

from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from enum import StrEnum
from typing import Any

import numpy as np

from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.devices import Device
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.series import day_bounds

MODULES, STRING_KW, STRING_AMPERES = 22, 5.39, 8.1


class Trouble(StrEnum):
    """The kind of a planted fault."""

    LOSS = "loss"
    # Grows evenly from nothing to its full size.
    DRIFT = "drift"
    # Takes the direct light alone.
    SHADE = "shade"
    SILENCE = "silence"
    FROZEN = "frozen"
    SENSOR_DRIFT = "sensor_drift"
    # The logger writes its code for "no reading".
    SENTINEL = "sentinel"
    # The rest are for `look_alikes` alone. This loss changes through the day.
    UNEVEN_LOSS = "uneven_loss"
    STUCK_TRACKER = "stuck_tracker"
    # The irradiance sensor reads too low by the loss, or too high if that is negative.
    SENSOR_GAIN = "sensor_gain"
    # The readings are right, and their stamps are wrong.
    CLOCK = "clock"
    # A battery neither charges nor discharges.
    DEAD_BATTERY = "dead_battery"


@dataclass(frozen=True)
class PlantedFault:
    """A fault that the simulation gives a device.

    A `loss` of 1 is an outage. It acts only in those `hours` of each day.
    """

    device: str
    start: float
    end: float
    loss: float = 1
    trouble: Trouble = Trouble.LOSS
    hours: tuple[float, float] = (0, 24)
    # It is real, so an alarm is not needless, but it is too small to count as missed.
    is_minor: bool = False


@dataclass(frozen=True)
class Nuisances:
    """What looks like a fault, and must raise no alarm."""

    # The share of days on which the whole plant is held down for some hours.
    curtailed_days: float = 0
    logs_power_limit: bool = False
    snowfalls: tuple[int, ...] = ()
    unused_inputs: int = 0
    # The share of strings that the row in front shades under a low sun.
    shaded_rows: float = 0
    # Shutdowns that are announced.
    maintenance: tuple[PlantedFault, ...] = ()
    # The share of each inverter's samples that never arrive.
    dropouts: float = 0
    blank_nights: bool = False


@dataclass(frozen=True)
class Scenario:
    """A plant to simulate, with its weather and its faults.

    `combiners` is for each inverter, and `strings` for each combiner or, with none, inverter.
    """

    seed: int
    first_day: date = date(2025, 3, 1)
    days: int = 60
    inverters: int = 4
    combiners: int = 4
    strings: int = 12
    logs_strings: bool = True
    has_sensors: bool = False
    step: int = 300
    latitude: float = 37.2
    longitude: float = -8.0
    timezone: str = "Europe/Lisbon"
    # The shares of clear, broken and overcast days.
    weather: tuple[float, float, float] = (0.5, 0.3, 0.2)
    dc_to_ac: float = 1.15
    nuisances: Nuisances = Nuisances()
    faults: tuple[PlantedFault, ...] = ()
    # With it, no day depends on the draws before it. The clouds of day n come from this seed
    # plus n, so plants can share their weather.
    cloud_seed: int | None = None

    @property
    def string_names(self) -> list[str]:
        boxes = [f"/CB{number}" for number in range(1, self.combiners + 1)] or [""]
        return [
            f"INV{inverter}{box}/S{string}"
            for inverter in range(1, self.inverters + 1)
            for box in boxes
            for string in range(1, self.strings + 1)
        ]

    @property
    def inverter_kw(self) -> float:
        return round(max(self.combiners, 1) * self.strings * STRING_KW / self.dc_to_ac, 1)

    def equipment(self) -> list[Device]:
        """List the devices. Unused inputs come last, and are not declared."""
        devices, rows = [Device("plant", Kind.PLANT, -1)], {"": 0}
        count = max(self.combiners, 1) * self.strings

        def add(name: str, kind: Kind, declared: bool = True, **sizes: Any) -> None:
            if name not in rows:
                rows[name] = len(devices)
                parent = rows[name.rpartition("/")[0]]
                devices.append(Device(name, kind, parent, declared, True, **sizes))

        for name in self.string_names:
            inverter, holder = name.split("/")[0], name.rpartition("/")[0]
            sizes = {"ac_kw": self.inverter_kw, "dc_kw": count * STRING_KW, "strings": count}
            add(inverter, Kind.INVERTER, True, **sizes)
            if self.logs_strings:
                add(holder, Kind.COMBINER)
                add(name, Kind.STRING, dc_kw=STRING_KW, modules=MODULES)
        holders = sorted({name.rpartition("/")[0] for name in self.string_names})
        for number in range(self.nuisances.unused_inputs * self.logs_strings):
            add(f"{holders[number % len(holders)]}/Spare{number + 1}", Kind.STRING, False)
        return devices


def moment_after(first_day: date, days: float, zone: tzinfo) -> int:
    """Turn days from the first midnight into epoch seconds."""
    start, end = day_bounds(first_day + timedelta(days // 1), zone)
    return round(start + days % 1 * (end - start))


def is_under(device: str, names: list[str]) -> Mask:
    """Mark the names of the device itself, and of all below it."""
    return np.array([device == "plant" or f"{name}/".startswith(f"{device}/") for name in names])
