"""Each counter here follows a 10 kW inverter, so the true energy of a day is known."""

from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest

from support.detection import faults, run
from support.files import bell, producing

START, STEP = datetime(2024, 6, 1), timedelta(minutes=15)


@cache
def made(steps):
    """The energy in the first so many steps."""
    return sum(10 * bell(START + n * STEP) / 4 for n in range(steps))


def until(moment):
    return made((moment.replace(tzinfo=None) - START) // STEP)


DAY = made(96)


def between(moment, start, end):
    return start <= f"{moment:%d %H:%M}" < end


def since_reset(hour):
    def value(moment):
        reset = (moment - timedelta(hours=hour)).replace(hour=hour, minute=0)
        return until(moment) - until(max(reset.replace(tzinfo=None), START))

    return value


TOTALS = {
    "plain": lambda t: 5000 + until(t),
    "starts at zero": until,
    "too large for float32": lambda t: 987_654_321 + until(t),
    "reads zero at night": lambda t: 0 if t.hour < 5 or t.hour > 20 else 5000 + until(t),
    "sleeps at night": lambda t: None if t.hour < 6 or t.hour > 19 else 5000 + until(t),
    "drops to zero by day": lambda t: 0 if between(t, "02 10:00", "02 12:00") else 5000 + until(t),
    "has a gap": lambda t: None if between(t, "02 10:00", "02 15:00") else 5000 + until(t),
    "stalls": lambda t: (
        5000 + until(t.replace(hour=10, minute=0) if between(t, "02 10:00", "02 15:00") else t)
    ),
    "has a wild reading": lambda t: 5000 + until(t) + 1e6 * between(t, "02 10:00", "02 10:15"),
    "steps back once": lambda t: 5000 + until(t) - 40 * between(t, "02 10:00", "02 10:15"),
    "wraps at 16 bits": lambda t: (65_536 - 120 + until(t)) % 65_536,
    "wraps at 32 bits of Wh": lambda t: (4_294_967.296 - 120 + until(t)) % 4_294_967.296,
    "is replaced by a new one": lambda t: until(t) + (5000 if t.day < 2 else -DAY),
    "is replaced by a used one": lambda t: until(t) + (5000 if t.day < 2 else 90_000),
}
DAILY = {
    "resets at midnight": since_reset(0),
    "resets at 01:00": since_reset(1),
    "resets in the afternoon": since_reset(16),
    "resets on waking": since_reset(6),
    "sleeps at night": lambda t: None if t.hour < 7 or t.hour > 19 else since_reset(0)(t),
    "drops to zero by day": lambda t: (
        0 if between(t, "02 10:00", "02 12:00") else since_reset(0)(t)
    ),
}
COUNTERS = [("energy_total", name, TOTALS[name]) for name in TOTALS]
COUNTERS += [("energy_today", name, DAILY[name]) for name in DAILY]


@pytest.mark.parametrize("figures", [{}, {"A": {"dc_kw": 10}}], ids=["unrated", "rated"])
@pytest.mark.parametrize(
    ("quantity", "name", "counter"), COUNTERS, ids=[f"{q} {n}" for q, n, _ in COUNTERS]
)
def test_each_day_has_its_energy_and_no_fault(quantity, name, counter, figures):
    columns = {f"A.{quantity}": counter, "B.ac_power": producing(10)}
    episodes, outputs = run(columns, figures, days=3)
    # What was made between the last reading before a reset and the reset is never told.
    tolerance = 2.1 if "afternoon" in name else 1e-3
    assert [day.energy_kwh()[1] for day in outputs] == pytest.approx([DAY] * 3, abs=tolerance)
    assert [e for e in episodes if e.kind in ("outage", "underperformance")] == []


def test_a_total_read_once_a_day():
    totals = {1: 100, 2: 150, 3: 0, 4: 260, 5: 300}
    _, outputs = run({"A.energy_total": lambda t: totals[t.day]}, minutes=1440)
    np.testing.assert_array_equal(
        [day.energy_kwh()[1] for day in outputs], [np.nan, 50, np.nan, 110, 40]
    )


def test_a_counter_in_whole_kwh_is_not_out_between_its_ticks():
    columns = {
        f"{name}.energy_total": lambda t, n=n: int(n + until(t) / 4)
        for name, n in (("A", 100), ("B", 200.5))
    }
    assert faults(columns) == []


def test_a_counter_that_stands_still_and_does_not_catch_up_is_an_outage():
    def counter(t):
        stop, restart = t.replace(day=2, hour=10, minute=0), t.replace(day=2, hour=15, minute=0)
        return 5000 + until(t) - (until(min(t, restart)) - until(stop) if t > stop else 0)

    assert faults({"A.energy_total": counter, "B.energy_total": TOTALS["plain"]}) == [
        ("A", "outage")
    ]


@pytest.mark.parametrize("end", ["02 15:00", "04 11:00"])
def test_a_counter_that_catches_up_proves_that_zero_power_lost_nothing(end):
    power = producing(10, ("06-02 10:00", f"06-{end}", 0))
    columns = {"A.ac_power": power, "B.ac_power": producing(10)}
    assert faults(columns) == [("A", "outage")]
    columns["A.energy_total"] = lambda t: 0 if between(t, "02 10:00", end) else 5000 + until(t)
    assert ("A", "outage") not in faults(columns)


def test_daily_energy_that_is_reported_late_is_no_outage():
    late = {3: 0, 4: 0, 5: 180}
    columns = {
        "A.energy": lambda t: late.get(t.day, 60),
        "B.energy": lambda t: 60,
        "C.energy": lambda t: 60,
    }
    assert faults(columns, days=8, minutes=1440) == []


def in_units(counter, kwh):
    return lambda t: counter(t) // kwh * kwh


@pytest.mark.parametrize(("of_total", "of_today"), [(5, 0.01), (0.01, 5)])
def test_the_finer_of_two_counters_is_followed(of_total, of_today):
    columns = {
        "A.energy_total": in_units(TOTALS["plain"], of_total),
        "A.energy_today": in_units(since_reset(0), of_today),
    }
    _, days = run(columns, days=3)
    for outputs in days:
        assert outputs.energy_kwh()[1] == pytest.approx(DAY, abs=0.02)
        assert outputs.values[1, 40] == pytest.approx(10 * bell(START + 40 * STEP), abs=0.05)
        assert outputs.resolution_kwh[1] < 0.2


def test_the_coarser_counter_stands_in_while_the_finer_is_not_logged():
    today = in_units(since_reset(0), 0.01)
    columns = {
        "A.energy_total": in_units(TOTALS["plain"], 1),
        "A.energy_today": lambda t: None if between(t, "02 09:00", "03 00:00") else today(t),
    }
    _, [_, outputs, _] = run(columns, days=3)
    assert (outputs.energy_kwh()[1], outputs.resolution_kwh[1]) == (pytest.approx(DAY, abs=1), 1)
    assert not np.isnan(outputs.values[1, 48])


def rescaled(counter, start, factor, end="99"):
    return lambda t: counter(t) * (factor if between(t, start, end) else 1)


def energies(columns, figures=None, days=4, **options):
    episodes, outputs = run(columns, figures, days=days, **options)
    assert [e for e in episodes if e.kind in ("outage", "underperformance")] == []
    return [day.energy_kwh()[1] for day in outputs]


RATED = {"A": {"dc_kw": 10}}
SIZES = pytest.mark.parametrize("figures", [{}, RATED], ids=["unrated", "rated"])
TODAY = since_reset(0)


@SIZES
@pytest.mark.parametrize("factor", [1000, 10, 0.1, 0.01, 0.001])
@pytest.mark.parametrize("start", ["02 00:00", "02 11:00", "02 23:45"])
def test_a_total_that_changes_its_unit(start, factor, figures):
    columns = {"A.energy_total": rescaled(TOTALS["plain"], start, factor, end="04 09:00")}
    columns["B.ac_power"] = producing(10)
    assert energies(columns, figures) == pytest.approx([DAY] * 4)


def test_a_total_that_changes_its_unit_in_a_gap_or_between_daily_readings():
    total = rescaled(TOTALS["plain"], "02", 0.001)
    _, days = run({"A.energy_total": lambda t: None if t.day == 2 else total(t)}, RATED, days=4)
    assert [day.energy_kwh()[1] for day in days] == pytest.approx([DAY, 2 * DAY, DAY])
    totals = {1: 900, 2: 950, 3: 1.01, 4: 1.05}
    found = energies({"A.energy_total": lambda t: totals[t.day]}, RATED, minutes=1440)
    assert found[1:] == pytest.approx([50, 60, 40])


@pytest.mark.parametrize(
    ("start", "factor", "figures"),
    [
        *(("02 11:00", factor, f) for factor in (1000, 10, 0.1, 0.001) for f in ({}, RATED)),
        *(("02 00:00", factor, RATED) for factor in (1000, 0.001)),
        ("02 00:00", 0.001, {}),
        ("02 00:00", 1000, {"plant": {"dc_kw": 50}}),
        ("02 00:00", 10, RATED),
    ],
)
def test_a_daily_counter_that_changes_its_unit(start, factor, figures):
    columns = {"A.energy_today": rescaled(TODAY, start, factor)}
    assert energies(columns, figures) == pytest.approx([DAY] * 4)


@SIZES
@pytest.mark.parametrize("factor", [10, 0.1])
def test_power_and_a_daily_counter_show_which_of_them_changed_its_unit(factor, figures):
    columns = {"A.energy_today": rescaled(TODAY, "02", factor), "A.ac_power": producing(10)}
    assert energies(columns, figures) == pytest.approx([DAY] * 4)
    columns = {"A.energy_today": TODAY, "A.ac_power": rescaled(producing(10), "02", factor)}
    _, days = run(columns, figures, days=4)
    assert [day.energy_kwh()[1] for day in days] == pytest.approx([DAY] * 4)


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_the_nameplate_shows_that_a_totals_later_unit_is_the_right_one(factor):
    _, days = run({"A.energy_total": rescaled(TOTALS["plain"], "01", factor, "03")}, RATED, days=4)
    assert [day.energy_kwh()[1] for day in days[2:]] == pytest.approx([DAY] * 2)


@pytest.mark.parametrize("figures", [RATED, {"plant": {"dc_kw": 50}}])
def test_a_daily_counter_that_shows_wh_until_it_has_a_kwh(figures):
    columns = {"A.energy_today": lambda t: TODAY(t) * (1000 if TODAY(t) < 1 else 1)}
    assert energies(columns, figures) == pytest.approx([DAY] * 4)


@pytest.mark.parametrize("figures", [{}, {"A": {"dc_kw": 300}}], ids=["unrated", "rated"])
def test_a_daily_counter_that_shows_mwh_from_1000_kwh_on(figures):
    columns = {"A.energy_today": lambda t: 30 * TODAY(t) / (1000 if 30 * TODAY(t) >= 1000 else 1)}
    assert energies(columns, figures) == pytest.approx([30 * DAY] * 4)


@SIZES
def test_a_daily_counter_that_replays_the_afternoon_at_night(figures):
    def counter(t):
        return TODAY(t - timedelta(hours=11 * between(t, "03 00:30", "03 04:00")))

    assert energies({"A.energy_today": counter}, figures) == pytest.approx([DAY] * 4)


@SIZES
def test_a_reset_to_a_thousandth_by_chance_is_no_change_of_unit(figures):
    # It stands at 500 when the new one is first read, at 0.5.
    def total(t):
        return until(t) - DAY + (500 if t.day < 2 else 0.5)

    assert energies({"A.energy_total": total}, figures)[2:] == pytest.approx([DAY] * 2)


@SIZES
@pytest.mark.parametrize("shares", [(1, 0.001, 1), (0.001, 0.001, 1)])
def test_deep_snow_and_its_end_are_no_change_of_unit(shares, figures):
    columns = {"A.energy_today": lambda t: round(TODAY(t) * shares[t.day - 1], 3)}
    _, days = run(columns, figures, days=3)
    expected = [share * DAY for share in shares]
    assert [day.energy_kwh()[1] for day in days] == pytest.approx(expected, abs=0.001)


def with_shares(counter, *shares):
    """A sum of inverters, of which only a share is heard from each of these times on."""
    return lambda t: counter(t) * [1, *(s for at, s in shares if at <= f"{t:%H:%M}")][-1]


@SIZES
@pytest.mark.parametrize(
    "shares",
    [
        pytest.param([("18:30", 5 / 6), ("18:45", 1 / 2), ("19:00", 1 / 6)], id="one by one"),
        pytest.param([("18:30", 0.1)], id="to a tenth"),
        pytest.param([("18:30", 0.05)], id="to a twentieth"),
        pytest.param([("18:15", 0.3), ("18:45", 0.6), ("19:00", 0)], id="one wakes again"),
        pytest.param([("11:00", 0.9), ("13:00", 1)], id="one is unheard at noon"),
        pytest.param([("09:00", 0.5), ("10:00", 1)], id="half are unheard in the morning"),
    ],
)
def test_a_sites_day_total_that_falls_as_inverters_drop_out(shares, figures):
    # From 18:00 the whole site makes 1.5 kWh, of which a part is never told.
    found = energies({"A.energy_today": with_shares(TODAY, *shares)}, figures)
    assert all(DAY - 1.5 < kwh < DAY + 1e-6 for kwh in found), found


def test_a_sites_young_total_that_falls_every_night():
    total = with_shares(lambda t: 100 + until(t), ("00:00", 0.5), ("06:30", 1), ("18:30", 0.5))
    assert energies({"A.energy_total": total}, RATED)[1:] == pytest.approx([DAY] * 3, rel=0.01)


def once_more(counter, start, end="99"):
    return lambda t: counter(t) + DAY * between(t, start, end)


@SIZES
@pytest.mark.parametrize(
    ("quantity", "counter"),
    [
        pytest.param("energy_today", once_more(TODAY, "02 23:45", "03"), id="doubled at its end"),
        pytest.param("energy_today", once_more(TODAY, "02 00:30", "02 06:00"), id="back at night"),
        pytest.param("energy_today", once_more(TODAY, "02 05:45", "02 06:15"), id="back on waking"),
        pytest.param("energy_today", once_more(TODAY, "02 06:00", "03"), id="counted on from"),
        pytest.param("energy_total", once_more(TOTALS["plain"], "02 23:30"), id="added at night"),
        pytest.param("energy_total", once_more(TOTALS["plain"], "03 00:00"), id="added at 00:00"),
        pytest.param("energy_total", once_more(TOTALS["plain"], "03 06:00"), id="added on waking"),
        pytest.param(
            "energy_total", once_more(TOTALS["plain"], "02 23:45", "03 00:30"), id="and taken back"
        ),
    ],
)
def test_a_days_total_that_is_written_twice_counts_once(quantity, counter, figures):
    assert energies({f"A.{quantity}": counter}, figures) == pytest.approx([DAY] * 4, abs=0.1)


@SIZES
def test_a_total_that_is_brought_up_to_date_once_a_day_repeats_nothing(figures):
    columns = {"A.energy_total": lambda t: 5000 + DAY * (t.day + (t.hour >= 22))}
    _, days = run(columns, figures, days=4)
    assert [day.energy_kwh()[1] for day in days] == pytest.approx([DAY] * 4)


def test_a_leap_for_which_there_was_no_power_is_no_energy():
    columns = {
        "A.energy_total": lambda t: 5000 + until(t) + 35 * between(t, "02 22:00", "99"),
        "A.ac_power": producing(10),
    }
    assert energies(columns, RATED) == pytest.approx([DAY] * 4, abs=0.01)


@pytest.mark.parametrize("end", ["04 00:00", "99"], ids=["catches up", "never does"])
def test_power_stands_in_for_a_counter_that_is_stuck(end):
    def total(t):
        return 5000 + (made(96 + 40) if between(t, "02 10:00", end) else until(t))

    columns = {"A.energy_total": total, "A.ac_power": producing(10)}
    assert energies(columns, RATED, days=5) == pytest.approx([DAY] * 5, abs=0.01)
