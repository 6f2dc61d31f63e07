"""Whole simulated plants. The benchmark runs many more."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from sunwarden_kernels.detection.checkpoints import from_bytes, to_bytes
from sunwarden_kernels.detection.conditions import Conditions
from sunwarden_kernels.detection.pipeline import detect_day
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.simulation.scenario import Nuisances, PlantedFault, Scenario, Trouble
from sunwarden_kernels.simulation.scoring import score

SMALL = Scenario(seed=3, days=30, inverters=3, combiners=2, strings=4, step=600)
WINTER = replace(SMALL, first_day=date(2025, 1, 10), latitude=45, days=22)
FAULTS = (
    PlantedFault("INV1/CB1", 6.45, 8.5),
    PlantedFault("INV1/CB2/S1", 12.5, 30, 0.1),
    PlantedFault("INV2/CB1/S2", 10, 30, 0.8, Trouble.SHADE, (9.5, 11.5)),
    PlantedFault("INV2/CB2/S3", 15.45, 17.5, trouble=Trouble.FROZEN),
    PlantedFault("INV3", 20.5, 22.5, trouble=Trouble.SILENCE),
)


def test_each_planted_fault_is_found_once_among_the_nuisances():
    work = (PlantedFault("INV2", 3.4, 3.6),)
    nuisances = Nuisances(0.2, False, (), 3, 0.8, work, 0.02, blank_nights=True)
    result = score(replace(SMALL, faults=FAULTS, nuisances=nuisances))
    assert ([f.fault for f in result.findings if f.days is None], result.needless) == ([], [])
    assert all(abs(f.loss_error) < 0.2 for f in result.findings if f.loss_error is not None)


@pytest.mark.parametrize("has_sensors", [False, True])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_snow_is_no_fault_and_hides_none_for_long(seed, has_sensors):
    dead = PlantedFault("INV2/CB1/S1", 7, 22)
    scenario = replace(
        WINTER, seed=seed, has_sensors=has_sensors, nuisances=Nuisances(snowfalls=(6,))
    )
    result = score(replace(scenario, faults=(dead,)))
    assert (result.needless, result.findings[0].days is not None) == ([], True)


def test_no_decision_uses_a_later_reading():
    simulation = Simulation(replace(SMALL, faults=FAULTS, has_sensors=True))
    days, plant = list(simulation.days()), (simulation.devices, simulation.site)
    state, ended, mornings = DetectorState(), [], []
    for day in days:
        mornings.append((day, state, ended))
        result = detect_day(state, day, *plant, Conditions())
        state, ended = result.state, ended + result.ended

    def found_by(time):
        def cut(series):
            return replace(series, values=np.where(series.times <= time, series.values, np.nan))

        day, state, ended = [morning for morning in mornings if morning[0].start <= time][-1]
        so_far = replace(day, series=list(map(cut, day.series)))
        result = detect_day(state, so_far, *plant, Conditions(is_over=False))
        episodes = [e for e in ended + result.ended + result.state.episodes if e.detected_at]
        return {(e.device, e.kind, e.started_at, e.detected_at) for e in episodes}

    everything = found_by(days[-1].end)
    assert len(everything) == len(FAULTS)
    for *_, detected_at in everything:
        for time in (detected_at - 1, detected_at):
            assert found_by(time) == {episode for episode in everything if episode[3] <= time}


def test_the_state_survives_being_stored_and_no_stage_changes_it():
    simulation = Simulation(replace(SMALL, faults=FAULTS, has_sensors=True))
    state = DetectorState()
    for readings in simulation.days():
        checkpoint, given = to_bytes(state), (readings, simulation.devices, simulation.site)
        result = detect_day(state, *given, Conditions())
        restored = detect_day(from_bytes(checkpoint), *given, Conditions())
        assert to_bytes(state) == checkpoint
        assert (restored.ended, to_bytes(restored.state)) == (result.ended, to_bytes(result.state))
        state = result.state
    assert len(state.episodes) == 2
