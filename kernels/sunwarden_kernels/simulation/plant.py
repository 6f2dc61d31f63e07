"""A simulated plant: what its equipment gives, and what its loggers write down."""

from collections.abc import Iterator
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.series import DayReadings, Series, day_bounds
from sunwarden_kernels.simulation.field import Field, Light
from sunwarden_kernels.simulation.scenario import (
    STRING_AMPERES,
    STRING_KW,
    PlantedFault,
    Scenario,
    Trouble,
    is_under,
    moment_after,
)
from sunwarden_kernels.sun import Site

EFFICIENCY, GAMMA = 0.97, -0.004
# How far 1 kW/m² warms a module above the air, in kelvin.
HEATING = 28
# Daily totals are summed from samples at this step.
STEP_UNDER_DAILY = 900
NO_READING = -9999
LOSSES = (Trouble.LOSS, Trouble.DRIFT, Trouble.SHADE)

Logged = dict[Quantity, tuple[Integers, Floats]]


class Simulation:
    """A plant whose strings log their current, and whose inverters log their power.

    As the days pass, `lost_kwh` gets what each fault cost at the inverters' terminals, and `sensor`
    each day's times and true irradiance.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.equipment = scenario.equipment()
        self.devices = Devices(self.equipment)
        zone, north = ZoneInfo(scenario.timezone), scenario.latitude > 0
        self.site = Site(scenario.latitude, scenario.longitude, zone, 30, 180 * north)
        self.lost_kwh = dict.fromkeys((*scenario.faults, *scenario.nuisances.maintenance), 0.0)
        self.sensor: list[tuple[Integers, Floats]] = []
        self._step = STEP_UNDER_DAILY if scenario.step == DAY else scenario.step
        self._strings = scenario.string_names
        self._rows = {key: row for row, key in enumerate(self.devices.keys)}
        self._random = np.random.default_rng(scenario.seed)
        self._field = Field(scenario, self.site, self._random)
        self._wakes_at = self._random.uniform(0.003, 0.015, (scenario.inverters, 1))
        self._held: dict[tuple[PlantedFault, Quantity], Floats] = {}

    def days(self) -> Iterator[DayReadings]:
        return map(self.day, range(self.scenario.days))

    def moment(self, days: float) -> int:
        """Turn days from the first midnight into epoch seconds."""
        return moment_after(self.scenario.first_day, days, self.site.zone)

    def day(self, number: int) -> DayReadings:
        """Simulate one day. Without a `cloud_seed`, the days must be taken in their order."""
        scenario = self.scenario
        if scenario.cloud_seed is not None:
            self._random.bit_generator.state = np.random.PCG64([scenario.seed, number]).state
            self._field.start_afresh(scenario.cloud_seed + number)
        day = scenario.first_day + timedelta(days=number)
        start, end = day_bounds(day, self.site.zone)
        times = np.arange(start, end, self._step)
        moments = number + (times - start) / (end - start)
        light = self._field.light(number, day, times, self._step)
        self.sensor.append((times, light.sensor))
        logged = self._produce(light, moments)
        self._log_badly(logged, moments, light)
        if scenario.step == DAY:
            rows, power = logged[Quantity.AC_POWER]
            kwh = power.sum(axis=1, keepdims=True) * self._step / HOUR
            logged = {Quantity.ENERGY: (rows, kwh)}
        series = []
        for quantity, (rows, values) in logged.items():
            if (has_readings := ~np.isnan(values).all(axis=1)).any():
                values = values[has_readings].round(2).astype(np.float32)
                flags = np.zeros(values.shape, np.uint8)
                series.append(
                    Series(quantity, rows[has_readings], start, scenario.step, values, flags)
                )
        return DayReadings(day, start, end, series)

    def _produce(self, light: Light, moments: Floats) -> Logged:
        scenario, random = self.scenario, self._random
        temperature = light.air_temperature + HEATING * light.sensor
        kilovolts = STRING_KW / STRING_AMPERES * (1 + GAMMA * (temperature - 25))
        suns, limit = light.direct + light.diffuse, self._limit(moments)

        def unclipped_kw() -> Floats:
            by_inverter = suns.reshape(scenario.inverters, -1, len(moments)).sum(axis=1)
            kw = EFFICIENCY * STRING_AMPERES * kilovolts * by_inverter
            return np.where(kw > self._wakes_at * scenario.inverter_kw, kw, 0)

        for fault in self.lost_kwh:
            if fault.trouble in LOSSES and (during := _during(fault, moments)).any():
                before = np.minimum(unclipped_kw(), limit).sum()
                at = np.ix_(is_under(fault.device, self._strings), during)
                taken = light.direct if fault.trouble is Trouble.SHADE else suns
                suns[at] = np.maximum(suns[at] - taken[at] * _size(fault, moments[during]), 0)
                after = np.minimum(unclipped_kw(), limit).sum()
                self.lost_kwh[fault] += (before - after) * self._step / HOUR
        power = np.minimum(unclipped_kw(), limit)
        drawn = (power / np.maximum(unclipped_kw(), 1e-9)).repeat(len(suns) // len(power), axis=0)
        amperes = STRING_AMPERES * suns * drawn * random.normal(1, 0.01, suns.shape)
        inverters = np.array([self._rows[f"INV{n + 1}"] for n in range(scenario.inverters)])
        logged: Logged = {Quantity.AC_POWER: (inverters, power)}
        if scenario.logs_strings:
            unused = np.flatnonzero(self.devices.may_be_unused)
            leaks = random.uniform(0, 0.3, (len(unused), len(moments))) * (light.sensor > 0.02)
            rows = np.append([self._rows[name] for name in self._strings], unused)
            logged[Quantity.DC_CURRENT] = (rows, np.concatenate([amperes, leaks]))
        if scenario.nuisances.logs_power_limit:
            logged[Quantity.POWER_LIMIT] = (np.array([PLANT]), limit[None] * scenario.inverters)
        if scenario.has_sensors:
            logged[Quantity.POA_IRRADIANCE] = (np.array([PLANT]), 1000 * light.sensor[None])
            air = light.air_temperature + random.normal(0, 0.1, len(moments))
            logged[Quantity.AIR_TEMPERATURE] = (np.array([PLANT]), air[None])
        return logged

    def _limit(self, moments: Floats) -> Floats:
        """Each inverter's, in kW. Only a logged order takes the plant down to nothing."""
        nuisances, random = self.scenario.nuisances, self._random
        limit = np.full(len(moments), self.scenario.inverter_kw)
        if random.random() < nuisances.curtailed_days:
            first, hours = random.uniform(9, 13), moments % 1 * 24
            share = random.choice([0.3, 0.6, 0 if nuisances.logs_power_limit else 0.45])
            limit[(hours >= first) & (hours < first + random.uniform(1, 6))] *= share
        return limit

    def _log_badly(self, logged: Logged, moments: Floats, light: Light) -> None:
        nuisances = self.scenario.nuisances
        lost = self._random.random((self.scenario.inverters, len(moments))) < nuisances.dropouts
        for quantity, (rows, values) in logged.items():
            names = [self.devices.keys[row] for row in rows]
            for fault in self.scenario.faults:
                if fault.trouble not in LOSSES and (during := _during(fault, moments)).any():
                    self._spoil(
                        fault, quantity, values, is_under(fault.device, names), during, moments
                    )
            if nuisances.dropouts and self.scenario.step < DAY:
                for number, gone in enumerate(lost, 1):
                    values[np.ix_(is_under(f"INV{number}", names), gone)] = np.nan
            if nuisances.blank_nights and self.scenario.step < DAY:
                values[:, light.sensor < 0.003] = np.nan

    def _spoil(
        self,
        fault: PlantedFault,
        quantity: Quantity,
        values: Floats,
        rows: Mask,
        during: Mask,
        moments: Floats,
    ) -> None:
        """A sensor's fault on the plant is its irradiance sensor's."""
        at = np.ix_(rows, during)
        if fault.trouble is Trouble.SILENCE:
            values[at] = np.nan
        elif fault.device == "plant" and quantity is not Quantity.POA_IRRADIANCE:
            return
        elif fault.trouble is Trouble.SENTINEL:
            values[at] = NO_READING
        elif fault.trouble is Trouble.FROZEN:
            values[at] = self._held.setdefault((fault, quantity), values[at][:, :1])
        else:
            values[at] *= 1 - _size(fault, moments[during])


def _during(fault: PlantedFault, moments: Floats) -> Mask:
    hours = moments % 1 * 24
    in_its_hours = (hours >= fault.hours[0]) & (hours < fault.hours[1])
    return in_its_hours & (moments >= fault.start) & (moments < fault.end)


def _size(fault: PlantedFault, moments: Floats) -> Floats:
    grows = fault.trouble in (Trouble.DRIFT, Trouble.SENSOR_DRIFT)
    grown = (moments - fault.start) / (fault.end - fault.start)
    return fault.loss * (grown if grows else np.ones(len(moments)))
