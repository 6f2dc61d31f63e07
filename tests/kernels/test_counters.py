"""Each counter here follows a 10 kW inverter, so the true energy of a day is known."""

from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest

from support.files import bell, producing
from support.detection import faults, run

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
