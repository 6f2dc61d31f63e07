"""The proof of repairs, on simulated plants whose faults are known."""

from dataclasses import replace
from datetime import date

import pytest

from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.measurements import ChannelState, Measurements
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.curtailment import Constraints
from sunwarden_kernels.proof.comparison import comparisons
from sunwarden_kernels.proof.findings import Fault, ProofState, Symptom, Visit
from sunwarden_kernels.proof.observations import Surroundings, joined, observe, subject_of
from sunwarden_kernels.proof.repairs import judge_repair
from sunwarden_kernels.proof.silences import judge_silence
from sunwarden_kernels.simulation.plant import Simulation
from sunwarden_kernels.simulation.repair_trials import follow, repair_trial, sensor_light
from sunwarden_kernels.simulation.scenario import Nuisances, PlantedFault, Scenario, Trouble

PLAIN = Scenario(
    1,
    date(2024, 5, 1),
    inverters=3,
    combiners=0,
    strings=3,
    step=900,
    weather=(1, 0, 0),
    dc_to_ac=1,
)
# The fault begins on day 5, and the work is from 11:00 to 12:00 on day 8.
BEGAN, ARRIVED, DONE = 5.4, 8 + 11 / 24, 8.5


def observed(until, faults, device, constraints=lambda _: Constraints(), **changes):
    simulation = Simulation(replace(PLAIN, days=int(until) + 1, faults=faults, **changes))
    devices, now, days = simulation.devices, simulation.moment(until), []
    subject = subject_of(devices, devices.rows[device], [])
    for readings in simulation.days():
        outputs = Outputs(Measurements(readings, devices, simulation.site, ChannelState()), devices)
        if not outputs.is_daily[PLANT]:
            outputs.values[:, outputs.times >= now] = float("nan")
        days.append(observe(outputs, subject, sensor_light(outputs), constraints(outputs)))
    return simulation, subject, joined(days, now)


def judge(until, *faults, device="INV1", loss=1, periods=((BEGAN, 99),), done=DONE, **changes):
    simulation, subject, seen = observed(until, faults, device, **changes)
    moment = simulation.moment
    spans = [(moment(start), moment(end)) for start, end in periods]
    fault = Fault(Symptom.OUTAGE if loss == 1 else Symptom.LOSS, spans, 1 - loss)
    around = Surroundings(simulation.site.latitude)
    each = comparisons(seen, subject, simulation.devices, around)
    return judge_repair(each, fault, Visit(moment(ARRIVED), done and moment(done)))


def said(found):
    return found.state.value, found.reason and found.reason.value


def out(device="INV1", until=DONE, loss=1):
    return PlantedFault(device, BEGAN, until, loss)


def test_a_dead_string_is_back_with_its_first_reading_and_before_done():
    given = {"device": "INV1/S1", "done": None}
    assert said(judge(8.5, out("INV1/S1"), **given)) == ("waiting", "still_out")
    found = judge(8.51, out("INV1/S1"), **given)
    assert said(found) == ("producing_again", "not_done")
    assert found.is_current


def test_a_dead_string_behind_an_inverter_s_total_is_back_within_the_hour():
    found = judge(8.53, out("INV1/S1"), loss=1 / 3, done=None, logs_strings=False)
    assert found.state is ProofState.PRODUCING_AGAIN


@pytest.mark.parametrize("step", [900, HOUR, DAY])
@pytest.mark.parametrize(("left", "state"), [(0, "confirmed"), (0.5, "partly"), (1, "not_mended")])
def test_each_verdict_at_each_step(step, left, state):
    found = judge(12, out(), PlantedFault("INV1", DONE, 99, left), step=step, logs_strings=False)
    assert found.state == state
    assert left == 1 or found.after == pytest.approx(1 - left, abs=found.margin)


def test_what_is_won_back_is_what_the_fault_would_have_cost():
    unmended = Simulation(replace(PLAIN, days=12, faults=(PlantedFault("INV1/S1", DONE, 99, 0.3),)))
    list(unmended.days())
    found = judge(11.99, out("INV1/S1", loss=0.3), device="INV1/S1", loss=0.3)
    won = sum(day.won_kwh for day in found.days if day.won_kwh > 0)
    assert won == pytest.approx(sum(unmended.lost_kwh.values()), rel=0.04)


@pytest.mark.parametrize(
    ("reason", "more", "changes"),
    [
        ("parent_fault", [PlantedFault("plant", DONE, 99)], {"has_sensors": True}),
        ("no_readings", [PlantedFault("INV1", DONE, 99, trouble=Trouble.SILENCE)], {}),
        (
            "snow",
            [],
            {"latitude": 45, "first_day": date(2024, 2, 1), "nuisances": Nuisances(snowfalls=(8,))},
        ),
        (
            "curtailed",
            [],
            {"constraints": lambda outputs: Constraints(None, outputs.times > 1715250000)},
        ),
    ],
)
def test_what_could_explain_a_dead_device_gives_no_verdict(reason, more, changes):
    assert said(judge(10.9, out(until=99), *more, **changes)) == ("waiting", reason)


@pytest.mark.parametrize(("has_sensors", "reference"), [(True, "sensor"), (False, "clear_sky")])
@pytest.mark.parametrize(("until", "state"), [(DONE, "confirmed"), (99, "not_mended")])
def test_a_lone_inverter_needs_no_peers(has_sensors, reference, until, state):
    found = judge(12, out(until=until), inverters=1, logs_strings=False, has_sensors=has_sensors)
    assert (found.state, found.reference) == (state, reference)


def test_a_loss_with_nothing_to_hold_it_against_has_no_proof():
    found = judge(12, out(loss=0.2), loss=0.2, inverters=1, logs_strings=False)
    assert said(found) == ("unprovable", "no_reference")


def test_an_intermittent_fault_must_stay_away():
    periods = [(day + 0.45, day + 0.55) for day in (4, 5, 7)]
    trips = [PlantedFault("INV1", *period) for period in periods]
    assert said(judge(11.9, *trips, periods=periods)) == ("waiting", "intermittent")
    assert judge(14, *trips, periods=periods).state is ProofState.CONFIRMED
    again = PlantedFault("INV1", 11.45, 11.5)
    assert said(judge(14, *trips, again, periods=periods)) == ("not_mended", "came_back")


@pytest.mark.parametrize("loss", [1, 0.3])
def test_a_fault_that_had_cleared_earns_nothing(loss):
    found = judge(12, out(until=5.9, loss=loss), loss=loss, periods=[(BEGAN, 5.9)])
    assert said(found) == ("unprovable", "cleared_before")
    assert not any(day.won_kwh > 0 for day in found.days)


@pytest.mark.parametrize("loss", [1, 0.3])
@pytest.mark.parametrize(("returns", "state"), [(14, "not_mended"), (24, "confirmed")])
def test_a_fault_that_returns_after_the_watch_is_a_new_one(loss, returns, state):
    faults = (out(loss=loss), PlantedFault("INV1", returns, 99, loss))
    found = judge(28, *faults, loss=loss, logs_strings=False)
    assert (found.state, found.is_final) == (state, True)


@pytest.mark.parametrize(("until", "state"), [(DONE, "confirmed"), (99, "not_mended")])
def test_a_silent_device_is_mended_when_it_reports(until, state):
    silent = PlantedFault("INV1", BEGAN, until, trouble=Trouble.SILENCE)
    simulation, _, seen = observed(13.5, (silent,), "INV1")
    assert judge_silence(seen, Visit(None, simulation.moment(DONE))).state == state


@pytest.mark.long
def test_no_drawn_repair_gets_a_wrong_verdict():
    right = 0
    for trial in map(repair_trial, range(35)):
        states = {found.state for found in follow(trial).findings if found.state.is_verdict}
        assert states <= {trial.truth, ProofState.UNPROVABLE}, trial
        right += trial.truth in states
    assert right >= 30
