"""A device that is replaced on the 17th of June: its counters, and its baseline."""

import math
from datetime import date, datetime
from functools import cache

import numpy as np
import pytest

from sunwarden_kernels.detection.checkpoints import from_bytes, to_bytes
from sunwarden_kernels.detection.conditions import Conditions
from sunwarden_kernels.detection.pipeline import detect_day
from sunwarden_kernels.detection.state import DetectorState
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.measurements import ChannelState, Measurements
from support.detection import PORTUGAL, clock, days_of, devices_of
from support.files import bell

DAY = date(2024, 6, 17)
NOON = "06-17 12:00"
REPLACED = {"replaced_on": DAY.toordinal()}


def output(peak, *levels):
    """Each level is a share that holds from a time on. Days differ, as the weather does."""

    def value(t):
        share = [1, *(level for start, level in levels if f"{t:%m-%d %H:%M}" >= start)][-1]
        return peak * bell(t) * share * (0.9 + 0.1 * math.sin(t.day))

    return value


def found(columns, figures, new=REPLACED):
    """The faults, each with its first and last day. `new` are A's figures from that day on."""
    names = [name.rsplit(".", 1)[0] for name in columns]
    before = devices_of(names, figures)
    after = devices_of(names, figures | {"A": figures.get("A", {}) | new})
    state, episodes = DetectorState(), []
    for readings in days_of(columns, before, "2024-06-05", 20, 60):
        devices = after if readings.day >= DAY else before
        result = detect_day(from_bytes(to_bytes(state)), readings, devices, PORTUGAL, Conditions())
        state, episodes = result.state, episodes + result.ended
    return [
        (e.device, e.kind.value, clock(e.started_at)[:5], e.ended_at and clock(e.ended_at)[:5])
        for e in episodes + state.episodes
    ]


def plant(*levels, peers="BC"):
    return {"A.ac_power": output(8, *levels), **{f"{p}.ac_power": output(8) for p in peers}}


def lone(*levels):
    return plant(*levels, peers="") | {"plant.poa_irradiance": output(950)}


SIZED = {name: {"dc_kw": 10} for name in "ABC"}


@pytest.mark.parametrize(
    ("columns", "figures"),
    [
        (plant((NOON, 0.91)), SIZED),
        (plant((NOON, 1.15), peers="B"), SIZED),
        (lone((NOON, 0.91)), {}),
    ],
)
def test_a_worse_or_better_unit_raises_an_alarm_only_if_it_is_not_recorded(columns, figures):
    assert found(columns, figures, {}) != []
    assert found(columns, figures) == []


def test_a_larger_inverter_on_the_same_modules_is_not_weak():
    rated = {name: {"ac_kw": 9} for name in "ABC"}
    assert found(plant(), rated, REPLACED | {"ac_kw": 12, "former_ac_kw": 9}) == []


@pytest.mark.parametrize(
    ("columns", "fault"),
    [
        (plant((NOON, 0.8), peers="B"), ("underperformance", "06-18", None)),
        (lone((NOON, 0.8)), ("underperformance", "06-18", None)),
        (plant((NOON, 0)), ("outage", "06-17", None)),
        # Still within what a new unit may lack, but it has shown that it can do better.
        (plant((NOON, 1.05), ("06-22", 0.92)), ("underperformance", "06-22", None)),
        # The old unit's faults.
        (plant(("06-13", 0), (NOON, 0.95)), ("outage", "06-13", "06-17")),
        (plant(("06-13", 0.7), (NOON, 0.93)), ("underperformance", "06-13", "06-18")),
        (plant(("06-13", 0.7)), ("underperformance", "06-13", None)),
    ],
)
def test_a_real_fault_is_found_and_lasts_as_long_as_the_readings_show_it(columns, fault):
    assert found(columns, {}) == [("A", *fault)]


@cache
def made(t):
    """The kWh since the 15th of June of a device that gives 4 kW from 06:00 to 18:00."""
    return (t.day - 15) * 48 + 4 * min(max(t.hour + t.minute / 60 - 6, 0), 12)


def counter(start, swap="06-17 12:00", back=None, meanwhile=None):
    """The old unit's count until `swap`, and from `back` on the new one's."""
    back = back or swap
    since = made(datetime.fromisoformat(f"2024-{back}"))

    def value(t):
        if (stamp := f"{t:%m-%d %H:%M}") < swap:
            return 50_000 + made(t)
        return start + made(t) - since if stamp >= back else meanwhile

    return value


def energies(column, name="A", minutes=15, **figures):
    columns, state, kwh = {f"{name}.energy_total": column}, ChannelState(), []
    before = devices_of(["A"], {"A": figures})
    after = devices_of(["A"], {"A": figures | REPLACED})
    for readings in days_of(columns, before, "2024-06-15", 7, minutes):
        measured = Measurements(readings, after if readings.day >= DAY else before, PORTUGAL, state)
        kwh.append(measured.kwh[Quantity.ENERGY_TOTAL][before.rows[name]])
        assert not (measured.by_quantity[Quantity.ENERGY_TOTAL].values > 8.1).any()
    assert {each.scale for each in state.counters.values()} == {1}
    return kwh[2:]


@pytest.mark.parametrize("figures", [{}, {"ac_kw": 5}])
@pytest.mark.parametrize(
    ("column", "kwh"),
    [
        # The quarter of an hour between the two units' readings is not known.
        (counter(0), [47, 48, 48, 48, 48]),
        (counter(50_160), [47, 48, 48, 48, 48]),
        # A tenth of the old count, and ten times it, would pass for a change of unit.
        (counter(5_012), [47, 48, 48, 48, 48]),
        (counter(501_200), [47, 48, 48, 48, 48]),
        (counter(50_130, "06-17 00:00"), [48, 48, 48, 48, 48]),
        (counter(900, "06-17 10:00", "06-17 14:00", 0), [31, 48, 48, 48, 48]),
        # The logger repeats the old count for two days. The new one is a little higher.
        (counter(50_300, "06-17 00:00", "06-19 12:00", 50_096), [0, 0, 24, 48, 48]),
    ],
)
def test_a_new_counter_adds_only_what_was_produced(column, kwh, figures):
    assert energies(column, **figures) == pytest.approx(kwh)


def test_a_plants_total_and_daily_totals_are_carried_over_too():
    assert energies(counter(5_012), "plant", ac_kw=5) == pytest.approx([47, 48, 48, 48, 48])
    daily = energies(counter(90_000, "06-17 00:00"), minutes=1440, ac_kw=5)
    np.testing.assert_allclose(daily, [np.nan, 48, 48, 48, 48])
