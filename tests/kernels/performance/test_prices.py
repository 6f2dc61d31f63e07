"""Prices by the minute, and what a kWh earns at them."""

from datetime import date

import numpy as np
import pytest

from sunwarden_kernels import prices
from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.series import DayReadings, Series

NAN = np.nan


def series(step, values, start=0):
    row = np.array([values], np.float32)
    return Series(Quantity.PRICE, np.array([0]), start, step, row, np.zeros(row.shape, np.uint8))


def test_a_price_holds_for_its_interval_and_the_finer_one_wins():
    hourly, quarters = series(HOUR, [1, NAN, -3]), series(900, [NAN, 7], start=2 * HOUR)
    day = DayReadings(date(1970, 1, 1), 0, DAY, [quarters, hourly])
    by_quarter = prices.by_minute(day)[14::15][:13]
    np.testing.assert_equal(by_quarter, [1] * 4 + [NAN] * 4 + [-3, 7, -3, -3, NAN])
    day.series.append(series(DAY, [5]))
    assert prices.by_minute(day)[[0, 60, -1]].tolist() == [1, 5, 5]


def test_gaps_take_the_tariff_or_else_the_mean():
    market = np.array([-1, NAN, 5])
    assert prices.market_earnings(market, 9).tolist() == [-1, 9, 5]
    assert prices.market_earnings(market, NAN).tolist() == [-1, 2, 5]


@pytest.mark.parametrize(
    ("hours", "paid"),
    [(0, "010001011"), (1, "010001011"), (2, "110001111"), (3, "110001111"), (3.25, "111111111")],
)
def test_a_long_enough_run_of_negative_prices_is_unpaid_as_a_whole(hours, paid):
    market = np.array([-1, 0, -1, -1, -1, NAN, -1, 1, 1]).repeat(60)
    assert prices.tariff_earnings(market, 2, hours)[::60].tolist() == [2 * int(n) for n in paid]


def test_the_mean_between_two_times_goes_by_the_weights():
    quarters = np.array([[10, 20, 40, 80], [1, 3, 0, 0]])
    assert prices.mean_between(quarters) == pytest.approx(17.5, abs=1e-3)
    assert prices.mean_between(quarters, 0, 1200) == pytest.approx(15)
    assert prices.mean_between(quarters, 1800, 9000) == pytest.approx(60)
