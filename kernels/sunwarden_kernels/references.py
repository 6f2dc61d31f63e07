"""From the moving means of the deviations to quantiles and verdicts (Tereso, 2021)."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy.special import ndtr

from sunwarden_kernels.arrays import Floats, Integers, divide, total

DAYS_A_WEEK = 7
# Where a reference never varied, its own mean is the middle and all else is extreme.
LEAST_DEVIATION = 1e-5


class Window(StrEnum):
    """The span of a moving mean."""

    DAY = "day"
    WEEK = "week"


class Verdict(StrEnum):
    """What a device's two quantiles suggest. docs/methods.md has the table."""

    NORMAL = "normal"
    WATCH_THE_WEEK = "watch_the_week"
    BELOW_PEERS_FOR_NOW = "below_peers_for_now"
    SUDDEN_FAULT = "sudden_fault"
    INSPECT = "inspect"
    ALWAYS_BELOW_PEERS = "always_below_peers"
    LASTING_FAULT = "lasting_fault"


# By whether the global quantile, then the individual one, is above the alert value.
_VERDICTS = {
    (Window.DAY, False, True): Verdict.WATCH_THE_WEEK,
    (Window.DAY, True, False): Verdict.BELOW_PEERS_FOR_NOW,
    (Window.DAY, True, True): Verdict.SUDDEN_FAULT,
    (Window.WEEK, False, True): Verdict.INSPECT,
    (Window.WEEK, True, False): Verdict.ALWAYS_BELOW_PEERS,
    (Window.WEEK, True, True): Verdict.LASTING_FAULT,
}


@dataclass(frozen=True)
class Reference:
    """The normal distribution that an indicator is held against, in the indicator's unit.

    `deviation` is its standard deviation.
    """

    mean: Floats
    deviation: Floats

    def quantile(self, indicator: Floats) -> Floats:
        """Give Φ((indicator − mean) / deviation), from 0 to 1. The shapes broadcast."""
        return ndtr((indicator - self.mean) / np.maximum(self.deviation, LEAST_DEVIATION))


def day_end_indicators(sums: Floats, counts: Integers) -> Floats:
    """Give the daily and weekly mean deviations, as they stand at the end of each day.

    Parameters
    ----------
    sums, counts : (days, devices, 4), as from `peers.quarter_sums` with the first two axes swapped.
        The days are consecutive, and one without readings has counts of zero.

    Returns
    -------
    (days, devices, 2, 4), by `Window` and quarter, in the deviations' unit.
    """

    def over_a_week(figures: Floats | Integers) -> Floats:
        running = np.cumsum(figures, axis=0, dtype=np.float64)
        running[DAYS_A_WEEK:] = running[DAYS_A_WEEK:] - running[:-DAYS_A_WEEK]
        return running

    return np.stack([divide(sums, counts), divide(over_a_week(sums), over_a_week(counts))], axis=2)


def monthly_references(indicators: Floats, months: Integers) -> Reference:
    """Give the indicators' mean and standard deviation in each month.

    Parameters
    ----------
    indicators : (days, ...), with NaN for unknown
    months : (days,), a number that the days of one month share

    Returns
    -------
    Arrays of (months, ...), in ascending order of `months`. NaN for a month with under two days.
    """
    means, deviations = [], []
    for month in np.unique(months):
        days = indicators[months == month]
        enough = np.count_nonzero(~np.isnan(days), axis=0) > 1
        means.append(np.where(enough, _mean(days), np.nan))
        deviations.append(np.sqrt(_mean((days - means[-1]) ** 2)))
    return Reference(np.array(means), np.array(deviations))


def pooled(monthly: Reference) -> Reference:
    """Pool the peers' monthly references into the global reference of each month.

    `monthly` has arrays of (months, peers, ...). The result is (months, ...), with a mean of 0 and
    a deviation of √mean(mean² + deviation²).
    """
    deviation = np.sqrt(_mean(monthly.mean**2 + monthly.deviation**2, axis=1))
    return Reference(np.zeros_like(deviation), deviation)


def over_the_year(monthly: Reference) -> Reference:
    """Average references of shape (months, ...) over their months."""
    return Reference(_mean(monthly.mean), _mean(monthly.deviation))


def verdict(
    window: Window, global_quantile: float, individual_quantile: float, alert_value: float = 0.85
) -> Verdict | None:
    """Read a verdict from which of the two quantiles are above the alert value.

    The quantiles run from 0 to 1, and the default of 0.85 is that of Tereso (2021). Returns None if
    either is NaN.
    """
    if np.isnan(global_quantile) or np.isnan(individual_quantile):
        return None
    above = (global_quantile > alert_value, individual_quantile > alert_value)
    return _VERDICTS.get((window, *above), Verdict.NORMAL)


def modules_lost(modules: int, peak: float, best_peers_peak: float) -> float:
    """Estimate how many of a string's modules give nothing (Tereso, 2021).

    The peak outputs of the string and of its best peer are in any one unit.
    """
    return modules * (1 - peak / best_peers_peak)


def _mean(figures: Floats, axis: int = 0) -> Floats:
    return divide(total(figures, axis), np.count_nonzero(~np.isnan(figures), axis=axis))
