"""The light that each healthy string turns into current."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.signal import lfilter

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.simulation.scenario import Scenario
from sunwarden_kernels.sun import Site, sky

# Standard deviations between strings: of their size, and in degrees of their mounting.
MISMATCH, MISALIGNMENT = 0.008, 0.7
ROW_SHADE_ELEVATION = 14


@dataclass(frozen=True)
class Light:
    """A day's irradiance on the strings.

    In kW/m², with a row for each string. `sensor` is what a clean sensor would read.
    """

    direct: Floats
    diffuse: Floats
    sensor: Floats
    air_temperature: Floats


class Field:
    """The strings' mounting and mismatch, and the clouds and snow over them."""

    def __init__(self, scenario: Scenario, site: Site, random: np.random.Generator) -> None:
        self._scenario, self._site, self._random = scenario, site, random
        self._clouds = random
        count = len(scenario.string_names)
        by_inverter = random.normal(1, MISMATCH / 2, scenario.inverters)
        by_string = random.normal(1, MISMATCH, count)
        self._health = by_string * by_inverter.repeat(count // len(by_inverter))
        self._wander = np.zeros(count)
        self._tilt = np.radians(random.normal(site.tilt, MISALIGNMENT, (count, 1)))
        self._azimuth = np.radians(random.normal(site.azimuth, 2 * MISALIGNMENT, (count, 1)))
        self._view_of_sky = random.normal(1, 0.015, (count, 1))
        self._behind_a_row = random.random(count) < scenario.nuisances.shaded_rows
        self._snow_goes = np.full((count, 1), -np.inf)
        self._snow_passes = np.ones((count, 1))

    def start_afresh(self, cloud_seed: int) -> None:
        self._clouds, self._wander = np.random.default_rng(cloud_seed), np.zeros_like(self._wander)

    def light(self, number: int, day: date, times: Integers, step: int) -> Light:
        random, sun = self._random, sky(self._site, times + step // 2)
        elevation, azimuth = np.radians(sun.elevation), np.radians(sun.azimuth)
        facing = np.sin(elevation) * np.cos(self._tilt)
        facing = facing + np.cos(elevation) * np.sin(self._tilt) * np.cos(azimuth - self._azimuth)
        clear_direct = sun.dni * np.maximum(facing, 0)
        share = self._through_clouds(len(times), step)
        sunshine = np.clip((share - 0.3) / 0.7, 0, None)
        direct = clear_direct * sunshine
        diffuse = np.maximum(sun.clear * share - clear_direct.mean(axis=0) * sunshine, 0)
        sensor = (direct + diffuse)[0] * (1 + 0.01 * random.normal())
        lit = np.clip(sun.elevation / ROW_SHADE_ELEVATION, 0, 1) ** 3
        direct[self._behind_a_row] *= lit
        self._wander = 0.9 * self._wander + random.normal(0, 0.001, len(self._wander))
        moments = number + (times - times[0]) / DAY
        kept = (self._health + self._wander)[:, None] * self._through_snow(number, moments)
        air = self._mean_temperature(number, day) - 3 + 8 * sun.clear * share.mean()
        return Light(direct * kept, diffuse * kept * self._view_of_sky, sensor, air)

    def _through_clouds(self, samples: int, step: int) -> Floats:
        """Clouds cross the whole plant, but not all of it at once."""
        scenario, random = self._scenario, self._clouds
        cover = random.choice([0.0, 0.35, 0.8], p=scenario.weather) + random.uniform(0, 0.12)
        unrest = 4 * cover * (1 - cover)
        memory = 0.8 ** (step / 300)
        passing = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=samples))
        boxes = scenario.inverters * max(scenario.combiners, 1)
        local = random.normal(1, 0.08 * unrest * np.sqrt(HOUR / 12 / step) + 1e-9, (boxes, samples))
        share = np.clip((1 - cover) * (1 + 0.4 * unrest * passing) * local, 0.04, 1.15)
        return share.repeat(scenario.strings, axis=0)

    def _through_snow(self, number: int, moments: Floats) -> Floats:
        """It covers everything overnight, and slides off table by table within five days."""
        scenario, random = self._scenario, self._random
        if number in scenario.nuisances.snowfalls:
            shape = self._snow_goes.shape
            by_box = random.uniform(1.3, 4, len(self._health) // scenario.strings)
            self._snow_goes = (
                number + by_box.repeat(scenario.strings)[:, None] + random.random(shape)
            )
            self._snow_passes = random.choice([0, 0.03, 0.1]) * random.uniform(0.5, 1.5, shape)
        return np.maximum(np.clip((moments - self._snow_goes) / 0.3 + 1, 0, 1), self._snow_passes)

    def _mean_temperature(self, number: int, day: date) -> float:
        latitude = self._site.latitude
        summer = np.sign(latitude) * np.cos(2 * np.pi * (day.timetuple().tm_yday - 200) / 365)
        usual = 35 - 0.5 * abs(latitude) + 9 * summer + self._random.normal(0, 2.5)
        snowy = any(0 <= number - fall < 3 for fall in self._scenario.nuisances.snowfalls)
        return float(min(usual, 0) if snowy else usual)
