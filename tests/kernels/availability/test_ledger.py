"""Availability from useful hours, downtime and entries, against hand calculations."""

import numpy as np
import pytest

from sunwarden_kernels.availability.categories import CATEGORIES, USUALLY_EXCUSED, Category
from sunwarden_kernels.availability.ledger import Entry, Ledger, Rules, Stretches, UsefulTime
from sunwarden_kernels.availability.sums import added

HOUR = 3600
FLOOD, SERVICE = Category.FORCE_MAJEURE, Category.SCHEDULED_MAINTENANCE


def ledger_of(down, entries=(), shares=(1,), hints=(), is_silent=False, **rules):
    """1,000 useful hours of 10 kWh at 0.1, on two "days". `down` has device, start and end."""
    hours, days = np.arange(1000), np.ones(2)
    table = np.array([shares] * 2, float)
    useful = UsefulTime(
        HOUR * hours, np.full(1000, HOUR), np.full(1000, 10.0), hours // 500, table, days, days / 10
    )
    device, start, end = np.array(down).T
    proposed = Category.INFORMATION_UNAVAILABLE if is_silent else Category.FORCED_OUTAGE
    same = np.full(len(down), is_silent), np.full(len(down), CATEGORIES.index(proposed))
    stretches = Stretches(device, HOUR * start, HOUR * end, table[0, device], *same)
    return Ledger(useful, stretches, entries, hints, Rules(USUALLY_EXCUSED, **rules))


def sums_of(*arguments, shares=(1,), **more):
    ledger = ledger_of(*arguments, shares=shares, **more)
    return added(ledger.sums(np.arange(2), 2, "AB"[: len(shares)]))


def exclusion(start, end, category=FLOOD, devices=(True,), at=0):
    return Entry(np.array(devices), start * HOUR, end * HOUR, category, at, is_exclusion=True)


def confirmation(start, end, category=FLOOD, at=0):
    return Entry(np.array([True]), start * HOUR, end * HOUR, category, at)


@pytest.mark.parametrize("entry", [exclusion, confirmation])
@pytest.mark.parametrize(("removes", "expected"), [(False, 0.98), (True, 900 / 920)])
def test_of_1000_hours_100_are_down_and_80_of_those_excluded(entry, removes, expected):
    sums = sums_of([(0, 450, 550)], [entry(450, 530)], removes_excluded=removes)
    assert sums.time_availability == pytest.approx(expected)
    assert sums.down_hours == {Category.FORCED_OUTAGE: 20, FLOOD: 80}
    assert (sums.short_kwh, sums.lost_kwh, sums.unconfirmed_hours) == (200, 1000, 20)
    assert sums.counted_value == pytest.approx(920 if removes else 1000)


def test_removal_takes_an_exclusions_running_time_too_but_not_a_confirmations():
    down = [(0, 100, 200)]
    for entry, expected in ((exclusion, 800 / 820), (confirmation, 900 / 920)):
        sums = sums_of(down, [entry(0, 180)], removes_excluded=True)
        assert sums.time_availability == pytest.approx(expected)


def test_each_inverter_has_its_own_fraction_and_weighs_by_its_power():
    entries = [exclusion(0, 80, devices=(False, True))]
    sums = sums_of([(1, 0, 100)], entries, shares=(0.75, 0.25), removes_excluded=True)
    assert sums.time_availability == pytest.approx(0.75 + 0.25 * 900 / 920)


@pytest.mark.parametrize(("removes", "expected"), [(False, 0.98), (True, 900 / 920)])
def test_overlapping_exclusions_count_once_and_the_weightier_names_the_time(removes, expected):
    entries = [
        exclusion(0, 60),
        exclusion(40, 80, SERVICE),
        exclusion(0, 90, Category.FORCED_OUTAGE),
    ]
    sums = sums_of([(0, 0, 100)], entries, removes_excluded=removes)
    assert sums.time_availability == pytest.approx(expected)
    assert sums.excused_hours == {FLOOD: 60, SERVICE: 20}


def test_the_last_word_holds():
    fault = confirmation(0, 30, Category.FORCED_OUTAGE, at=2)
    entries = [exclusion(0, 100, at=1), fault, exclusion(20, 30, at=3), confirmation(0, 5, at=4)]
    assert sums_of([(0, 0, 100)], entries).short_hours == 15


def test_a_proposal_excuses_nothing():
    sums = sums_of([(0, 0, 100)], hints=[confirmation(0, 40, SERVICE)])
    assert (sums.time_availability, sums.down_hours[SERVICE]) == (0.9, 40)


def test_maintenance_is_excused_until_each_years_allowance_is_used():
    down, entries = [(0, 0, 30), (0, 100, 110), (0, 600, 610)], [confirmation(0, 999, SERVICE)]
    sums = sums_of(down, entries, allowance=24.5, year_starts=[0, 500 * HOUR])
    assert (sums.excused_hours, sums.short_hours) == ({SERVICE: 34.5}, 15.5)


def test_the_rule_for_missing_data_spares_no_silence_that_was_confirmed_as_a_fault():
    entries = [confirmation(0, 20, Category.FORCED_OUTAGE)]
    sums = sums_of([(0, 0, 100)], entries, is_silent=True, removes_missing=True)
    assert sums.time_availability == pytest.approx(900 / 920)
