"""What looks like a fault and is none, and faults that look like something harmless."""

import random
from datetime import UTC

import pytest

from sunwarden_kernels.glossary import DAY
from sunwarden_kernels.sun import Site, sky_over
from support.detection import faults, told
from support.files import bell, daily, producing

NORTH = Site(52.2, 0, UTC, 30, 180)
WINTER = {"start": "2024-12-01", "site": NORTH, "minutes": 30}


def northern(peak, since="2024-01-01", share=1):
    def value(t):
        day, seconds = divmod(int(t.timestamp()), DAY)
        clear = float(sky_over(NORTH, day * DAY, (day + 1) * DAY, 1800).clear[seconds // 1800])
        return peak * clear * (share if f"{t:%F}" >= since else 1)

    return value


def is_curtailed(t):
    return t.day >= 10 and 8 <= t.hour < 17


def capped(level):
    noise = random.Random(level)
    return lambda t: min(10 * bell(t), level if is_curtailed(t) else 10) * noise.gauss(1, 0.01)


@pytest.mark.parametrize("levels", [(3,), (3, 4, 5)])
def test_unlogged_curtailment_shows_through_noise(levels):
    columns = {f"I{level}.ac_power": capped(level) for level in levels}
    assert faults(columns | {"plant.poa_irradiance": producing(950)}, days=16) == []


def test_one_inverter_on_a_plateau_is_derated():
    columns = {"A.ac_power": capped(4), "B.ac_power": producing(10), "C.ac_power": producing(10)}
    assert faults(columns, days=16) == [("A", "underperformance")]


@pytest.mark.parametrize("level", [0, 3])
def test_an_order_to_every_inverter_is_no_fault_of_the_plant(level):
    columns = {"plant.poa_irradiance": producing(950)}
    for name in "AB":
        columns[f"{name}.ac_power"] = capped(level)
        columns[f"{name}.power_limit"] = lambda t: level if is_curtailed(t) else 12
    assert faults(columns, days=16) == []


def test_a_limit_at_the_rating_hides_no_dead_string():
    columns = {f"A/{n}.dc_current": producing(8) for n in range(4)}
    columns["A/0.dc_current"] = producing(8, ("06-03 11:00", "06-03 14:00", 0))
    columns |= {"A.ac_power": lambda t: min(10 * bell(t), 7), "A.power_limit": lambda t: 7}
    assert faults(columns, {"A": {"ac_kw": 7}}) == [("A/0", "outage")]


def test_a_late_waker_on_a_dull_first_day_is_not_out():
    def output(wakes_at):
        def value(t):
            light = bell(t) * (0.15 if t.day == 1 else 1)
            return 10 * light * (light > wakes_at)

        return value

    assert faults({"A.ac_power": output(0.005), "B.ac_power": output(0.025)}, minutes=5) == []


def test_dead_strings_on_both_inverters_do_not_accuse_the_plant():
    columns = {"plant.poa_irradiance": producing(950)}
    for name in "AB":
        columns[f"{name}.ac_power"] = producing(10, ("06-10", "12", 0.5))
        columns[f"{name}/1.dc_current"] = producing(8, ("06-10", "12", 0))
        columns[f"{name}/2.dc_current"] = producing(8)
    assert faults(columns, days=16) == [("A/1", "outage"), ("B/1", "outage")]


def test_a_dead_string_on_one_inverter_hides_no_loss_on_the_other():
    columns = {f"A/{n}.dc_current": producing(8) for n in range(1, 10)}
    columns |= {f"B/{n}.dc_current": producing(8, ("06-10", "12", 0.92)) for n in range(10)}
    columns["A/0.dc_current"] = producing(8, ("06-10", "12", 0))
    columns["A.ac_power"] = producing(50, ("06-10", "12", 0.9))
    columns["B.ac_power"] = producing(50, ("06-10", "12", 0.92))
    assert sorted(faults(columns, days=16)) == [("A/0", "outage"), ("B", "underperformance")]


@pytest.mark.parametrize("since", ["2024-12-01", "2024-12-08"])
def test_a_steady_loss_under_a_low_sun_is_no_row_shade(since):
    columns = {f"P{n}.ac_power": northern(10) for n in range(4)}
    columns |= {f"{name}.ac_power": northern(10, since, 0.9) for name in "AB"}
    assert faults(columns, days=16, **WINTER) == [(name, "underperformance") for name in "AB"]


def test_snow_that_leaves_inverter_by_inverter():
    columns = {}
    for name, share in zip("ABCD", (0.4, 0.6, 0.8, 1), strict=True):
        columns[f"{name}.ac_power"] = northern(10, "2024-12-08", share)
        columns |= {f"{name}/{n}.dc_current": northern(8, "2024-12-08", share) for n in (1, 2)}
    assert [found[:2] for found in told(columns, days=10, **WINTER)] == [("plant", "snow")]


def test_a_lone_inverter_loses_a_twentieth_with_no_thermometer():
    def warm(t):
        return 10 * bell(t) * (1.04 - 0.1 * bell(t)) * (0.95 if t.day >= 12 else 1)

    columns = {"A.ac_power": warm, "plant.poa_irradiance": producing(900)}
    assert faults(columns, days=17) == []
    assert faults(columns, days=24) == [("A", "underperformance")]


def test_a_logger_with_new_hours_is_not_silent_every_evening():
    def early_to_bed(t):
        return None if t.hour < 6 or t.hour >= (17 if t.day > 8 else 19) else 10 * bell(t)

    found = told({"A.ac_power": early_to_bed, "B.ac_power": early_to_bed}, days=25)
    assert 1 <= len(found) <= 4


def test_the_hour_in_which_an_outage_begins_is_no_second_fault():
    column = daily(northern(10), "11:00", "24:00", 0, ("12-08", "12-09"))
    columns = {"A.ac_power": daily(column, "10:00", "11:00", 0.4, ("12-08", "12-09"))}
    columns |= {f"P{n}.ac_power": northern(10) for n in range(3)}
    assert faults(columns, days=10, **WINTER | {"minutes": 60}) == [("A", "outage")]
