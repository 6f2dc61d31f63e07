"""A small plant on a site with a load, a battery, an export limit or prices. Power is in kW."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from pvlib import iam

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.devices import PLANT, Device
from sunwarden_kernels.glossary import DAY, HOUR, MeterRole, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.series import Series
from sunwarden_kernels.simulation.look_alikes import inverters
from sunwarden_kernels.simulation.look_alikes.plant import LookAlikeSimulation
from sunwarden_kernels.simulation.look_alikes.scenario import LookAlike
from sunwarden_kernels.simulation.scenario import Trouble

BATTERY, METER = "BAT1", "METER"
# A controller aims this share of the plant's rating under the limit, and misses by the second.
SAFETY_MARGIN, CONTROL_ERROR = 0.005, 0.003
# The share of days with negative prices around noon.
NEGATIVE_DAYS = 0.25


class Control(StrEnum):
    """How a controller shares a cut among the inverters."""

    SAME_SHARE = "by the same share"
    SAME_SET_POINT = "to the same set point"
    IN_TURN = "one after another"
    SWITCHED = "by switching some off"


@dataclass(frozen=True)
class Battery:
    capacity_kwh: float
    # It is behind the first inverter, or else on the AC side.
    is_hybrid: bool
    # Of `BATTERY_POWER`, `STATE_OF_CHARGE`, and `ENERGY` for the energies of both directions.
    logs: tuple[Quantity, ...]
    # The share of the capacity that is kept for a blackout.
    reserve: float = 0.05


@dataclass(frozen=True)
class SiteLookAlike(LookAlike):
    """A plant, and what lies between it and the grid."""

    # The usual load by day, as a share of the inverters' rating.
    load: float = 0.2
    # A factory's load at night and at weekends, as a share of that. None for a household.
    idle_load: float | None = None
    export_limit_kw: float | None = None
    declares_limit: bool = True
    control: Control = Control.SAME_SHARE
    meter: MeterRole | None = None
    battery: Battery | None = None
    logs_dc_power: bool = False
    stops_at_negative_prices: bool = False

    def equipment(self) -> list[Device]:
        plant, *devices = super().equipment()
        limit = self.export_limit_kw if self.declares_limit else None
        devices.insert(PLANT, replace(plant, export_limit_kw=limit))
        if battery := self.battery:
            parent = 1 if battery.is_hybrid else PLANT
            devices.append(Device(BATTERY, Kind.BATTERY, parent, capacity_kwh=battery.capacity_kwh))
        if self.meter:
            devices.append(Device(METER, Kind.METER, PLANT, role=self.meter))
        return devices


class SiteSimulation(LookAlikeSimulation):
    """`lost_kwh` is what the site went without: PV energy, or what a battery would have given."""

    scenario: SiteLookAlike

    def __init__(self, scenario: SiteLookAlike) -> None:
        super().__init__(scenario)
        healthy = SiteSimulation(replace(scenario, faults=())) if scenario.faults else self
        for fault in scenario.faults:
            is_battery = fault.trouble is Trouble.DEAD_BATTERY
            lost = healthy.discharge - self.discharge if is_battery else healthy.pv - self.pv
            self.lost_kwh[fault] = float(lost[self._during(fault)].sum() * self._hours)

    @property
    def _hours(self) -> float:
        return self._weather.step / HOUR

    def _operate(self) -> None:
        scenario, channels = self.scenario, self._channels
        random, names = np.random.default_rng([scenario.seed, 5]), list(scenario.named_inverters())
        possible = np.array([channels[name, Quantity.AC_POWER] for name in names])
        ratings = np.array([inverter.ac_kw for inverter in scenario.inverters])
        load = self._load() * ratings.sum()
        battery = self._store(possible, load)
        allowed = np.full(len(load), np.inf)
        if scenario.export_limit_kw is not None:
            error = random.normal(SAFETY_MARGIN, CONTROL_ERROR, len(load)) * ratings.sum()
            allowed = np.maximum(scenario.export_limit_kw + load - error, 0) - np.minimum(
                battery, 0
            )
        if scenario.stops_at_negative_prices:
            channels["plant", Quantity.PRICE] = price = self._prices(random)
            # The inverters take a sample to stop, and another to return.
            allowed[np.roll(price < 0, 1)] = 0
        given = _shared(possible, ratings, allowed, scenario.control)
        for name, before, after in zip(names, possible, given, strict=True):
            for values in self._channels_under(name):
                values *= np.where(after < before, after / np.maximum(before, 1e-9), 1)
            if scenario.logs_dc_power:
                channels[name, Quantity.DC_POWER] = after / inverters.FULL_LOAD_EFFICIENCY
        self.pv, self.discharge = given.sum(axis=0), np.maximum(battery, 0)
        if self._is_hybrid:
            channels[names[0], Quantity.AC_POWER] += battery * np.where(battery > 0, 0.97, 1)
        if scenario.meter is MeterRole.GRID:
            self._log_flow(METER, Quantity.AC_POWER, self.pv + battery - load, scenario.step == DAY)
        elif scenario.meter:
            channels[METER, Quantity.AC_POWER] = load

    @property
    def _is_hybrid(self) -> bool:
        return bool(self.scenario.battery and self.scenario.battery.is_hybrid)

    def _load(self) -> Floats:
        """The load as a share of the inverters' rating."""
        scenario, weather = self.scenario, self._weather
        days = (weather.times - weather.times[0]) / DAY
        hour = days % 1 * 24
        if scenario.idle_load is None:
            usual = 0.6 + 1.2 * np.exp(-(((hour - 19) / 2.5) ** 2))
            return scenario.load * usual * np.exp(0.5 * weather.noise(HOUR / 2))
        weekday = (days.astype(int) + scenario.first_day.weekday()) % 7
        is_at_work = (weekday < 5) & (hour >= 7) & (hour < 17)
        at_work = np.exp(0.15 * weather.noise(HOUR))
        return scenario.load * np.where(is_at_work, at_work, scenario.idle_load)

    def _store(self, possible: Floats, load: Floats) -> Floats:
        """Run the battery, and log it. Discharge is positive."""
        if not (battery := self.scenario.battery):
            return np.zeros(len(load))
        surplus = np.minimum(
            possible.sum(axis=0) - load, possible[0] if self._is_hybrid else np.inf
        )
        for fault in self.scenario.faults:
            surplus[self._during(fault)] *= fault.trouble is not Trouble.DEAD_BATTERY
        usable = battery.capacity_kwh * (1 - battery.reserve)
        power = inverters.through_battery(surplus, 0 * load, usable, self._hours) - surplus
        efficiency = inverters.BATTERY_EFFICIENCY
        stored = np.cumsum(-power * np.where(power < 0, efficiency, 1 / efficiency)) * self._hours
        for quantity in battery.logs:
            if quantity is Quantity.STATE_OF_CHARGE:
                percent = 100 * (battery.reserve + stored / battery.capacity_kwh)
                self._channels[BATTERY, quantity] = percent.round()
            else:
                self._log_flow(BATTERY, quantity, power, quantity is Quantity.ENERGY)
        return power

    def _log_flow(self, name: str, quantity: Quantity, kw: Floats, as_energies: bool) -> None:
        if as_energies:
            self._channels[name, Quantity.ENERGY] = np.maximum(kw, 0)
            self._channels[name, Quantity.IMPORT_ENERGY] = np.maximum(-kw, 0)
        else:
            self._channels[name, quantity] = kw.copy()

    def _prices(self, random: np.random.Generator) -> Floats:
        """A price for each hour, in money for a kWh."""
        hours = (self._weather.times - self._weather.times[0]) // HOUR
        width = random.uniform(0.5, 4, self.scenario.days + 1)
        width *= random.random(len(width)) < NEGATIVE_DAYS
        return np.where(np.abs(hours % 24 - 12.4) < width[hours // 24], -0.02, 0.08)

    def _measure_weather(self) -> None:
        super()._measure_weather()
        if Quantity.POA_IRRADIANCE in self.scenario.sensors:
            light = self._light
            on_cell = light.direct * iam.ashrae(light.incidence, 0.04) + light.diffuse
            noise = 1 + 0.015 * self._weather.noise(600)
            measured = self._weather.with_nights(on_cell) * noise
            self._channels["plant", Quantity.POA_IRRADIANCE] = measured

    def _series(self, quantity: Quantity, rows: Integers, samples: Floats, start: int) -> Series:
        series = super()._series(quantity, rows, samples, start)
        if not quantity.is_amount:
            return series
        hours = 1 if series.step == DAY else series.step / HOUR
        return replace(series, quantity=quantity, values=series.values * np.float32(hours))


def _shared(possible: Floats, ratings: Floats, allowed: Floats, control: Control) -> Floats:
    """Cut the inverters' power, by inverter and sample, to an allowed total."""
    if control is Control.SAME_SHARE:
        return possible * np.minimum(allowed / np.maximum(possible.sum(axis=0), 1e-9), 1)
    if control is Control.IN_TURN:
        return np.clip(allowed - (possible.cumsum(axis=0) - possible), 0, possible)
    if control is Control.SWITCHED:
        return possible * (possible.cumsum(axis=0) <= allowed)
    low, high = np.zeros(len(allowed)), np.ones(len(allowed))
    for _ in range(16):
        middle = (low + high) / 2
        fits = np.minimum(possible, middle * ratings[:, None]).sum(axis=0) <= allowed
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    return np.minimum(possible, low * ratings[:, None])
