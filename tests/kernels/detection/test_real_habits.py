"""What real plants do that is no fault, and the faults that must still be found among it."""

import random
from datetime import UTC, timedelta
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest

from sunwarden_kernels.sun import Site
from support.detection import clock, episodes, faults, told
from support.files import bell, producing

MUNICH = Site(48.1, 11.6, UTC, 30, 180)
SPRING = {"start": "2024-04-20", "site": MUNICH, "minutes": 30}


def sky_of(day):
    """The share of a clear sky's direct light. It changes from day to day."""
    return random.Random(day.toordinal()).choice([1, 1, 0.9, 0.6, 0.3, 0, 0])


@cache
def plane_light(tilt, azimuth):
    """In kW/m² through 2024, by pvlib's models, which the detector does not use for peers."""
    times = pd.date_range("2024-01-01", "2025-01-01", freq="30min", tz="UTC")
    place = pvlib.location.Location(MUNICH.latitude, MUNICH.longitude, altitude=500)
    sun = place.get_solarposition(times + timedelta(minutes=15))
    clear = place.get_clearsky(sun.index, "simplified_solis", sun)
    direct = np.array([sky_of(time) for time in times])
    dni, dhi = clear.dni * direct, clear.dhi + 0.2 * (1 - direct) * clear.ghi
    ghi = dni * np.maximum(np.cos(np.radians(sun.zenith)), 0) + dhi
    light = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, sun.zenith, sun.azimuth, dni, ghi, dhi
    ).poa_global
    return dict(zip(times.to_pydatetime(), light.fillna(0) / 1000, strict=True))


def roof(kwp, tilt=30, azimuth=180, since="9", share=1):
    light = plane_light(tilt, azimuth)
    return lambda t: kwp * light.get(t, 0) * (share if f"{t:%m-%d}" >= since else 1)


def test_an_inverter_that_is_poor_at_low_load_is_healthy_into_the_winter():
    usual = roof(1)

    def poor(t):
        return 10 * usual(t) * np.interp(usual(t), (0.05, 0.5), (0.84, 1))

    columns = {"A.ac_power": poor, "B.ac_power": roof(10)}
    assert faults(columns, days=130, **SPRING | {"start": "2024-08-20"}) == []


def test_unlike_inverters_of_no_stated_size_lose_nothing():
    columns = {"A.ac_power": roof(30, 10, 0), "B.ac_power": roof(12, 35, 180)}
    assert faults(columns, days=120, **SPRING | {"start": "2024-06-15"}) == []


def test_an_inverter_that_faces_west_is_not_frozen_while_it_clips():
    west = roof(10, 30, 250)
    columns = {"A.ac_power": lambda t: min(west(t), 7), "B.ac_power": roof(10, 30, 120)}
    assert faults(columns, days=20, **SPRING | {"start": "2024-06-01"}) == []


def test_a_larger_roof_that_joins_accuses_nobody():
    large = roof(40)
    columns = {f"{name}.ac_power": roof(10) for name in "AB"}
    columns["C.ac_power"] = lambda t: large(t) if t.month > 4 else None
    assert faults(columns, days=35, **SPRING) == []


def test_inputs_with_one_string_are_not_held_against_inputs_with_two():
    columns = {f"A/{n}.dc_current": roof(9 if n < 2 else 18) for n in range(6)}
    assert faults(columns, days=25, **SPRING) == []


@pytest.mark.parametrize("is_declared", [True, False])
def test_weak_from_the_start_books_a_loss_only_against_a_stated_size(is_declared):
    columns = {f"{name}.ac_power": roof(8 if name == "A" else 10) for name in "ABCDEF"}
    figures = {name: {"dc_kw": 10} for name in "ABCDEF"} if is_declared else {}
    [weak] = episodes(columns, figures, days=14, **SPRING)
    assert (weak.device, weak.pattern, weak.total_kwh > 0) == ("A", "from_the_start", is_declared)
    assert weak.share == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(("tilt", "azimuth"), [(25, 180), (30, 110)])
def test_a_device_with_only_unlike_siblings_is_watched(tilt, azimuth):
    planes = {"A": (tilt, azimuth), "B": (30, 180), "C": (30, 180), "D": (30, 180)}
    figures = {name: {"dc_kw": 10, "tilt": t, "azimuth": a} for name, (t, a) in planes.items()}
    columns = {f"{name}.ac_power": roof(10, *plane) for name, plane in planes.items()}
    assert faults(columns, figures, days=35, **SPRING) == []
    columns["A.ac_power"] = roof(10, tilt, azimuth, since="05-20", share=0.8)
    [loss] = episodes(columns, figures, days=35, **SPRING)
    assert (loss.device, loss.share) == ("A", pytest.approx(0.8, abs=0.03))


def test_a_string_that_is_moved_to_a_free_input_is_only_mentioned():
    columns = {f"A/{n}.dc_current": producing(8) for n in range(3)}
    columns["A/3.dc_current"] = producing(8, ("06-08", "07", 0))
    columns["A/4.dc_current"] = producing(8, ("06-01", "06-08", 0))
    found = episodes(columns, days=14)
    assert [(e.device, e.pattern, e.total_kwh) for e in found if e.device == "A/3"] == [
        ("A/3", "moved_input", 0)
    ]


@pytest.mark.parametrize("late", [timedelta(hours=2), timedelta(days=1)])
def test_a_wrong_clock_is_told_as_such(late):
    usual = roof(10)
    columns = {f"{name}.ac_power": usual for name in "BCD"}
    columns["A.ac_power"] = lambda t: usual(t - late)
    found = episodes(columns, days=25, **SPRING | {"start": "2024-05-15"})
    assert [(e.device, e.pattern, e.details["seconds"]) for e in found] == [
        ("A", "clock_shift", late.total_seconds())
    ]


def test_one_hourly_zero_at_dusk_before_days_of_silence_is_no_outage():
    def dozes_off(t):
        stamp = f"{t:%m-%d %H}"
        return 10 * bell(t) if stamp < "06-06 18" else 0 if stamp == "06-06 18" else None

    columns = {"A.ac_power": dozes_off} | {f"{name}.ac_power": producing(10) for name in "BC"}
    assert faults(columns, days=10, minutes=60) == [("A", "no_data")]


def test_a_dead_inverters_loss_is_whole_beside_a_peer_with_dead_strings():
    columns = {f"{name}/{n}.dc_current": producing(8) for name in "AB" for n in range(4)}
    columns |= {f"A/{n}.dc_current": producing(8, ("06-10", "06-11", 0)) for n in range(4)}
    columns["B/0.dc_current"] = producing(8, ("06-05", "07", 0))
    columns["A.ac_power"] = producing(20, ("06-10", "06-11", 0))
    columns["B.ac_power"] = producing(20, ("06-05", "07", 0.75))
    [outage] = [e for e in episodes(columns, days=12) if e.device == "A"]
    assert outage.total_kwh == pytest.approx(20 * 13 * 2 / np.pi, rel=0.03)


def test_a_loss_that_is_uneven_through_the_day_is_found():
    def uneven(t):
        return 8 * bell(t) * (0.65 + 0.25 * (-1) ** t.hour if t.day >= 10 else 1)

    columns = {f"A/{n}.dc_current": producing(8) for n in range(1, 6)}
    found = faults(columns | {"A/0.dc_current": uneven}, days=14)
    assert {device for device, _ in found} == {"A/0"}


def test_a_battery_is_no_fault_and_hides_none():
    def ac(peak):
        return lambda t: 0.96 * peak(t) * (0.3 if 9 <= t.hour < 11 + t.day % 3 else 1)

    columns = {"B.ac_power": producing(9.6), "B.dc_power": producing(10)}
    for dc, found in [
        (producing(10), []),
        (producing(10, ("06-10", "07", 0.8)), [("A", "underperformance")]),
    ]:
        assert faults(columns | {"A.dc_power": dc, "A.ac_power": ac(dc)}, days=14) == found


def test_a_horizontal_sensor_that_begins_to_read_high_is_blamed_and_not_the_plant():
    columns = {"A.ac_power": roof(10), "plant.ghi": roof(1000, 0, since="06-01", share=1.5)}
    found = told(columns, {"A": {"dc_kw": 10}}, days=65, **SPRING)
    assert [episode[:2] for episode in found] == [("plant", "drifting")]


@pytest.mark.parametrize(("start", "minutes"), [("2024-06-01", 60), ("2024-12-01", 30)])
def test_a_plant_with_no_sensor_that_is_dead_from_dawn_has_an_outage(start, minutes):
    usual = roof(10)
    columns = {"A.ac_power": lambda t: usual(t) * (not 10 <= t.day < 20)}
    found = episodes(columns, days=25, site=MUNICH, start=start, minutes=minutes)
    [outage] = [episode for episode in found if episode.kind == "outage"]
    assert clock(outage.detected_at)[3:5] in ("10", "11")
    assert clock(outage.ended_at)[3:5] == "20"


@pytest.mark.parametrize("peers", ["B", "BCD"])
def test_a_roof_that_is_extended_accuses_nobody(peers):
    columns = {f"{name}.ac_power": roof(10) for name in peers}
    columns["A.ac_power"] = roof(10, since="05-15", share=1.4)
    assert faults(columns, days=45, **SPRING) == []


def test_one_of_two_inputs_that_halves_has_not_given_a_string_to_the_other():
    columns = {"A/E.dc_power": roof(5, 30, 90), "A/W.dc_power": roof(5, 30, 270, "05-10", 0.5)}
    assert faults(columns, days=30, **SPRING) == [("A/W", "underperformance")]


def test_an_east_roof_among_south_ones_is_not_weak_from_the_start():
    columns = {f"{name}.ac_power": roof(10, 30, 90 if name == "A" else 180) for name in "ABCDEF"}
    assert faults(columns, {name: {"dc_kw": 10} for name in "ABCDEF"}, days=20, **SPRING) == []


def test_ac_power_that_halves_for_good_is_no_battery():
    columns = {f"{name}.dc_power": producing(10) for name in "ABC"}
    columns |= {f"{name}.ac_power": producing(9.6) for name in "BC"}
    columns["A.ac_power"] = producing(9.6, ("06-08 12", "07", 0.5))
    assert faults(columns, days=11) == [("A", "underperformance")]


@pytest.mark.parametrize(("share", "found"), [(1, []), (0.7, [("A", "underperformance")])])
def test_a_new_lone_roof_whose_clock_is_an_hour_off_its_sensors(share, found):
    steep, flat = roof(4, 60, 120, since="07-30", share=share), plane_light(0, 180)
    columns = {
        "A.ac_power": lambda t: steep(t - timedelta(hours=1)),
        "plant.ghi": lambda t: 1000 * flat[t],
    }
    site = Site(MUNICH.latitude, MUNICH.longitude, UTC, 60, 120)
    every = faults(columns, start="2024-07-10", days=30, minutes=30, site=site)
    assert [fault for fault in every if fault[1] == "underperformance"] == found
