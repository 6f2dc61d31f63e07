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
    DAY = "day"
    WEEK = "week"


class Verdict(StrEnum):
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
    mean: Floats
    deviation: Floats

    def quantile(self, indicator: Floats) -> Floats:
        return ndtr((indicator - self.mean) / np.maximum(self.deviation, LEAST_DEVIATION))


def day_end_indicators(sums: Floats, counts: Integers) -> Floats:
    """From sums and counts by day, device and quarter, to means by day, device, window, quarter.

    The days follow one another; one without readings has counts of zero.
    """

    def over_a_week(figures: Floats | Integers) -> Floats:
        running = np.cumsum(figures, axis=0, dtype=np.float64)
        running[DAYS_A_WEEK:] = running[DAYS_A_WEEK:] - running[:-DAYS_A_WEEK]
        return running

    return np.stack([divide(sums, counts), divide(over_a_week(sums), over_a_week(counts))], axis=2)


def monthly_references(indicators: Floats, months: Integers) -> Reference:
    """The mean and standard deviation in each calendar month. Days are the first axis."""
    means, deviations = [], []
    for month in np.unique(months):
        days = indicators[months == month]
        enough = np.count_nonzero(~np.isnan(days), axis=0) > 1
        means.append(np.where(enough, _mean(days), np.nan))
        deviations.append(np.sqrt(_mean((days - means[-1]) ** 2)))
    return Reference(np.array(means), np.array(deviations))


def pooled(monthly: Reference) -> Reference:
    """The global reference of each month, from its peers' references along the second axis."""
    deviation = np.sqrt(_mean(monthly.mean**2 + monthly.deviation**2, axis=1))
    return Reference(np.zeros_like(deviation), deviation)


def over_the_year(monthly: Reference) -> Reference:
    return Reference(_mean(monthly.mean), _mean(monthly.deviation))


def verdict(
    window: Window, global_quantile: float, individual_quantile: float, alert_value: float = 0.85
) -> Verdict | None:
    if np.isnan(global_quantile) or np.isnan(individual_quantile):
        return None
    above = (global_quantile > alert_value, individual_quantile > alert_value)
    return _VERDICTS.get((window, *above), Verdict.NORMAL)


def modules_lost(modules: int, peak: float, best_peers_peak: float) -> float:
    return modules * (1 - peak / best_peers_peak)


def _mean(figures: Floats, axis: int = 0) -> Floats:
    return divide(total(figures, axis), np.count_nonzero(~np.isnan(figures), axis=axis))
