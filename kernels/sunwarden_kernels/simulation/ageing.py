"""Seeded years of hourly readings of a plant that ages at a known rate."""

from dataclasses import dataclass
from datetime import UTC

import numpy as np
from scipy.signal import lfilter

from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.performance.days import HOURS, Hourly
from sunwarden_kernels.performance.filters import History
from sunwarden_kernels.sun import Site, sky

FIRST_DAY, GAMMA = np.datetime64("2012-01-01"), -0.004


@dataclass(frozen=True)
class AgeingPlant:
    """A simulated plant's years.

    By day and hour: kW for each kWp, kW/m² and °C. `rate` is in % of the first year's output.
    """

    rate: float
    times: Integers
    power: Floats
    light: Floats
    warmth: Floats
    # By day, the share that dirt lets through.
    clean: Floats

    def history(self) -> History:
        """As a stored plant's days would give it, with no outage known beforehand."""
        count, lit = len(self.power), self.light >= 0.05
        hours = np.zeros((len(Hourly), count, HOURS))
        hours[[Hourly.KWH, Hourly.PEAK_KW]] = self.power * lit
        hours[Hourly.LIGHT] = self.light * lit
        hours[[Hourly.CORRECTED_LIGHT, Hourly.PEAK_LIGHT]] = (
            self.light * lit * (1 + GAMMA * (self.warmth - 25))
        )
        days = (self.times[:, 0] // DAY).astype("datetime64[D]")
        return History(days, hours, np.ones(count), np.zeros(count, np.bool_))


def ageing_plant(seed: int, years: int | None = None) -> AgeingPlant:
    """Simulate 3 to 10 years, with weather, seasons, noise, soiling, outages and clipping."""
    random = np.random.default_rng([seed, 2])
    count = round(365.25 * (years or random.integers(3, 11)))
    first = (FIRST_DAY.astype(np.int64) + random.integers(1500)) * DAY
    times = first + np.arange(count * HOURS).reshape(count, HOURS) * HOUR
    site = Site(random.uniform(20, 50), 0, UTC, 30, 180)
    clear = sky(site, times.ravel() + HOUR // 2).clear.reshape(times.shape)

    def wandering(size: float, memory: float) -> Floats:
        shocks = random.normal(0, size * np.sqrt(1 - memory**2), count)
        return np.asarray(lfilter([1], [1, -memory], shocks))[:, None]

    cover = np.clip(random.uniform(0, 0.35) + wandering(0.3, 0.5), 0, 0.9)
    light = clear * np.clip(1 - cover * random.normal(1, 0.3, clear.shape), 0.03, 1.05)
    age = np.arange(count)[:, None] / 365.25
    summer = -np.cos(2 * np.pi * (times[:, :1] / DAY / 365.25 % 1 - 0.05))
    warmth = 15 + 9 * summer + wandering(3, 0.7) + 28 * light
    rate = random.uniform(-1.5, 0)
    clean = _dirt(count, random)
    # The true temperature coefficient is not quite the one that is assumed.
    power = 0.88 * light * (1 + random.normal(GAMMA, 0.0003) * (warmth - 25)) * clean[:, None]
    power *= (1 + rate / 100 * (age - 0.5)) * (1 + random.uniform(0, 0.02) * summer)
    power *= (1 - 0.02 * (1 - np.minimum(light, 1)) ** 2) * random.normal(1, 0.015, light.shape)
    power = np.minimum(power * (1 + wandering(0.006, 0.6)), random.uniform(0.62, 0.95))
    for start in random.integers(count * HOURS, size=random.poisson(4 * age[-1, 0])):
        power.ravel()[start : start + int(random.exponential(60)) + 1] *= random.choice([0, 0, 0.5])
    return AgeingPlant(
        rate, times, power, light * random.normal(1, 0.01, light.shape), warmth, clean
    )


def _dirt(count: int, random: np.random.Generator) -> Floats:
    """Up to 0.1 % a day, until rain that comes every 10 to 40 days."""
    rain, days = random.random(count) < 1 / random.uniform(10, 40), np.arange(count)
    return 1 - random.uniform(0, 0.001) * (days - np.maximum.accumulate(days * rain))
