"""Energy balances and batteries, by the hand calculation in `support.building`."""

from dataclasses import astuple, replace
from datetime import date
from math import nan

import numpy as np
import pytest

from sunwarden_kernels.batteries import (
    battery_sums,
    capacity_trend,
    round_trip_efficiency,
    usable_capacity,
)
from sunwarden_kernels.flows import energy_balance, power_flows
from sunwarden_kernels.glossary import DAY, Flag, MeterRole
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.measurements import ChannelState, Measurements
from sunwarden_kernels.metering import two_ways
from sunwarden_kernels.outputs import Outputs
from support.building import (
    BATTERY,
    GRID,
    LOAD,
    SUN,
    but,
    charge,
    daily,
    hybrid,
    lifetime,
    today,
    way,
)
from support.detection import PORTUGAL, days_of, devices_of

KINDS = {
    "A": {"dc_kw": 12},
    "A/B": {"kind": Kind.BATTERY, "capacity_kwh": 20},
    "B": {"kind": Kind.BATTERY, "capacity_kwh": 20},
    "G": {"kind": Kind.METER, "role": MeterRole.GRID},
    "L": {"kind": Kind.METER, "role": MeterRole.LOAD},
    "M": {"kind": Kind.METER},
}
AC_SIDE = {"A.ac_power": SUN, "B.battery_power": BATTERY}
EXPORT, IMPORT, DISCHARGE, CHARGE = (way(p, sign) for p in (GRID, BATTERY) for sign in (1, -1))
# In the order of `BalanceSums`.
WHOLE = (80, 16, 44, 48, 20, 16, 36, 80, 32, 48)


def last_day(columns, totals=None, minutes=15, days=2):
    """`totals` are logged once a day."""
    names = [name.rsplit(".", 1)[0] for name in columns | (totals or {})]
    devices, state = devices_of(names, KINDS), ChannelState()
    coarse = {d.day: d for d in days_of(totals or {}, devices, "2024-06-01", days, DAY // 60)}
    fine = {d.day: d for d in days_of(columns, devices, "2024-06-01", days, minutes)}
    for day, readings in (coarse | fine).items():
        series = [s for each in (fine, coarse) if day in each for s in each[day].series]
        measured = Measurements(replace(readings, series=series), devices, PORTUGAL, state)
    return Outputs(measured, devices)


def balance(*given, limit=None, **options):
    return pytest.approx(
        astuple(energy_balance(last_day(*given, **options), limit))[:10], abs=1e-3, nan_ok=True
    )


@pytest.mark.parametrize(
    "meters",
    [
        {"G.ac_power": GRID},
        {"G.ac_power": EXPORT, "G.import_power": IMPORT},
        {"G.ac_power": EXPORT, "G.import_power": way(GRID, -1, -1)},
        {"G.ac_power": GRID, "G.import_energy_total": lifetime(IMPORT)},
        {"G.energy_total": lifetime(EXPORT), "G.import_energy_total": lifetime(IMPORT)},
        {"G.energy_today": today(EXPORT), "G.import_energy_today": today(IMPORT)},
        {"G.energy": way(GRID, 1, 0.25), "G.import_energy": way(GRID, -1, 0.25)},
        {"G.energy": lambda t: GRID(t) / 4},
        {"L.ac_power": LOAD},
        {"L.ac_power": lambda t: -LOAD(t)},
        {"L.ac_power": LOAD, "G.ac_power": GRID},
        {"L.energy_total": lifetime(LOAD), "G.import_power": IMPORT},
        {"L.import_power": LOAD, "G.energy": way(GRID, 1, 0.25)},
        # Counters have the energy of their gaps.
        {
            "G.energy_total": but(lifetime(EXPORT), 6, 13),
            "G.import_energy_today": but(today(IMPORT), 6, 13),
        },
    ],
    ids=", ".join,
)
def test_every_way_of_metering_gives_one_balance(meters):
    assert balance(AC_SIDE | meters) == WHOLE


@pytest.mark.parametrize(
    ("columns", "totals"),
    [
        ({"A.ac_power": hybrid, "A/B.battery_power": BATTERY}, {}),
        ({"A.ac_power": hybrid, "A/B.battery_power": DISCHARGE, "A/B.import_power": CHARGE}, {}),
        ({"A.ac_power": hybrid, "A.energy_today": today(SUN), "A/B.battery_power": BATTERY}, {}),
        ({"A.energy_total": lifetime(hybrid), "A/B.battery_power": BATTERY}, {}),
        ({"A.energy_total": but(lifetime(hybrid), 9, 11), "A/B.battery_power": BATTERY}, {}),
        ({"plant.ac_power": hybrid, "A/B.battery_power": BATTERY}, {}),
        ({"M.ac_power": hybrid, "A.ac_power": hybrid, "A/B.battery_power": BATTERY}, {}),
        ({"plant.ac_power": SUN, "B.battery_power": BATTERY}, {}),
        ({"A.dc_power": SUN, "A/B.battery_power": BATTERY}, {}),
        # A portal's "PV power", which never held the battery.
        ({"A.ac_power": SUN, "A/B.battery_power": BATTERY}, {}),
        ({"A.dc_power": SUN, "A/B.battery_power": BATTERY}, {"A.energy": daily(hybrid)}),
        ({"A/B.battery_power": BATTERY}, {"A.energy": daily(hybrid)}),
        (
            {"A.ac_power": hybrid},
            {"A/B.energy": daily(DISCHARGE), "A/B.import_energy": daily(CHARGE)},
        ),
    ],
    ids=", ".join,
)
def test_pv_is_worked_out_apart_from_a_battery(columns, totals):
    columns = columns | {"G.ac_power": GRID}
    outputs = last_day(columns, totals)
    assert outputs.energy_kwh()[0] == pytest.approx(80, abs=1e-3)
    assert not outputs.measured.frozen
    assert balance(columns, totals) == WHOLE
    if not totals:
        flows = power_flows(outputs)
        at_noon_and_night = np.array([flows.pv, flows.battery, flows.load, flows.grid])[:, [46, 88]]
        assert at_noon_and_night.T.ravel() == pytest.approx([10, -5, 2, 3, 0, 2, 2, 0])


def test_daily_totals_alone_give_a_balance():
    ways = {"A": hybrid, "G": EXPORT, "A/B": DISCHARGE}
    totals = {f"{name}.energy": daily(power) for name, power in ways.items()}
    totals |= {"G.import_energy_total": lifetime(IMPORT), "A/B.import_energy": daily(CHARGE)}
    assert balance({}, totals) == WHOLE
    # They cannot show when the sun and the load met.
    only_load = {"A.energy": daily(SUN), "L.energy": daily(LOAD)}
    assert balance({}, only_load) == (80, nan, nan, 48, *[nan] * 6)


def test_one_direction_alone_gives_only_what_follows_from_it():
    sun = {"A.ac_power": SUN}
    exporting, importing = (way(lambda t: SUN(t) - LOAD(t), sign) for sign in (1, -1))
    assert balance(sun | {"G.ac_power": exporting}) == (80, nan, 64, *[nan] * 3, 16, 80, nan, nan)
    assert balance(sun | {"G.import_power": importing}) == (80, 32, *[nan] * 8)
    # With no export allowed, the load is all the rest.
    held = {"A.ac_power": lambda t: min(SUN(t), 2), "G.import_power": importing}
    assert balance(held, limit=0) == (16, 32, 0, 48, nan, nan, 16, 16, 16, 48)


def test_a_gap_lowers_the_energies_and_is_left_out_of_both_sides_of_a_ratio():
    # From 12 to 16 the sun gave 40 kWh, of which the load took 8.
    no_grid = AC_SIDE | {"G.ac_power": but(GRID, 12, 16)}
    assert balance(no_grid) == (80, 16, 12, 40, 20, 16, 28, 40, 24, 40)
    assert energy_balance(last_day(no_grid)).completeness == pytest.approx(20 / 24)
    no_sun = AC_SIDE | {"A.ac_power": but(SUN, 12, 16), "G.ac_power": GRID}
    assert balance(no_sun) == (40, 16, 44, 40, 20, 16, 28, 40, 24, 40)
    asleep = AC_SIDE | {"A.ac_power": but(but(SUN, 0, 6), 19, 24), "G.ac_power": GRID}
    assert balance(asleep) == WHOLE


def test_a_counter_that_catches_up_after_days_does_not_spoil_the_ratios():
    def silent(column):
        return lambda t: None if t.day == 2 else column(t)

    counters = {"G.energy_total": EXPORT, "G.import_energy_total": IMPORT}
    sums = energy_balance(
        last_day(AC_SIDE | {name: silent(lifetime(p)) for name, p in counters.items()}, days=3)
    )
    assert (sums.export_kwh, sums.own_use_kwh, sums.matched_pv_kwh) == pytest.approx((88, 36, 80))


def test_a_load_may_leap_and_a_daily_counter_may_reset_late():
    def car(t):
        return 11 if t.hour == 2 else 0.1

    def late(t):
        return today(car)(t.replace(hour=(t.hour - 1) % 24))

    for column in ({"L.energy_total": lifetime(car)}, {"L.energy_today": late}):
        assert energy_balance(last_day(column)).load_kwh == pytest.approx(13.3, abs=0.03)


def test_a_meter_that_is_finer_than_the_inverter_keeps_both_ways():
    outputs = last_day({"A.ac_power": SUN}, minutes=60, days=1)
    devices = devices_of(["A", "G"], KINDS)
    [turns] = days_of({"G.ac_power": lambda t: (-1) ** t.minute}, devices, "2024-06-01", 1, 5)
    readings = replace(turns, series=[*turns.series, *outputs.measured.readings.series])
    outputs = Outputs(Measurements(readings, devices, PORTUGAL, ChannelState()), devices)
    sums = energy_balance(outputs)
    assert (outputs.step, sums.import_kwh, sums.export_kwh) == pytest.approx((3600, 12, 12))


def test_charge_from_the_grid_and_losses_at_night_are_no_pv_output():
    def battery(t):
        return -6 if t.hour == 2 else BATTERY(t)

    def inverter(t):
        return -6.3 if t.hour == 2 else 1.9 if t.hour >= 16 else hybrid(t)

    outputs = last_day({"A.ac_power": inverter, "A/B.battery_power": battery})
    assert outputs.energy_kwh()[0] == pytest.approx(80)
    assert not any(series.flags.any() for series in outputs.measured.readings.series)


def test_a_battery_that_only_feeds_its_inverters_standby_is_still_behind_it():
    def battery(t):
        return 0.04 if t.hour < 8 else min(BATTERY(t), 0)

    columns = {"A.ac_power": lambda t: max(SUN(t) + min(battery(t), 0), 0)}
    assert last_day(columns | {"A/B.battery_power": battery}).energy_kwh()[0] == pytest.approx(80)


def test_a_hybrid_is_frozen_only_if_its_battery_stands_still_too():
    def stale(column):
        return lambda t: column(min(t, t.replace(hour=16, minute=0)))

    columns = {"A.ac_power": hybrid, "A/B.battery_power": BATTERY, "A/B.state_of_charge": charge}
    assert not last_day(columns, days=1).measured.frozen
    measured = last_day({name: stale(c) for name, c in columns.items()}, days=1).measured
    assert [series.flags[0, -1] for series in measured.readings.series] == [Flag.FROZEN, 0, 0]


def test_a_battery_with_only_its_state_of_charge_is_estimated_without_losses():
    def inverter(t):
        return hybrid(t) + (8 <= t.hour < 12)

    outputs = last_day({"A.ac_power": inverter, "A/B.state_of_charge": charge})
    ways = two_ways(outputs.measured, 2)
    assert (ways.into.kwh, ways.out.kwh, outputs.energy_kwh()[0]) == pytest.approx((16, 16, 80))
    sums = astuple(battery_sums(outputs.measured, 2, ways))
    # The mean is 10 + 80 * (4 / 2 + 4 + 8 / 2) / 24.
    assert sums == pytest.approx((10, 130 / 3, 90, *[nan] * 5), nan_ok=True)


def test_a_batterys_day_is_counted_between_its_readings_of_charge():
    measured = last_day({"B.battery_power": BATTERY, "B.state_of_charge": charge}).measured
    sums = battery_sums(measured, 1, two_ways(measured, 1))
    # The last reading is at 23:45, with 0.5 kWh, or 2.5 %, still to give.
    assert astuple(sums)[3:] == pytest.approx((20, 15.5, 0.025, 15.5, 0.775))
    assert usable_capacity(2 * sums.swing_kwh, 2 * sums.swing) == pytest.approx(20)
    assert np.isnan(usable_capacity(sums.swing_kwh, sums.swing))


@pytest.mark.parametrize(
    ("given", "efficiency"),
    [
        # At 90 % each way, 100 kWh put in 90. Taking 85 or 95 out of store gives 76.5 or 85.5.
        ((100, 81, 0, 10, 30), 0.81),
        ((100, 76.5, 0.5, 10, 30), 0.81),
        ((100, 85.5, -0.5, 10, 30), 0.81),
        ((5, 4.05, 0, 10, 1), 0.81),
        ((3, 2.43, 0, 10, 1), nan),
        ((50, 40.5, 0, 10, 30), nan),
        ((5, 4.05, nan, 10, 1), nan),
        ((100, 81, nan, 10, 30), 0.81),
        ((100, 120, 0, 10, 30), nan),
        ((100, 81, 0, nan, 30), nan),
    ],
)
def test_round_trip_efficiency(given, efficiency):
    assert round_trip_efficiency(*given) == pytest.approx(efficiency, nan_ok=True)


def test_the_trend_of_capacity_needs_a_year_and_ignores_an_odd_month():
    months = [date(2024 + n // 12, n % 12 + 1, 1) for n in range(14)]
    kwh = [10 - 0.025 * n for n in range(14)]
    kwh[3], kwh[7] = nan, 6
    assert capacity_trend(months, kwh) == pytest.approx(-3)
    assert np.isnan(capacity_trend(months[:11], kwh[:11]))
