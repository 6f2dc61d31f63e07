"""A small simulated plant: what its equipment gives, and what its loggers write down."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import compress

import numpy as np
from pvlib import iam

from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.series import DayReadings, Series, day_bounds
from sunwarden_kernels.simulation.look_alikes import inverters, modules
from sunwarden_kernels.simulation.look_alikes.scenario import Inverter, LookAlike
from sunwarden_kernels.simulation.look_alikes.weather import Weather
from sunwarden_kernels.simulation.scenario import PlantedFault, Trouble, is_under, moment_after
from sunwarden_kernels.sun import Site

# Standard deviations of an input's meter: of its gain, and of its offset as a share of full output.
METER_GAIN, METER_OFFSET = 0.005, 0.002
# The share of an inverter's readings that never arrive, where the step is under an hour.
DROPOUTS = 0.003
DECIMALS = {Quantity.DC_CURRENT: 2, Quantity.GHI: 0, Quantity.AIR_TEMPERATURE: 1}


class LookAlikeSimulation:
    """Simulates all of a small plant's days when it is made.

    `lost_kwh` has what each fault cost at the inverters' terminals, and `sensor` the times and the
    true irradiance in kW/m² on the first array's plane. `site` is what the detector is told.
    """

    def __init__(self, scenario: LookAlike) -> None:
        self.scenario, climate = scenario, scenario.climate
        self.devices = Devices(scenario.equipment())
        self.site = Site.of(climate.latitude, climate.longitude, climate.zone, self.devices)
        self.lost_kwh = dict.fromkeys(scenario.faults, 0.0)
        self._weather = weather = Weather(scenario)
        self._random = np.random.default_rng([scenario.seed, 4])
        self._tracked = modules.tracker_plane(weather, scenario.tracker) if scenario.tracker else ()
        first = scenario.inverters[0].arrays[0]
        light = modules.plane_light(weather, *self._tracked or (first.tilt, first.azimuth))
        self._light = light
        self.sensor = [(weather.times, weather.with_nights(light.direct + light.diffuse) / 1000)]
        self._channels: dict[tuple[str, Quantity], Floats] = {}
        for name, inverter in scenario.named_inverters().items():
            self._produce(name, inverter)
        self._operate()
        self._measure_weather()
        self._log_badly()

    def moment(self, days: float) -> int:
        """Turn days from the first midnight into epoch seconds."""
        return moment_after(self.scenario.first_day, days, self.site.zone)

    def days(self) -> Iterator[DayReadings]:
        scenario, weather = self.scenario, self._weather
        tables = {}
        for quantity in dict.fromkeys(quantity for _, quantity in self._channels):
            names = [name for name, logged in self._channels if logged is quantity]
            rows = np.array([self.devices.keys.index(name) for name in names])
            tables[quantity] = rows, np.array([self._channels[name, quantity] for name in names])
        for number in range(scenario.days):
            day = scenario.first_day + timedelta(number)
            start, end = day_bounds(day, self.site.zone)
            samples = slice(*np.searchsorted(weather.times, (start, end)))
            series = [
                self._series(quantity, rows, values[:, samples], start)
                for quantity, (rows, values) in tables.items()
            ]
            yield DayReadings(day, start, end, [each for each in series if each.devices.size])

    def _series(self, quantity: Quantity, rows: Integers, samples: Floats, start: int) -> Series:
        """Average a day's samples over the logger's step, or sum them to the day's energy."""
        step, fine_step = self.scenario.step, self._weather.step
        if step == DAY:
            quantity, values = Quantity.ENERGY, samples.sum(axis=1)[:, None] * fine_step / HOUR
        else:
            values = samples.reshape(len(rows), -1, step // fine_step).mean(axis=2)
        has_readings = ~np.isnan(values).all(axis=1)
        values = values[has_readings].round(DECIMALS.get(quantity, 3)).astype(np.float32)
        flags = np.zeros(values.shape, np.uint8)
        return Series(quantity, rows[has_readings], start, step, values, flags)

    def _produce(self, name: str, inverter: Inverter) -> None:
        scenario, weather = self.scenario, self._weather
        planes = [self._tracked or (array.tilt, array.azimuth) for array in inverter.arrays]
        healthy = [
            modules.current_and_voltage(array, weather, plane, scenario.scatter, self._random)
            for array, plane in zip(inverter.arrays, planes, strict=True)
        ]
        amperes, kilovolts = weather.with_nights(np.array(healthy)).swapaxes(0, 1)
        inputs = [f"{name}/S{number}" for number in range(1, len(amperes) + 1)]
        power = inverters.ac_power(inverter, (amperes * kilovolts).sum(axis=0))
        for fault in scenario.faults:
            hit = is_under(fault.device, inputs)
            if fault.trouble in (Trouble.LOSS, Trouble.UNEVEN_LOSS) and hit.any():
                amperes[hit] *= 1 - self._loss(fault)
                before = power.sum()
                power = inverters.ac_power(inverter, (amperes * kilovolts).sum(axis=0))
                self.lost_kwh[fault] += float(before - power.sum()) * weather.step / HOUR
        # An inverter at its rating draws less than its arrays could give.
        available = (amperes * kilovolts).sum(axis=0)
        drawn = np.minimum(available, inverters.max_dc_power(inverter))
        amperes *= drawn / np.maximum(available, 1e-9)
        if inverter.battery_kwh:
            load, hours = self._household_load(inverter.ac_kw), weather.step / HOUR
            power = inverters.through_battery(power, load, inverter.battery_kwh, hours)
        self._channels[name, Quantity.AC_POWER] = power
        if any(each.battery_kwh for each in scenario.inverters):
            self._channels[name, Quantity.DC_POWER] = drawn
        if quantity := scenario.input_quantity:
            values = amperes if quantity is Quantity.DC_CURRENT else amperes * kilovolts
            for number, channel in enumerate(self._by_input(inverter, values), 1):
                self._channels[f"{name}/S{number}", quantity] = channel

    def _operate(self) -> None:
        """Let the site act on what the inverters could give. Here the grid takes all of it."""

    def _loss(self, fault: PlantedFault) -> Floats:
        """The share that a fault takes from each sample, of which it may cover only a part."""
        weather = self._weather
        start, end = self.moment(fault.start), self.moment(fault.end)
        overlap = np.minimum(weather.times + weather.step, end) - np.maximum(weather.times, start)
        loss = fault.loss * np.maximum(overlap, 0) / weather.step
        if fault.trouble is Trouble.UNEVEN_LOSS:
            # From a third of its size to five thirds, as the sun goes round.
            loss *= 1 + 2 / 3 * weather.with_nights(np.sin(np.radians(3 * weather.azimuth)))
        return np.minimum(loss, 1)

    def _household_load(self, rating: float) -> Floats:
        """A load in kW that changes by the hour, and is highest in the evening."""
        weather = self._weather
        hour = (weather.times / HOUR + self.scenario.climate.longitude / 15) % 24
        usual = 0.06 + 0.12 * np.exp(-(((hour - 19) / 2.5) ** 2))
        return np.minimum(usual * np.exp(0.6 * weather.noise(HOUR)), 1) * rating

    def _by_input(self, inverter: Inverter, values: Floats) -> Floats:
        """Put the arrays' output on the inputs that they are plugged into, and meter it."""
        inputs = np.concatenate([values, np.zeros((inverter.spare_inputs, values.shape[1]))])
        spare = len(values)
        for place, array in enumerate(inverter.arrays):
            if array.moved_at is not None:
                moved = self._weather.times >= self.moment(array.moved_at)
                inputs[spare, moved], inputs[place, moved] = values[place, moved], 0
                spare += 1
        gain, offset = self._random.normal(0, self.scenario.scatter, (2, len(inputs), 1))
        metered = inputs * (1 + METER_GAIN * gain) + METER_OFFSET * offset * values.max()
        return np.where(inputs > 0, np.maximum(metered, 0), 0)

    def _measure_weather(self) -> None:
        scenario, weather, random = self.scenario, self._weather, self._random
        if Quantity.GHI in scenario.sensors:
            # A pyranometer is never quite level, and reads low under a low sun.
            light = modules.plane_light(weather, random.uniform(0, 1.5), random.uniform(0, 360))
            ghi = light.direct * iam.ashrae(light.incidence, 0.015) + light.diffuse
            ghi = weather.with_nights(weather.satellite_ghi() if scenario.has_satellite else ghi)
            ghi *= random.normal(1, 0.02) + 0.01 * weather.noise(10 * DAY)
            self._channels["plant", Quantity.GHI] = ghi * (1 + 0.02 * weather.noise(600))
        if Quantity.AIR_TEMPERATURE in scenario.sensors:
            air = weather.air_temperature + 0.5 * weather.noise(HOUR)
            self._channels["plant", Quantity.AIR_TEMPERATURE] = air

    def _log_badly(self) -> None:
        scenario, weather, random = self.scenario, self._weather, self._random
        sleeps = random.random() < 0.5 and scenario.step < HOUR
        for name, inverter in scenario.named_inverters().items():
            blank = weather.times < self.moment(inverter.joins_on)
            blank |= (random.random(len(blank)) < DROPOUTS) & (scenario.step < HOUR)
            if sleeps and not inverter.battery_kwh:
                blank |= ~weather.is_day
            for values in self._channels_under(name):
                values[blank] = np.nan
        for zero in scenario.stray_zeros:
            for values in self._channels_under(zero.device):
                values[self._during(zero)] = 0
        for fault in scenario.faults:
            during = self._during(fault)
            if fault.trouble is Trouble.SENSOR_GAIN:
                self._channels["plant", Quantity.GHI][during] *= 1 - fault.loss
            for values in self._channels_under(fault.device):
                if fault.trouble is Trouble.SILENCE:
                    values[during] = np.nan
                elif fault.trouble is Trouble.CLOCK:
                    taken = np.flatnonzero(during) - scenario.clock_error // weather.step
                    # What lies beyond the simulated days is borrowed from the day beside it.
                    beyond = (taken < 0).astype(int) - (taken >= len(values))
                    values[during] = values[taken + beyond * (DAY // weather.step)]

    def _channels_under(self, device: str) -> list[Floats]:
        under = is_under(device, [name for name, _ in self._channels])
        return list(compress(self._channels.values(), under))

    def _during(self, fault: PlantedFault) -> Mask:
        times = self._weather.times
        return (times >= self.moment(fault.start)) & (times < self.moment(fault.end))
