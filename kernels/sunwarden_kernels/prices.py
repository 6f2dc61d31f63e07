"""Prices by interval, and what a kWh fed into the grid earns at them. Series are by minute."""

import numpy as np
from scipy.ndimage import label

from sunwarden_kernels.arrays import Floats, Integers, fill
from sunwarden_kernels.glossary import DAY, Quantity
from sunwarden_kernels.series import DayReadings, resample

MINUTE, QUARTER = 60, 900
# The weight of a quarter of an hour in which no output is expected: enough to break a tie.
LEAST_WEIGHT = 1e-6


def by_minute(readings: DayReadings) -> Floats:
    """Give a day's prices. Each holds for its whole interval, and a finer one wins."""
    minutes = np.arange(readings.start, readings.end, MINUTE)
    prices = np.full(len(minutes), np.nan)
    of_prices = [series for series in readings.series if series.quantity is Quantity.PRICE]
    for series in sorted(of_prices, key=lambda series: series.step):
        slots = (minutes - series.start) // series.step * (series.step < DAY)
        for values in series.unflagged:
            prices = fill(prices, np.append(values, np.nan)[np.clip(slots, -1, len(values))])
    return prices


def by_sample(minutes: Floats, times: Integers, step: int) -> Floats:
    """Average a day's series over the samples that begin at `times`."""
    return resample(minutes[None], int(times[0]), MINUTE, times, step)[0].astype(np.float64)


def market_earnings(prices: Floats, tariff: float) -> Floats:
    """Give the prices, with the tariff in their gaps, or without a tariff their mean."""
    if np.isnan(tariff) and not np.isnan(prices).all():
        tariff = float(np.nanmean(prices))
    return fill(prices, tariff)


def tariff_earnings(prices: Floats, tariff: float, unpaid_after_hours: float) -> Floats:
    """Give a fixed tariff that is not paid in any run of negative prices of at least that length.

    The whole run is unpaid, and not only its end.
    """
    runs, _ = label(prices < 0)
    is_unpaid = (runs > 0) & (np.bincount(runs)[runs] >= round(unpaid_after_hours * 60))
    return tariff * ~is_unpaid


def mean_between(quarters: Floats, first: float = 0, last: float = np.inf) -> float:
    """Give the weighted mean of a day's values between two of its seconds, or else of all.

    `quarters` is (2, quarters of an hour): the values, then their weights.
    """
    values, weights = quarters.astype(np.float64)
    starts = QUARTER * np.arange(len(values))
    seconds = np.maximum(np.minimum(starts + QUARTER, last) - np.maximum(starts, first), 0)
    weights = np.maximum(weights, LEAST_WEIGHT) * (seconds if seconds.any() else 1)
    return float(np.average(values, weights=weights))
