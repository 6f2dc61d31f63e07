"""Plans' dates and suggested intervals, by hand and without services."""

from datetime import date, timedelta
from types import SimpleNamespace

import pytest
from pandas import DateOffset

from sunwarden.economics.costs import Costs, CostSettings
from sunwarden.performance.findings import Cleaning, Findings
from sunwarden.work.recurrence import IntervalUnit, Recurrence
from sunwarden.work.suggestions.cleanings import suggest_cleaning
from sunwarden.work.suggestions.services import Experience, Outlook, suggest
from sunwarden.work.suggestions.tasks import SuggestedTask

COSTS = Costs("EUR", 50, 100, CostSettings(), {})
OUTLOOK = Outlook(parts=4, failures_per_year=2, cost_per_failure=1000, has_tariff=True)


@pytest.mark.parametrize("unit", IntervalUnit)
@pytest.mark.parametrize("start", [date(2023, 1, 31), date(2024, 2, 29), date(2023, 8, 30)])
@pytest.mark.parametrize("interval", [1, 5])
def test_dates_agree_with_pandas(unit, start, interval):
    expected = [(start + DateOffset(**{f"{unit}s": n * interval})).date() for n in range(30)]
    dates = Recurrence(start, interval, unit)
    assert dates.between(date(2000, 1, 1), expected[-1]) == expected
    assert [dates.after(day) for day in expected[:-1]] == expected[1:]
    assert [dates.after(day - timedelta(1)) for day in expected] == expected


def test_a_services_interval_weighs_the_catalogue_against_experience():
    # A visit is 100 + 4 h × 50 = 300, and prevents 30 % of 2 × 1,000: √(300 / 600) years.
    found = suggest(SuggestedTask.INVERTER_SERVICE, OUTLOOK, Experience(), COSTS)
    assert (found.interval, found.has_enough_data) == (8, False)
    assert found.best_interval_days == pytest.approx(365 * 0.5**0.5)
    assert "too little to go on" in found.reasoning[-1]

    # 3 failures for 9 expected make 2 × 6/12 = 1 a year. At twice the cost, each is 1,000 × 9/6.
    own = Experience(18, expected=9, failures=3, confirmed=2, priced=3, relative_cost=6)
    found = suggest(SuggestedTask.INVERTER_SERVICE, OUTLOOK, own, COSTS)
    assert (found.interval, found.has_enough_data) == (10, True)
    assert "gives 1 a year here, at 1,500 EUR each" in found.reasoning[2]
    assert "√(300 / 450) years, which is 9.8 months" in found.reasoning[-1]


def test_a_service_that_prevents_nothing_gets_the_longest_interval():
    never = OUTLOOK._replace(failures_per_year=0)
    found = suggest(SuggestedTask.INVERTER_SERVICE, never, Experience(), COSTS)
    assert (found.interval, found.best_interval_days) == (36, None)


def cleaning(cost, tariff, gaps):
    days = [date(2024, 1, 1) + timedelta(gap) for gap in gaps]
    findings = Findings.model_construct(
        soiling_rate=0.002,
        soiling_now=0.02,
        clean_day_kwh=1000,
        cleanings=[Cleaning(day=day, gain=0.05) for day in days],
    )
    plant = SimpleNamespace(currency="EUR", settings=SimpleNamespace(cleaning_cost=cost))
    return suggest_cleaning(plant, findings, tariff)


def test_a_cleanings_interval_follows_the_measured_soiling():
    # √(2 × 250 / (0.002 × 100)) = 50 days, of which 0.02 / 0.002 = 10 have passed.
    found = cleaning(250, 0.1, [0, 90, 180])
    assert (found.interval, found.days_until_due, found.has_enough_data) == (50, 40, True)
    assert "every 30 days on average" in cleaning(250, 0.1, [0, 30, 60]).reasoning[-1]
    assert not cleaning(250, 0.1, [0]).has_enough_data
    unpriced = cleaning(None, 0.1, [0])
    assert (unpriced.interval, "set a cleaning cost" in unpriced.reasoning[-1]) == (None, True)
