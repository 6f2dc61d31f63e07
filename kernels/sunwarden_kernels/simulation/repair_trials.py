"""Draws a repair from a seed, and follows its proof from day to day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from sunwarden_kernels.arrays import Floats, fill
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.measurements import ChannelState, Measurements
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.curtailment import Constraints
from sunwarden_kernels.performance.plane import Model, Source, SourceKind, Weather
from sunwarden_kernels.proof.cleanings import judge_cleaning
from sunwarden_kernels.proof.comparison import comparisons
from sunwarden_kernels.proof.findings import (
    Fault,
    Finding,
    ProofReference,
    ProofState,
    Symptom,
    Visit,
)
from sunwarden_kernels.proof.observations import (
    Observations,
    Surroundings,
    joined,
    observe,
    subject_of,
)
from sunwarden_kernels.proof.repairs import judge_repair
from sunwarden_kernels.pv_model import temperature_factor
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.simulation.scenario import Nuisances, PlantedFault, Scenario, Trouble
from sunwarden_kernels.simulation.trials import SITES

_INVERTERS: dict[str, Any] = {"combiners": 0, "strings": 4, "logs_strings": False, "step": 900}
_LONE = _INVERTERS | {"inverters": 1}
# Each kind of plant, and its device at fault.
PLANTS: dict[str, tuple[dict[str, Any], str]] = {
    "a string": ({"inverters": 2, "combiners": 0, "strings": 6, "step": 900}, "INV1/S1"),
    "an inverter": (_INVERTERS | {"inverters": 5}, "INV1"),
    "one of a pair, hourly": (_INVERTERS | {"inverters": 2, "step": HOUR}, "INV1"),
    "an inverter, daily": (_INVERTERS | {"inverters": 6, "step": DAY}, "INV1"),
    "lone, with a sensor": (_LONE | {"has_sensors": True}, "INV1"),
    "whole plant, with a sensor": (_INVERTERS | {"inverters": 3, "has_sensors": True}, "plant"),
    "lone, with modelled weather": (_LONE, "INV1"),
}
FAULTS = ("outage", "intermittent outage", "50 % loss", "25 % loss", "10 % loss")
OUTCOMES = (ProofState.CONFIRMED, ProofState.PARTLY, ProofState.NOT_MENDED)
# The standard deviation of a weather service's error: for a day, and for each reading.
WEATHER_ERRORS = (0.08, 0.15)
START, DAYS_AFTER = 15, 32


@dataclass(frozen=True)
class RepairTrial:
    """A simulated repair. Moments are in days from the first midnight."""

    plant: str
    fault: str
    truth: ProofState
    scenario: Scenario
    device: str
    periods: list[tuple[float, float]]
    loss: float
    # The work begins an hour before this, and Done is pressed half an hour after it.
    mended: float


class Course(NamedTuple):
    """The findings at the end of each day from the visit's on, and the time of the completion."""

    findings: list[Finding]
    completed_at: float


def repair_trial(seed: int) -> RepairTrial:
    """Draw a repair. 105 seeds in a row go through every plant, fault and outcome."""
    random = np.random.default_rng([seed, 2])
    plant, fault, truth = list(PLANTS)[seed % 7], FAULTS[seed % 5], OUTCOMES[seed % 3]
    device, start = PLANTS[plant][1], START + random.random()
    mended = int(start + random.uniform(4, 14)) + random.uniform(10, 16) / 24
    loss = 1 if "outage" in fault else int(fault.split()[0]) / 100
    left = {ProofState.CONFIRMED: 0, ProofState.NOT_MENDED: loss}.get(truth, loss / 2)
    periods = [(start, mended)]
    faults = [PlantedFault(device, start, mended, loss), PlantedFault(device, mended, 99, left)]
    if fault == "intermittent outage":
        days = [START, START + 2, *(d for d in range(START + 3, 99) if random.random() < 0.4)]
        begins = [day + random.uniform(9, 12) / 24 for day in days]
        trips = [(begin, begin + random.uniform(2, 4) / 24) for begin in begins]
        periods = [trip for trip in trips if trip[0] < mended]
        faults = [PlantedFault(device, *trip) for trip in (trips if left == 1 else periods)]
        faults += [PlantedFault(device, mended, 99, left)] * (left < 1)
        # In daily totals the trips were dips, and half of the output is less than on their days.
        if left and PLANTS[plant][0]["step"] == DAY:
            truth = ProofState.NOT_MENDED
    scenario = _scenario(seed, plant, mended, faults, random)
    return RepairTrial(plant, fault, truth, scenario, device, periods, loss, mended)


def cleaning_trial(seed: int) -> RepairTrial:
    """Draw a cleaning that takes away a loss of up to 8 %. `loss` is that."""
    random = np.random.default_rng([seed, 3])
    plant, mended = list(PLANTS)[seed % 7], START + random.uniform(10, 16) / 24
    device, loss = PLANTS[plant][1], float(random.choice([0, 0.02, 0.04, 0.08]))
    # Dirt gathers on all modules meanwhile.
    faults = [
        PlantedFault(device, 0, mended, loss),
        PlantedFault("plant", 0, 50, 0.04, Trouble.DRIFT),
    ]
    scenario = _scenario(seed, plant, mended, faults, random)
    return RepairTrial(plant, "dirt", ProofState.MEASURED, scenario, device, [], loss, mended)


def _scenario(
    seed: int, plant: str, mended: float, faults: list[PlantedFault], random: np.random.Generator
) -> Scenario:
    site, first_day = (
        SITES[random.integers(4)],
        date(2024, 1, 1) + timedelta(int(random.integers(365))),
    )
    snows = site["latitude"] > 40 and (first_day + timedelta(mended)).month in (12, 1, 2)
    nuisances = Nuisances(
        curtailed_days=random.choice([0, 0.1]),
        logs_power_limit=random.random() < 0.5 and PLANTS[plant][0]["step"] < DAY,
        snowfalls=(int(mended) + int(random.integers(3)),) if snows else (),
        shaded_rows=random.choice([0, 0.8]),
        dropouts=random.choice([0, 0.02]),
    )
    drawn: dict[str, Any] = {"dc_to_ac": random.uniform(0.95, 1.3), "nuisances": nuisances}
    scenario = Scenario(
        seed, first_day, int(mended) + DAYS_AFTER, **drawn | site | PLANTS[plant][0]
    )
    return replace(scenario, faults=tuple(faults))


def follow(trial: RepairTrial) -> Course:
    """Judge a trial after each day, until the finding is final."""
    simulation = Simulation(trial.scenario)
    moment, devices = simulation.moment, simulation.devices
    mended = moment(trial.mended)
    visit = Visit(mended - HOUR, mended + HOUR / 2)
    periods = [(float(moment(start)), float(moment(end))) for start, end in trial.periods]
    symptom = Symptom.OUTAGE if trial.loss == 1 else Symptom.LOSS
    fault = Fault(symptom, periods, 1 - trial.loss) if periods else None
    if trial.scenario.step == DAY and trial.fault == "intermittent outage":
        # In daily totals, some hours of outage are a day's dip.
        dips = [
            (float(moment(start // 1)), float(moment(start // 1 + 1))) for start, _ in trial.periods
        ]
        fault = Fault(Symptom.LOSS, dips, 0.65)
    row, latitude = devices.rows[trial.device], trial.scenario.latitude
    days = _days(simulation, "weather" in trial.plant)
    return Course(list(day_by_day(days, devices, row, latitude, fault, visit)), visit.end)


def day_by_day(
    days: Iterable[tuple[Outputs, dict[ProofReference, Floats]]],
    devices: Devices,
    row: int,
    latitude: float,
    fault: Fault | None,
    visit: Visit,
) -> Iterator[Finding]:
    """Yield the finding after each day from the visit's on. Without a fault, it is a cleaning.

    It knows of no other alarm, so snow and faults of other devices must show in the readings.
    """
    subject, observed = subject_of(devices, row, [row]), list[Observations]()
    for outputs, lights in days:
        observed.append(observe(outputs, subject, lights, Constraints(devices.export_limit_kw)))
        if outputs.times[-1] > visit.start and (seen := joined(observed, inf)):
            each = comparisons(seen, subject, devices, Surroundings(latitude))
            yield (
                found := judge_repair(each, fault, visit) if fault else judge_cleaning(each, visit)
            )
            if found.is_final:
                return


def sensor_light(outputs: Outputs) -> dict[ProofReference, Floats]:
    """Give the light by a plant's own sensor, corrected for the modules' temperature."""
    weather = Weather(outputs.measured, Source("", SourceKind.PLANE_SENSOR, (0,)), Model())
    light = outputs.irradiance()
    factor = temperature_factor(weather.warmth(light, [0]), Model.gamma_pdc)
    return {ProofReference.SENSOR: light * fill(factor, 1)}


def _days(
    simulation: Simulation, has_weather: bool
) -> Iterator[tuple[Outputs, dict[ProofReference, Floats]]]:
    devices, state = simulation.devices, ChannelState()
    random = np.random.default_rng([simulation.scenario.seed, 4])
    for readings in simulation.days():
        outputs = Outputs(Measurements(readings, devices, simulation.site, state), devices)
        lights = sensor_light(outputs)
        if has_weather:
            true = np.interp(outputs.times, *simulation.sensor[-1], left=nan)
            errors = random.normal(0, WEATHER_ERRORS[0]) + random.normal(
                0, WEATHER_ERRORS[1], len(true)
            )
            lights[ProofReference.WEATHER] = true * np.exp(errors)
        yield outputs, lights
