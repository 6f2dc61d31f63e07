import pytest

from sunwarden_kernels.detection.conditions import Shutdown
from support.detection import episodes, faults, told
from support.files import bell, daily, producing

TRIP = ("06-03 10:00", "06-03 13:00", 0)


def test_a_late_start_is_an_outage_each_morning():
    late = daily(producing(10), "00:00", "10:00", 0, ("06-03", "06-05"))
    found = told({"A.ac_power": late, "B.ac_power": producing(10)}, minutes=5)
    assert [(name, end) for name, _, _, _, end in found] == [
        ("A", "06-03 10:00"),
        ("A", "06-04 10:00"),
    ]
    # The peers pass 8 % of their output at 06:20.
    assert all(detected[6:] <= "06:40" for _, _, _, detected, _ in found)


def test_inverters_that_wake_at_different_light_are_healthy():
    columns = {"A.ac_power": lambda t: 10 * bell(t) * (bell(t) > 0.05), "B.ac_power": producing(10)}
    assert faults(columns, days=20, minutes=5) == []


def test_when_most_peers_are_dead_each_is_found():
    columns = {f"{name}.ac_power": producing(10, TRIP) for name in "ABCD"}
    assert faults(columns | {"E.ac_power": producing(10)}) == [(name, "outage") for name in "ABCD"]


def test_an_unlike_device_shows_that_the_sun_is_up():
    figures = {"A": {"tilt": 90, "azimuth": 90}, "B": {"tilt": 25, "azimuth": 180}}
    found = told({"A.ac_power": producing(4, TRIP), "B.ac_power": producing(10)}, figures)
    assert found == [("A", "beside_others", "06-03 10:00", "06-03 10:15", "06-03 13:00")]


@pytest.mark.parametrize("sensor", [{}, {"plant.poa_irradiance": producing(950)}])
def test_a_lone_inverter(sensor):
    [outage] = episodes({"A.ac_power": producing(10, TRIP)} | sensor, minutes=5)
    assert (outage.device, outage.detected_at - outage.started_at) == ("A", 600)
    # The integral of the bell from 10:00 to 13:00 is 2.85 hours.
    assert outage.total_kwh == pytest.approx(28.5, rel=0.1)


def test_an_outage_ends_beside_a_far_larger_peer():
    found = episodes({"A.ac_power": producing(8, TRIP), "B.ac_power": producing(100)})
    [outage] = [episode for episode in found if episode.kind == "outage"]
    assert outage.ended_at - outage.started_at == 3 * 3600


@pytest.mark.parametrize("voltage", [False, True])
def test_unused_inputs_are_mentioned_once_however_many_they_are(voltage):
    def dull(t):
        return 8 * bell(t) * (0.1 if t.day == 1 else 1)

    columns = {f"A/{n}.dc_current": dull for n in (1, 2)}
    columns |= {
        f"A/{n}.dc_current": lambda t: 0.1 * (t.minute % 4) * (bell(t) > 0) for n in (3, 4, 5)
    }
    columns |= {f"A/{n}.dc_voltage": lambda t: 600 for n in range(1, 6) if voltage}
    assert [found[:2] for found in told(columns)] == [(f"A/{n}", "unused_input") for n in (3, 4, 5)]


def test_a_declared_string_and_an_inverter_are_never_unused():
    columns = {"A/1.dc_current": producing(8), "A/2.dc_current": producing(0)}
    columns |= {"A.ac_power": producing(5), "B.ac_power": producing(0)}
    assert sorted(faults(columns, {"A/2": {}})) == [("A/2", "outage"), ("B", "outage")]


def test_a_spike_makes_no_peer_look_dead():
    spike = producing(10, ("06-02 12:00", "06-02 13:00", 500))
    columns = {"A.ac_power": spike, "B.ac_power": producing(10), "C.ac_power": producing(10)}
    assert faults(columns, minutes=60) == []


def test_a_logged_order_to_stop_is_no_outage():
    columns = {f"{name}.ac_power": producing(10, TRIP) for name in "AB"}
    limit = {"plant.power_limit": lambda t: 0 if t.day == 3 and 10 <= t.hour < 13 else 20}
    assert (faults(columns), faults(columns | limit)) == ([("plant", "outage")], [])


def test_only_what_outlasts_a_maintenance_window_is_an_outage():
    # 3 June 2024, from 09:00 to 12:00.
    window = Shutdown(1, 1717405200, 1717416000)
    found = told(
        {"A.ac_power": producing(10, TRIP), "B.ac_power": producing(10)}, shutdowns=[window]
    )
    assert found == [("A", "beside_peers", "06-03 12:00", "06-03 12:15", "06-03 13:00")]


def test_no_ac_power_beside_logged_dc_power_is_an_outage_and_no_battery():
    columns = {f"{name}.dc_power": producing(10) for name in "AB"} | {"A.ac_power": producing(9.6)}
    columns["B.ac_power"] = producing(9.6, ("06-02 10:00", "06-02 12:00", 0))
    assert faults(columns) == [("B", "outage")]
