"""The waterfall from budget to actual, and the typical temperature, by hand."""

from datetime import date

import numpy as np
import pytest

from sunwarden_kernels.performance.bridge import Bar, BudgetDays, bridge
from sunwarden_kernels.performance.day_light import day_light, missing_share
from sunwarden_kernels.performance.typical_year import expected_at, first_whole_year

NAN = np.nan


def days(budget, actual, light=NAN, warmth=NAN, missing=0, excluded=0, **lost):
    def each(figure):
        return np.broadcast_to(np.array(figure, float), len(budget))

    figures = map(each, (budget, actual, light, warmth, missing, excluded, 0))
    return BudgetDays(*figures, {Bar(name): each(kwh) for name, kwh in lost.items()})


def told(bars):
    return {bar.value: kwh for bar, kwh in bars.items() if abs(kwh) > 1e-9}


def test_the_example_in_the_docs():
    bars = bridge(days([1000], 860, light=0.9, outages=50), {Bar.OUTAGES: 0.02})
    assert told(bars) == pytest.approx(
        {"irradiation": -100, "outages": -31.633, "rest": -8.367}, abs=1e-3
    )


def test_losses_as_assumed_leave_only_the_weather():
    # 882 is 1000 less 10 % and then 2 %. The weather leaves 1000 × 0.8 × 1.05 = 840.
    measured = days([882], 740.88, light=0.8, warmth=1.05, soiling=84, outages=15.12)
    bars = bridge(measured, {Bar.SOILING: 0.1, Bar.OUTAGES: 0.02})
    assert told(bars) == pytest.approx({"irradiation": -176.4, "temperature": 35.28})


def test_a_day_without_readings_is_missing_as_far_as_no_outage_is_known():
    gap = {"budget": [100] * 3, "actual": [100, NAN, NAN], "missing": [0, 1, 1]}
    bars = bridge(days(**gap, light=[1, NAN, NAN], outages=[0, 0, 100]), {})
    assert told(bars) == pytest.approx({"missing_readings": -100, "outages": -100})


def test_a_loss_that_cannot_be_measured_is_no_gain():
    bars = bridge(days([100], 90), {Bar.DEGRADATION: 0.05})
    assert told(bars) == {"rest": -10}
    assert Bar.IRRADIATION not in bars


def test_a_gap_in_the_light_is_as_clear_as_the_rest_of_its_day():
    clear = np.array([0, 0.5, 1, 0.5, 0])
    light = day_light(np.array([NAN, 0.25, 0.5, NAN, NAN]), clear, hours=2)
    assert light.irradiation == pytest.approx(2)
    assert np.isnan(day_light(np.array([0, 0.25, NAN, NAN, 0]), clear, 2).irradiation)


@pytest.mark.parametrize(
    ("unlogged", "sampled", "kwh", "has_caught_up", "share"),
    [
        (0.25, 75, 75, False, 0.25),
        (0.25, 75, 98, False, 0),
        (0, 100, 98, False, 0),
        (0, 100, 300, True, -2),
        (1, 0, NAN, False, 1),
    ],
)
def test_what_a_counter_made_up_is_not_missing(unlogged, sampled, kwh, has_caught_up, share):
    assert missing_share(unlogged, sampled, kwh, has_caught_up) == pytest.approx(share)


def seasons(count):
    """From 2023 on: 100 days of 1 kWh at 10 °C, and then days of 3 kWh at 40 °C."""
    is_cold = np.arange(count) % 365 < 100
    reference = np.where(is_cold, 1.0, 3.0)
    expected = reference * np.where(is_cold, 1.06, 0.94)
    return np.arange(count) + date(2023, 1, 1).toordinal(), reference, expected


def test_over_its_year_the_typical_temperature_corrects_nothing():
    ordinals, reference, expected = seasons(500)
    year = first_whole_year(ordinals, reference, expected, -0.004)
    assert year.celsius == pytest.approx((100 * 10 + 795 * 40) / 895)
    assert year[1:] == (date(2023, 1, 1), date(2023, 12, 31))
    assert expected_at(year.celsius, 895, expected[:365].sum(), -0.004) == pytest.approx(895)


def test_less_than_a_year_or_one_without_its_summer_gives_no_typical_temperature():
    assert first_whole_year(*seasons(364), -0.004) is None
    ordinals, reference, expected = seasons(400)
    reference[160:220] = NAN
    assert first_whole_year(ordinals, reference, expected, -0.004) is None
