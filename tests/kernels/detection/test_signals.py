"""Silence, and sensors that freeze, go blind or drift."""

from datetime import UTC

import pytest

from sunwarden_kernels.detection.conditions import Rules
from sunwarden_kernels.sun import Site
from support.detection import faults, told
from support.files import bell, producing


def gap(start, end):
    return producing(10, (start, end, None))


def stuck(column, start, end):
    held = []

    def value(t):
        if not start <= f"{t:%m-%d %H:%M}" < end:
            return column(t)
        held.append(column(t))
        return held[0]

    return value


def test_silence_takes_an_hour_of_daylight():
    columns = {"A.ac_power": gap("06-02 10:00", "06-02 10:55"), "C.ac_power": producing(10)}
    columns["B.ac_power"] = gap("06-03 10:00", "06-03 14:00")
    assert told(columns, minutes=5) == [
        ("B", "silent", "06-03 10:00", "06-03 10:55", "06-03 14:00")
    ]
    assert told(columns, minutes=5, rules=Rules(silence_seconds=5 * 3600)) == []


def test_days_with_no_readings_at_all_are_one_silence_of_the_plant():
    columns = {f"{name}.ac_power": gap("06-02 22:00", "06-07 09:00") for name in "AB"}
    [(name, _, start, detected, end)] = told(columns, days=8)
    # The sun rises at 05:15.
    assert (name, start, detected, end) == ("plant", "06-03 05:15", "06-03 06:15", "06-07 09:00")


def test_blank_nights_and_the_end_of_a_file_are_no_silence():
    def asleep(t):
        return 10 * bell(t) if bell(t) > 0.05 and f"{t:%d %H}" < "09 11" else None

    assert faults({"A.ac_power": asleep, "B.ac_power": asleep}, days=12) == []


def test_polar_night_is_no_fault():
    svalbard = Site(78.2, 15.6, UTC, 30, 180)
    columns = {"A.ac_power": lambda t: 0, "B.ac_power": lambda t: 0 if t.day % 9 == 0 else None}
    assert faults(columns, start="2024-11-10", days=30, minutes=60, site=svalbard) == []


def test_silent_inputs_are_one_episode():
    columns = {f"A/{n}.dc_current": gap("06-03 10:00", "06-03 14:00") for n in (1, 2, 3)}
    columns |= {f"{name}.ac_power": producing(10) for name in "AB"}
    assert [found[:2] for found in told(columns)] == [("A", "inputs_silent")]


def test_strings_can_fall_silent_on_their_first_day():
    columns = {"A/1.dc_current": gap("06-01 10:00", "06-01 14:00"), "A/2.dc_current": producing(10)}
    assert faults(columns, days=1) == [("A/1", "no_data")]


def test_a_missing_daily_total():
    columns = {"A.energy": lambda t: None if t.day == 3 else 60, "B.energy": lambda t: 60}
    assert told(columns, minutes=1440) == [
        ("A", "silent", "06-03 00:00", "06-03 23:59", "06-04 00:00")
    ]


@pytest.mark.parametrize("start", ["06-02 09:00", "06-02 12:30", "06-02 16:00"])
@pytest.mark.parametrize("name", ["A.ac_power", "plant.poa_irradiance"])
def test_a_frozen_channel_is_one_episode_and_accuses_nobody(name, start):
    columns = {f"{n}.ac_power": producing(10) for n in "ABC"} | {
        "plant.poa_irradiance": producing(950)
    }
    columns[name] = stuck(columns[name], start, "06-04 11:00")
    [(device, pattern, since, _, end)] = told(columns)
    assert (device, pattern, since, end) == (name.split(".")[0], "frozen", start, "06-04 11:00")


def test_a_frozen_combiner_is_not_twelve_strings():
    columns = {f"A/C{c}/S{s}.dc_current": producing(8) for c in (1, 2, 3) for s in range(12)}
    for name in [name for name in columns if "C2" in name]:
        columns[name] = stuck(columns[name], "06-02 09:00", "06-02 15:00")
    assert [found[:3] for found in told(columns, days=3)] == [("A/C2", "frozen", "06-02 09:00")]


def test_an_irradiance_sensor_that_reads_nothing():
    columns = {
        "A.ac_power": producing(10),
        "plant.poa_irradiance": producing(950, ("06-03 10:00", "06-04 12:00", 0)),
    }
    assert told(columns) == [
        ("plant", "reads_nothing", "06-03 10:00", "06-03 11:45", "06-04 12:00")
    ]


@pytest.mark.parametrize("daily_change", [-0.004, 0.005])
def test_a_drifting_irradiance_sensor_is_not_the_plants_fault(daily_change):
    def drifting(t):
        return 900 * bell(t) * (1 + daily_change * max(t.timetuple().tm_yday - 160, 0))

    columns = {
        "A.ac_power": producing(10),
        "B.ac_power": producing(10),
        "plant.poa_irradiance": drifting,
    }
    columns["plant.module_temperature"] = lambda t: 25 + t.hour / 100
    found = told(columns, start="2024-05-15", days=85, minutes=60)
    assert [episode[:2] for episode in found] == [("plant", "drifting")]


def test_a_string_that_climbs_above_its_peers_is_measured_wrongly():
    columns = {f"{i}/{n}.dc_current": producing(8) for i in "AB" for n in range(6)}
    columns |= {f"{i}.ac_power": producing(30) for i in "AB"}
    columns["A/0.dc_current"] = producing(8, ("06-15", "12", 1.25))
    assert [found[:2] for found in told(columns, days=25, minutes=60)] == [("A/0", "drifting")]
