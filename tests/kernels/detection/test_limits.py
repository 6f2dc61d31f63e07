"""Export limits, batteries and negative prices."""

from math import sin

import numpy as np
import pytest

from sunwarden_kernels.detection.checkpoints import from_bytes, to_bytes
from sunwarden_kernels.detection.pipeline import detect_day
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.export_limit import held_at_export_limit
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import MeterRole
from support.detection import PORTUGAL, USUAL, clock, days_of, devices_of, episodes, faults, run
from support.files import bell

SIZES = {"A": {"dc_kw": 10, "ac_kw": 10}, "B": {"dc_kw": 10, "ac_kw": 10}}
GRID = {"GRID": {"kind": Kind.METER, "role": MeterRole.GRID}}
BATTERY = {"BAT": {"kind": Kind.BATTERY, "capacity_kwh": 10}}
SENSOR = {"plant.poa_irradiance": lambda t: 1000 * bell(t)}


def limited(kw):
    return SIZES | {"plant": {"export_limit_kw": kw}}


def load(t):
    return 5 + 1.5 * sin(t.timestamp() / 2000)


def in_turn(health=lambda t: 1):
    """Under zero export, B is throttled first."""
    return {
        "A.ac_power": lambda t: min(9 * bell(t), load(t)),
        "B.ac_power": lambda t: min(9 * bell(t) * health(t), max(load(t) - 9 * bell(t), 0)),
    }


def with_meter(columns, demand=load):
    powers = [f for name, f in columns.items() if name.endswith("_power")]
    return columns | {"GRID.ac_power": lambda t: sum(f(t) for f in powers) - demand(t)}


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("is_metered", [True, False])
def test_only_a_dead_inverter_is_out_under_zero_export(minutes, is_metered):
    columns = in_turn(lambda t: t.day < 5) | SENSOR
    columns = with_meter(columns) if is_metered else columns
    [outage] = episodes(columns, limited(0) | GRID, days=6, minutes=minutes)
    assert (outage.device, outage.kind, clock(outage.started_at)[:5]) == ("B", "outage", "06-05")
    # Free, it would give about 70 kWh a day. The site wanted it only at dawn and dusk.
    assert 0 < outage.total_kwh < 20


def test_a_weak_inverter_is_found_where_all_are_throttled_alike():
    def share(own):
        def weak(t):
            return 0.7 if t.day > 8 else 1

        return lambda t: min(9 * bell(t), load(t) / (1 + weak(t))) * (1 if own else weak(t))

    columns = {"A.ac_power": share(True), "B.ac_power": share(False)}
    assert faults(columns, limited(0), days=12) == [("B", "underperformance")]


def test_a_site_without_a_meter_may_have_no_load_at_weekends():
    def output(is_off):
        return {"A.ac_power": lambda t: 0 if is_off(t) else min(9 * bell(t), load(t))} | SENSOR

    options = {"start": "2024-06-03", "days": 14}
    assert faults(output(lambda t: t.weekday() > 4), limited(0), **options) == []
    assert faults(output(lambda t: t.day == 12), limited(0), **options) == [("A", "outage")]


def test_the_held_samples_are_those_above_the_limit():
    columns = {"A.ac_power": lambda t: min(9 * bell(t), 6)} | SENSOR
    [outputs] = run(columns, limited(6), days=1)[1]
    held, possible = held_at_export_limit(outputs, 6), 9 * outputs.irradiance()
    assert held[possible > 6].all()
    assert not held[possible < 5.5].any()
    assert not held_at_export_limit(outputs, None).any()


@pytest.mark.parametrize(("rating", "suspected"), [(10, 6), (6, None)])
def test_a_ceiling_under_the_rating_is_a_limit_and_clipping_is_not(rating, suspected):
    devices, state = devices_of(["A"], {"A": {"dc_kw": 10, "ac_kw": rating}}), DetectorState()
    for day in days_of({"A.ac_power": lambda t: min(9 * bell(t), 6)}, devices, "2024-06-01", 3, 15):
        state = from_bytes(to_bytes(detect_day(state, day, devices, PORTUGAL, USUAL).state))
    assert (state.limits.suspected_kw, state.episodes) == (suspected, [])


def test_a_stop_at_a_negative_price_is_no_outage_unless_it_lasts_or_is_one_alone():
    def stopping(until):
        return lambda t: 0 if "06-03 11:15" <= f"{t:%m-%d %H:%M}" < until else 9 * bell(t)

    price = {"plant.price": lambda t: -0.01 if t.day == 3 and 11 <= t.hour < 14 else 0.08} | SENSOR

    def found(a, b):
        return faults(price | {"A.ac_power": stopping(a), "B.ac_power": stopping(b)}, SIZES)

    assert found("06-03 14:15", "06-03 14:15") == []
    assert found("06-03 14:15", "06-04 12:00") == [("B", "outage")]
    assert found("", "06-03 14:15") == [("B", "outage")]


def battery_site(logged, is_resting, resting_at=40, sun=9):
    """It stores 8 kWh from 10:00 to 14:00, and gives them back from 19:00 to 23:00."""

    def power(t):
        return 0 if is_resting(t) else 2 * ((19 <= t.hour < 23) - (10 <= t.hour < 14))

    def charge(t):
        stored = np.interp(t.hour + t.minute / 60, (10, 14, 19, 23), (10, 90, 90, 10))
        return resting_at if is_resting(t) else stored

    pv = {"A.ac_power": lambda t: sun * bell(t)}
    grid = {"GRID.ac_power": lambda t: sun * bell(t) + power(t) - load(t) / 2}
    channels = {"battery_power": power, "state_of_charge": charge}
    return pv | grid | {f"BAT.{logged}": channels[logged]}


@pytest.mark.parametrize("logged", ["battery_power", "state_of_charge"])
@pytest.mark.parametrize("is_metered", [True, False])
def test_a_battery_that_rests_beside_work_has_stopped(logged, is_metered):
    columns = battery_site(logged, lambda t: 5 <= t.day < 9)
    if not is_metered:
        del columns["GRID.ac_power"]
    [found] = episodes(columns, SIZES | GRID | BATTERY, days=10)
    assert (found.device, found.kind) == ("BAT", "battery")
    assert (clock(found.started_at)[:5], clock(found.ended_at)[:8]) == ("06-05", "06-09 10")
    # Four days of 85 % of its capacity, or of the 8 kWh that it used to store.
    assert found.total_kwh == pytest.approx(4 * 0.85 * (10 if is_metered else 8))


@pytest.mark.parametrize(("percent", "sun"), [(5, 1), (30, 1), (100, 9)])
def test_a_battery_may_stay_empty_or_at_its_reserve(percent, sun):
    columns = battery_site("state_of_charge", lambda t: True, percent, sun)
    assert faults(columns, SIZES | GRID | BATTERY, days=6) == []


def test_without_a_meter_a_full_battery_has_stopped_after_more_than_a_week():
    def found(days):
        columns = battery_site("state_of_charge", lambda t: 5 <= t.day < 5 + days, resting_at=100)
        del columns["GRID.ac_power"]
        return faults(columns, SIZES | BATTERY, days=14, minutes=60)

    assert (found(7), found(8)) == ([], [("BAT", "battery")])


def unheard(column, is_silent):
    return lambda t: np.nan if is_silent(t) else column(t)


@pytest.mark.parametrize("logged", ["battery_power", "state_of_charge"])
@pytest.mark.parametrize("parent", [0, 1])
def test_a_battery_is_silent_unless_it_sleeps_by_habit_or_with_its_inverter(logged, parent):
    def found(is_silent, *names):
        columns = battery_site(logged, lambda t: False)
        columns |= {name: unheard(columns[name], is_silent) for name in (f"BAT.{logged}", *names)}
        figures = SIZES | GRID | {"BAT": BATTERY["BAT"] | {"parent": parent}}
        return [e for e in faults(columns, figures, days=7, minutes=60) if e[1] == "no_data"]

    assert found(lambda t: t.day in (5, 6)) == [("BAT", "no_data")]
    assert found(lambda t: t.day in (5, 6) or 14 <= t.hour < 19) == []
    assert found(lambda t: t.day == 5, "A.ac_power", "GRID.ac_power") == [("plant", "no_data")]
    if parent:
        assert found(lambda t: t.day == 5, "A.ac_power") == [("A", "no_data")]


def test_a_meters_offset_is_no_loss_of_a_throttled_string():
    def given(t):
        return min(4.5 * bell(t), load(t) / 15)

    def found(shortfall):
        strings = {"A/S1": lambda t: max(given(t) - shortfall * (t.day > 10), 0)}
        strings |= {"A/S2": given, "A/S3": given}
        columns = {f"{name}.dc_power": power for name, power in strings.items()}
        figures = {name: {"dc_kw": 5} for name in strings} | {"plant": {"export_limit_kw": 0}}
        return faults(columns, figures, days=15, minutes=30)

    # Of about 0.33 kW, the first is 15 %. But it is only 1 % of the rating.
    assert (found(0.05), found(0.15)) == ([], [("A/S1", "underperformance")])
