"""The random choices that all look-alikes share: place, dates, equipment and planted faults."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, TypeVar

import numpy as np

from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.simulation.look_alikes.scenario import Array, Climate, Inverter, LookAlike
from sunwarden_kernels.simulation.look_alikes.weather import sunrise_and_sunset
from sunwarden_kernels.simulation.scenario import PlantedFault

T = TypeVar("T")
# A healthy plant, and the faults to plant in it.
Trial = tuple[LookAlike, list[PlantedFault]]

SNOWY = (
    Climate(48.4, 10.9, "Europe/Berlin", 490, (0.75, 0.45), (-1, 19)),
    Climate(44.5, -73.2, "America/New_York", 100, (0.7, 0.42), (-6, 21)),
    Climate(40.6, -105.1, "America/Denver", 1520, (0.3, 0.33), (-1, 23)),
    Climate(-45.0, 169.2, "Pacific/Auckland", 300, (0.55, 0.4), (2, 17)),
)
TEMPERATE = (
    *SNOWY,
    Climate(55.7, 13.2, "Europe/Stockholm", 40, (0.82, 0.48), (1, 18)),
    Climate(-37.7, 145.0, "Australia/Melbourne", 80, (0.6, 0.35), (10, 21)),
)
SUNNY = (
    Climate(37.4, -5.6, "Europe/Madrid", 150, (0.38, 0.08), (11, 28)),
    Climate(32.2, -110.9, "America/Phoenix", 750, (0.2, 0.22), (11, 31)),
    Climate(-29.1, 26.2, "Africa/Johannesburg", 1400, (0.12, 0.35), (8, 23)),
    Climate(-15.8, -47.9, "America/Sao_Paulo", 1100, (0.2, 0.6), (19, 23)),
)
STEPS = (300, 900, 900, HOUR, DAY)
MIN_DAYS, MAX_DAYS = 120, 800
# A loss of 1 is an outage.
LOSSES = (0.05, 0.1, 0.2, 1)
# A detector gets this many days to learn a plant, and to settle between two planted faults.
LEARNING_DAYS, DAYS_BETWEEN_FAULTS = 40, 30
# No fault begins so soon after a snowfall, or so shortly before one.
DAYS_OF_SNOW, DAYS_BEFORE_SNOW = 14, 10


class Draw:
    """One seed's choices. Call `begin` first."""

    def __init__(self, seed: int) -> None:
        self._seed, self._random = seed, np.random.default_rng([seed, 2])

    def begin(
        self,
        climates: Sequence[Climate] = (*TEMPERATE, *SUNNY),
        steps: Sequence[int] = STEPS,
        min_days: int = MIN_DAYS,
        max_days: int = MAX_DAYS,
    ) -> None:
        """Choose the place, the dates, the logger's step, and the plane and size of most arrays."""
        self.climate, self.step = self.one_of(climates), self.one_of(steps)
        self.first_day = date(2022, 1, 1) + timedelta(self.count(0, 364))
        # Short histories are the more common.
        self.days = round(min_days + (max_days - min_days) * self._random.random() ** 2)
        self.tilt, self.string_kw = self.count(18, 38), round(self.uniform(3, 7), 1)
        self._azimuth = (self.climate.equator + self.count(-15, 15)) % 360
        self._dc_to_ac = self.uniform(0.95, 1.3)
        # What inputs log, if they do. Daily totals are only ever the inverters'.
        quantities = [Quantity.DC_CURRENT, Quantity.DC_POWER]
        self.inputs = None if self.step == DAY else self.one_of(quantities)

    def uniform(self, low: float, high: float) -> float:
        return float(self._random.uniform(low, high))

    def count(self, least: int, most: int) -> int:
        return int(self._random.integers(least, most + 1))

    def one_of(self, choices: Sequence[T]) -> T:
        return choices[int(self._random.integers(len(choices)))]

    @property
    def winter_noon(self) -> float:
        """The sun's elevation at noon on the shortest day, in degrees."""
        return 90 - abs(self.climate.latitude) - 23.44

    def sunrise_and_sunset(self, day: int) -> tuple[float, float]:
        return sunrise_and_sunset(self.climate, self.first_day + timedelta(day))

    def snowfalls(self) -> tuple[int, ...]:
        """Choose about four days in each winter."""
        winter = (12, 1, 2) if self.climate.latitude > 0 else (6, 7, 8)
        days = [n for n in range(self.days) if (self.first_day + timedelta(n)).month in winter]
        return tuple(sorted(self._random.choice(days, len(days) // 22, replace=False).tolist()))

    def array(self, **differences: Any) -> Array:
        """Make the plant's usual array, but for the differences."""
        return replace(Array(self.string_kw, self.tilt, self._azimuth), **differences)

    def inverter(self, arrays: int = 1, **differences: Any) -> Inverter:
        """Make an inverter with so many arrays alike."""
        own_use = self.uniform(0.004, 0.006)
        return Inverter((self.array(**differences),) * arrays, self._dc_to_ac, own_use)

    def plant(self, inverters: Sequence[Inverter], **details: Any) -> LookAlike:
        basics = (self._seed, self.climate, self.first_day, self.days, self.step)
        return LookAlike(*basics, tuple(inverters), scatter=self.uniform(0.6, 1.5), **details)

    def with_faults(
        self,
        plant: LookAlike,
        losses: Sequence[float] = LOSSES,
        on: Sequence[str] = (),
        avoid: Iterable[int] = (),
    ) -> Trial:
        """Choose up to four faults, one after the other, in any season.

        Each is `on` one of those devices, or on any. None begins on, or just before, a day to
        `avoid`, or where snow would hide it.
        """
        names = on or [device.key for device in plant.equipment()[1:]]
        hidden = {day - ahead for day in avoid for ahead in range(DAYS_BEFORE_SNOW)}
        for fall in plant.snowfalls:
            hidden.update(range(fall - DAYS_BEFORE_SNOW, fall + DAYS_OF_SNOW))
        free = [day for day in range(LEARNING_DAYS, plant.days - 25) if day not in hidden]
        faults = list[PlantedFault]()
        while free and len(faults) < 4:
            start, loss = self.one_of(free) + self.uniform(0, 1), self.one_of(losses)
            length = self.uniform(2, 8) if loss == 1 else self.uniform(25, 45)
            end = min(start + length, plant.days)
            faults.append(PlantedFault(self.one_of(names), start, end, loss))
            too_near = range(int(start) - 45 - DAYS_BETWEEN_FAULTS, int(end) + DAYS_BETWEEN_FAULTS)
            free = [day for day in free if day not in too_near]
        return plant, faults
