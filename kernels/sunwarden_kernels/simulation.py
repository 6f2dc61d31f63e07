"""A seeded plant of inverters, combiners and strings, with faults planted in it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from scipy.signal import lfilter

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.devices import Device, Devices
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.series import DayReadings, Series, day_bounds
from sunwarden_kernels.sun import Site, sky

MODULES, STRING_KW, STRING_AMPERES = 22, 5.39, 8.1
EFFICIENCY = 0.97


@dataclass(frozen=True)
class PlantedFault:
    """`start` and `end` are in days from the first midnight. A `loss` of 1 is an outage."""

    device: str
    start: float
    end: float
    loss: float


@dataclass(frozen=True)
class Scenario:
    """`combiners` is for each inverter, and `strings` for each combiner."""

    seed: int
    first_day: date = date(2025, 3, 1)
    days: int = 60
    inverters: int = 4
    combiners: int = 4
    strings: int = 12
    step: int = 300
    latitude: float = 37.2
    longitude: float = -8.0
    timezone: str = "Europe/Lisbon"
    dc_to_ac: float = 1.15
    faults: tuple[PlantedFault, ...] = ()


class Simulation:
    """Strings log their current, and inverters their power. `lost_kwh` fills as the days pass."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.equipment = _equipment(scenario)
        self.devices = Devices(self.equipment)
        zone = ZoneInfo(scenario.timezone)
        self.site = Site(
            scenario.latitude, scenario.longitude, zone, 30, 180 * (scenario.latitude > 0)
        )
        self.lost_kwh = dict.fromkeys(scenario.faults, 0.0)
        self._strings = np.flatnonzero(self.devices.are(Kind.STRING))
        self._inverters = np.flatnonzero(self.devices.are(Kind.INVERTER))

    def days(self) -> Iterator[DayReadings]:
        random = np.random.default_rng(self.scenario.seed)
        mismatch = random.normal(1, 0.008, len(self._strings))
        wander = np.zeros(len(self._strings))
        for number in range(self.scenario.days):
            wander = 0.9 * wander + random.normal(0, 0.001, len(wander))
            yield self._day(number, mismatch + wander, random)

    def _day(self, number: int, health: Floats, random: np.random.Generator) -> DayReadings:
        scenario = self.scenario
        day = scenario.first_day + timedelta(days=number)
        start, end = day_bounds(day, self.site.zone)
        times = np.arange(start, end, scenario.step)
        light = self._light(times, random)
        amperes = STRING_AMPERES * np.repeat(light, scenario.strings, axis=0) * health[:, None]
        kilovolts = STRING_KW / STRING_AMPERES * (1 - 0.08 * light.mean(axis=0))
        rating = self.devices.ac_kw[self._inverters, None]

        def unclipped_kw() -> Floats:
            by_inverter = amperes.reshape(scenario.inverters, -1, len(times)).sum(axis=1)
            return EFFICIENCY * kilovolts * by_inverter

        moments = number + (times - start) / (end - start)
        for fault in scenario.faults:
            if (during := (moments >= fault.start) & (moments < fault.end)).any():
                before = np.minimum(unclipped_kw(), rating).sum()
                amperes[np.ix_(self._strings_of(fault.device), during)] *= 1 - fault.loss
                after = np.minimum(unclipped_kw(), rating).sum()
                self.lost_kwh[fault] += (before - after) * scenario.step / HOUR
        power = np.minimum(unclipped_kw(), rating)
        throttle = np.minimum(rating / np.maximum(unclipped_kw(), 1e-9), 1)
        amperes *= np.repeat(throttle, scenario.combiners * scenario.strings, axis=0)
        amperes *= random.normal(1, 0.01, amperes.shape)
        logged = (
            (Quantity.DC_CURRENT, self._strings, amperes),
            (Quantity.AC_POWER, self._inverters, power),
        )
        series = [
            Series(
                quantity,
                rows,
                start,
                scenario.step,
                values.round(2).astype(np.float32),
                np.zeros(values.shape, np.uint8),
            )
            for quantity, rows, values in logged
        ]
        return DayReadings(day, start, end, series)

    def _light(self, times: Integers, random: np.random.Generator) -> Floats:
        """In kW/m², at each combiner: clouds cross the whole plant, but not all of it at once."""
        cover = random.choice([0.0, 0.35, 0.8], p=[0.5, 0.3, 0.2]) + random.uniform(0, 0.12)
        unrest = 4 * cover * (1 - cover)
        passing = lfilter([0.6], [1, -0.8], random.normal(size=len(times)))
        combiners = self.scenario.inverters * self.scenario.combiners
        local = random.normal(1, 0.05 * unrest + 1e-9, (combiners, len(times)))
        share = np.clip((1 - cover) * (1 + 0.4 * unrest * passing) * local, 0.04, 1.15)
        light: Floats = sky(self.site, times + self.scenario.step // 2).clear * share
        return light

    def _strings_of(self, device: str) -> Integers:
        keys = [self.devices.keys[row] for row in self._strings]
        return np.flatnonzero(
            [device == "plant" or f"{key}/".startswith(f"{device}/") for key in keys]
        )


def _equipment(scenario: Scenario) -> list[Device]:
    devices = [Device("plant", Kind.PLANT, -1)]
    ac_kw = round(scenario.combiners * scenario.strings * STRING_KW / scenario.dc_to_ac, 1)
    for i in range(1, scenario.inverters + 1):
        inverter = len(devices)
        devices.append(Device(f"INV{i}", Kind.INVERTER, 0, ac_kw=ac_kw))
        for c in range(1, scenario.combiners + 1):
            combiner = len(devices)
            devices.append(Device(f"INV{i}/CB{c}", Kind.COMBINER, inverter))
            devices += [
                Device(
                    f"INV{i}/CB{c}/S{s}", Kind.STRING, combiner, dc_kw=STRING_KW, modules=MODULES
                )
                for s in range(1, scenario.strings + 1)
            ]
    return devices
