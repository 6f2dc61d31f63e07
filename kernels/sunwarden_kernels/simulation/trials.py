"""Draws a trial from a seed: a kind of plant, its climate and nuisances, and its faults."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.simulation.scenario import Nuisances, PlantedFault, Scenario, Trouble

DAYS = 180
PLANTS: dict[str, dict[str, Any]] = {
    "central inverters": {"inverters": 4, "combiners": 4, "strings": 12},
    "string inverters": {"inverters": 10, "combiners": 0, "strings": 4},
    "pairs": {"inverters": 2, "combiners": 0, "strings": 2},
    "inverters alone": {"inverters": 12, "combiners": 0, "strings": 6, "logs_strings": False},
    "daily totals": {"inverters": 12, "combiners": 0, "logs_strings": False, "step": DAY},
    "a lone inverter": {"inverters": 1, "combiners": 0, "logs_strings": False, "has_sensors": True},
}
_FAIR, _MIXED, _DULL = (0.5, 0.3, 0.2), (0.3, 0.4, 0.3), (0.2, 0.35, 0.45)
SITES: list[dict[str, Any]] = [
    {"latitude": 37.2, "longitude": -8.0, "timezone": "Europe/Lisbon", "weather": _FAIR},
    {"latitude": -31.9, "longitude": 116.0, "timezone": "Australia/Perth", "weather": _FAIR},
    {"latitude": 43.0, "longitude": -76.0, "timezone": "America/New_York", "weather": _MIXED},
    {"latitude": 52.4, "longitude": 13.1, "timezone": "Europe/Berlin", "weather": _DULL},
    {"latitude": 69.6, "longitude": 19.0, "timezone": "Europe/Oslo", "weather": _DULL},
]
LOSSES = (0.01, 0.02, 0.05, 0.1, 0.25, 0.5)


def trial(seed: int) -> Scenario:
    """Draw a scenario. Seeds in a row go through every kind of plant at every site."""
    random = np.random.default_rng([seed, 1])
    plant, site = list(PLANTS.values())[seed % len(PLANTS)], SITES[seed % len(SITES)]
    first_day = date(2024, 1, 1) + timedelta(int(random.integers(365)))
    drawn: dict[str, Any] = {
        "has_sensors": random.random() < 0.5,
        "dc_to_ac": random.uniform(0.95, 1.3),
    }
    scenario = Scenario(seed, first_day, DAYS, **drawn | plant | site)
    scenario = replace(scenario, nuisances=_nuisances(scenario, random))
    return replace(scenario, faults=tuple(_Planter(scenario, random).faults()))


def _nuisances(scenario: Scenario, random: np.random.Generator) -> Nuisances:
    days = [scenario.first_day + timedelta(number) for number in range(DAYS)]
    winter = [number for number, day in enumerate(days) if day.month in (12, 1, 2)]
    snows = scenario.latitude > 40 and winter
    serviced, daily = int(random.integers(10, DAYS)), scenario.step == DAY
    return Nuisances(
        curtailed_days=random.choice([0, 0.1]),
        logs_power_limit=random.random() < 0.5 and not daily,
        snowfalls=tuple(random.choice(winter, 2).tolist()) if snows else (),
        unused_inputs=int(random.choice([0, 6])),
        shaded_rows=random.choice([0, 0.8]),
        maintenance=(PlantedFault("INV1", serviced + 0.4, serviced + 0.65),),
        dropouts=random.choice([0, 0.02]),
        blank_nights=random.random() < 0.5,
    )


class _Planter:
    """No two faults meet in one device, and none begins where nothing could show it."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self._scenario, self._random = scenario, random
        self._free = [device.key for device in scenario.equipment()[1:] if device.declared]
        self._days = [number for number in range(20, DAYS - 30) if self._can_be_seen(number)]

    def faults(self) -> list[PlantedFault]:
        random, faults = self._random, list[PlantedFault]()
        if len(self._days) < 10:
            return faults
        for _ in range(min(len(self._free) // 3 + 1, 12)):
            if not self._free:
                break
            # Each level is as likely as another.
            depth = random.choice(sorted({name.count("/") for name in self._free}))
            device = str(random.choice([name for name in self._free if name.count("/") == depth]))
            self._free = [name for name in self._free if not _related(name, device)]
            faults += self._on(device, int(random.choice(self._days)))
        day = int(random.choice(self._days))
        sensed = self._scenario.has_sensors and self._scenario.step < DAY
        of_the_plant = [
            PlantedFault("plant", day + 0.45, day + 1.6),
            PlantedFault("plant", day + 0.45, day + 2.5, trouble=Trouble.SILENCE),
            PlantedFault("plant", day + 0.45, day + 3.5, trouble=Trouble.FROZEN),
            PlantedFault("plant", 30, DAYS, 0.3, Trouble.SENSOR_DRIFT),
        ][: 4 if sensed else 2]
        fault = of_the_plant[random.integers(len(of_the_plant))]
        near = [f for f in faults if f.start < day + 5 and day - 2 < min(f.end, f.start + 5)]
        return faults if near or self._scenario.step == DAY else [*faults, fault]

    def _on(self, device: str, day: int) -> list[PlantedFault]:
        random, scenario = self._random, self._scenario
        start, noon = day + random.random(), day + random.uniform(0.42, 0.52)
        loss, end = float(random.choice(LOSSES)), min(start + random.uniform(40, 90), DAYS)
        choices = [
            [PlantedFault(device, start, start + random.uniform(2, 20))],
            *[[PlantedFault(device, start, end, loss)]] * 5,
            [PlantedFault(device, start, start + random.uniform(2, 5), trouble=Trouble.SILENCE)],
            [PlantedFault(device, start, DAYS, 0.15), PlantedFault(device, start + 20, DAYS, 0.2)],
        ]
        if scenario.inverters > 1:
            choices += [
                [PlantedFault(device, 0, DAYS, float(random.choice(LOSSES[2:])))],
                [PlantedFault(device, 20, DAYS, 0.12, Trouble.DRIFT)],
            ]
        if scenario.step < DAY:
            choices += [
                [PlantedFault(device, noon, noon + random.uniform(1, 3) / 24)],
                [PlantedFault(device, day, day + 10, hours=(0, 11))],
                [PlantedFault(device, noon, noon + random.uniform(1, 4), trouble=Trouble.FROZEN)],
            ]
        if scenario.step < DAY and scenario.inverters > 1:
            choices += [[PlantedFault(device, day, DAYS, 0.8, Trouble.SHADE, (9.5, 11.5))]]
        return choices[random.integers(len(choices))]

    def _can_be_seen(self, number: int) -> bool:
        scenario = self._scenario
        hidden = [*scenario.nuisances.snowfalls, *(w.start for w in scenario.nuisances.maintenance)]
        months = {(scenario.first_day + timedelta(number + later)).month for later in (0, 21)}
        polar_night = scenario.latitude > 66 and months & {10, 11, 12, 1, 2}
        return not polar_night and not any(-4 < number - day < 7 for day in hidden)


def _related(one: str, other: str) -> bool:
    return f"{one}/".startswith(f"{other}/") or f"{other}/".startswith(f"{one}/")
