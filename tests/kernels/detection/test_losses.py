import math

import numpy as np
import pytest

from sunwarden_kernels.detection.conditions import Detector, Repair, Rules, Sensitivity
from sunwarden_kernels.detection.detectors.weak_inputs import low_places
from sunwarden_kernels.glossary import AlarmKind
from sunwarden_kernels.yields import strings_lost
from support.detection import episodes, faults, told
from support.files import bell, daily, producing

DAY_HOURS = 13 * 2 / math.pi
JUNE_15 = 1718409600
SIZES = {name: {"dc_kw": 11} for name in ("A", "P0", "P1", "P2")}


def beside(count, column, **others):
    return {"A.ac_power": column} | {f"P{n}.ac_power": producing(10) for n in range(count)} | others


def weak(share, since="06-10"):
    return producing(10, (since, "12", share))


@pytest.mark.parametrize("peers", [1, 5])
def test_a_drop_has_its_start_size_and_cost(peers):
    [drop] = episodes(beside(peers, weak(0.75)), days=14)
    assert (drop.device, drop.pattern, drop.share) == ("A", "drop", pytest.approx(0.75))
    assert drop.total_kwh == pytest.approx(5 * 2.5 * DAY_HOURS, rel=0.02)


def test_a_weak_device_that_steps_down_has_a_second_episode():
    column = producing(10, ("06-01", "12", 0.8), ("06-12", "12", 0.8))
    first, second = episodes(beside(3, column), SIZES, days=18)
    assert (first.pattern, second.pattern) == ("from_the_start", "further_drop")
    assert first.total_kwh == pytest.approx(18 * 2 * DAY_HOURS, rel=0.02)
    assert second.total_kwh == pytest.approx(7 * 1.6 * DAY_HOURS, rel=0.02)


def test_a_slow_drift_is_one_episode():
    def sinking(t):
        return 10 * bell(t) * (1 - 0.001 * (t.timetuple().tm_yday - 153))

    assert faults(beside(3, sinking), days=80, minutes=60) == [("A", "underperformance")]


@pytest.mark.parametrize("since", ["06-01", "06-10"])
@pytest.mark.parametrize("healthy", [1, 2])
def test_when_most_peers_fall_together(since, healthy):
    columns = {f"W{n}.ac_power": weak(0.7, since) for n in range(5 - healthy)}
    columns |= {f"H{n}.ac_power": producing(10) for n in range(healthy)}
    figures = {name.split(".")[0]: {"dc_kw": 11} for name in columns}
    found = episodes(columns, figures, days=16, minutes=30)
    assert [(e.device[0], e.share) for e in found] == [("W", pytest.approx(0.7, abs=0.015))] * (
        5 - healthy
    )


def test_clipping_and_unlogged_curtailment_are_no_fault():
    def held(peak):
        return lambda t: min(peak * bell(t), 4 if t.day % 3 == 0 and 10 <= t.hour < 15 else 9)

    columns = {"A.ac_power": held(11), "B.ac_power": held(11.2), "C.ac_power": held(10.9)}
    assert faults(columns | {"plant.poa_irradiance": producing(950)}, days=20) == []


def test_sensitivity_sets_the_least_loss():
    def found(share, sensitivity):
        rules = Rules(sensitivity=sensitivity)
        return len(faults(beside(3, weak(share, "06-20")), days=45, minutes=60, rules=rules))

    assert [found(0.99, level) for level in Sensitivity] == [0, 0, 1]
    assert [found(0.975, level) for level in Sensitivity] == [0, 1, 1]


def test_recurring_shade_is_one_episode_with_its_hours():
    [shade] = episodes(
        beside(3, daily(producing(10), "09:00", "11:00", 0.4, ("06-05", "06-15"))), days=25
    )
    hours = [hour for hour, days in enumerate(shade.details["days_by_hour"]) if days]
    assert (shade.kind, hours, len(shade.lost_kwh)) == ("shading", [9, 10], 10)
    # The bell's integral over those hours is 1.63.
    assert shade.total_kwh == pytest.approx(10 * 6 * 1.63, rel=0.03)
    assert shade.ended_at == JUNE_15 - 13 * 3600


def test_a_device_that_faces_east_is_not_shaded():
    east = daily(daily(producing(10), "07:00", "10:00", 1.3), "15:00", "18:00", 0.7)
    assert faults(beside(3, east), days=12) == []


def test_a_deep_dip_is_told_once_it_has_not_come_back():
    column = producing(10, ("06-05 12:00", "06-05 14:00", 0.4))
    [(_, pattern, start, detected, end)] = told(beside(3, column), days=8)
    assert (pattern, start, detected[:5], end) == ("dip", "06-05 12:00", "06-06", "06-05 14:00")


def test_a_lone_inverter_against_its_sensor():
    def weather(t):
        return (0.5, 1, 0.8)[t.day % 3]

    columns = {
        "A.ac_power": lambda t: weak(0.85, "06-15")(t) * weather(t),
        "plant.poa_irradiance": lambda t: 950 * bell(t) * weather(t),
        "plant.module_temperature": lambda t: 25 + t.minute / 100,
    }
    [drop] = episodes(columns, days=22)
    assert (drop.device, drop.details["witness"]) == ("A", "sensor")
    assert (drop.started_at // 86400, drop.share) == (
        JUNE_15 // 86400,
        pytest.approx(0.85, abs=0.005),
    )


def test_the_published_check_puts_the_lost_string_on_inputs_2_and_3():
    own, peer = np.array([6.461, 6.421, 6.420]), np.array([[6.537, 9.633, 9.631]])
    assert (strings_lost(9715 / 12937, 4), low_places(own, peer)) == (1, [1, 2])


def test_a_repair_ends_the_episode_and_one_that_failed_is_found_again():
    repair = Repair(1, AlarmKind.UNDERPERFORMANCE, JUNE_15 - 3600)
    first, second = episodes(beside(3, weak(0.8)), days=20, repairs=[repair])
    assert (first.ended_at, second.ended_at) == (repair.time, None)
    assert JUNE_15 < second.started_at < second.detected_at < JUNE_15 + 86400


def test_an_accepted_level_is_the_devices_own():
    accepted = Repair(1, AlarmKind.UNDERPERFORMANCE, JUNE_15, accepted=True)
    column = producing(10, ("06-01", "12", 0.8), ("07-05", "12", 0.9))
    first, later = episodes(beside(3, column), SIZES, days=45, minutes=60, repairs=[accepted])
    assert (first.ended_at, later.pattern, later.share) == (
        JUNE_15,
        "drop",
        pytest.approx(0.9, abs=0.001),
    )


def test_the_published_rule_finds_the_fault_and_cries_wolf():
    random = np.random.default_rng(1)

    def noisy(column):
        return lambda t: column(t) * random.normal(1, 0.02)

    def found(**rules):
        columns = {name: noisy(column) for name, column in beside(5, weak(0.8, "06-25")).items()}
        return [name for name, _ in faults(columns, days=30, minutes=30, rules=Rules(**rules))]

    published = found(detector=Detector.QUANTILE)
    assert ("A" in published, len(set(published)) > 3, found()) == (True, True, ["A"])
    assert len(found(detector=Detector.QUANTILE, alert_value=0.999)) < len(published) / 2


@pytest.mark.parametrize(
    ("wander", "since", "share", "pattern"),
    [
        (0.001, "06-25", 0.975, "drop"),
        (0.01, "06-25", 0.975, None),
        (0.01, "06-25", 0.93, "drop"),
        (0.001, "06-01", 0.95, "from_the_start"),
        (0.01, "06-01", 0.95, None),
        (0.01, "06-01", 0.88, "from_the_start"),
    ],
)
def test_a_strings_loss_must_stand_out_from_how_its_group_wanders(wander, since, share, pattern):
    def string(number, column):
        return lambda t: column(t) * (1 + wander * ((t.toordinal() + number) % 3 - 1))

    strings = [weak(share, since), *[producing(10)] * 5]
    columns = {f"A/S{n}.dc_power": string(n, column) for n, column in enumerate(strings)}
    figures = {name.split(".")[0]: {"dc_kw": 11} for name in columns}
    found = episodes(columns, figures, days=45, minutes=60)
    assert [(e.device, e.pattern) for e in found] == [("A/S0", pattern)] * bool(pattern)
