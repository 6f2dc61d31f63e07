"""Soiling, from the daily performance index's sawtooth: a slow fall, then a sudden cleaning."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from sunwarden_kernels.arrays import Floats, divide, row_medians

WINDOW_DAYS, LEAST_DAYS = 7, 10
# A cleaning gains at least this, and this many times the noise of such a gain.
LEAST_GAIN, CERTAINTY, FAINT = 0.012, 4.5, 2.5
# Faster than this a day is a fault, or snow.
FASTEST = 0.015
LONGEST_FIT = 400


@dataclass(frozen=True)
class Soiling:
    """A device's soiling and its cleanings.

    `kept` is each day's share of the clean output. A cleaning is a place in the index, and the
    share that it gained.
    """

    kept: Floats
    cleanings: list[tuple[int, float]]
    # The usual loss of a dry day, as a share; NaN if no soiling was seen.
    daily_rate: float


def soiling_of(index: Floats) -> Soiling:
    """Find soiling and cleanings in a daily performance index.

    Only a fall beside a cleaning counts, so that no season passes for dirt.

    Parameters
    ----------
    index : (days,), measured over expected energy on consecutive days, with NaN for unknown
    """
    kept, events = np.ones(len(index)), _cleanings(index)
    rates, lengths, gains = [], [], dict(events)
    for first, last in pairwise([0, *gains, len(index)]) if events else ():
        days = first + np.flatnonzero(~np.isnan(index[first:last]))
        if len(days) < LEAST_DAYS:
            continue
        days = days[:: len(days) // LONGEST_FIT + 1]
        slope, start, _, at_most = scipy.stats.theilslopes(index[days], days - first, 0.99)
        rate = -slope / start
        # A cleaning cannot have removed much less than was there.
        max_loss = 2 * gains.get(last, np.inf)
        if at_most < 0 < rate < FASTEST and rate * (last - first) < max(max_loss, 0):
            kept[first:last] = np.maximum(1 - rate * np.arange(last - first), 0.5)
            rates.append(rate)
            lengths.append(last - first)
    real = [(day, gain) for day, gain in events if kept[day - 1] < 1]
    return Soiling(kept, real, float(np.average(rates, weights=lengths)) if rates else np.nan)


def best_interval_days(daily_rate: float, clean_day_value: float, cost: float) -> float:
    """Give the days between cleanings at which dirt and cleaning together cost least.

    Dirt costs rate × value × days² / 2 between cleanings. `daily_rate` is the share lost each day.
    A clean day's revenue and the `cost` of a cleaning are in one currency.
    """
    return float(np.sqrt(divide(2 * cost, daily_rate * clean_day_value)))


def _cleanings(index: Floats) -> list[tuple[int, float]]:
    """Find the sudden rises of the index, each as its day and its gain."""
    days = np.flatnonzero(index > 0)
    if len(days) < 4 * WINDOW_DAYS:
        return []
    windows = sliding_window_view(np.log(index[days]), WINDOW_DAYS)
    gains, sharpness = _steps(row_medians(windows)), _steps(windows.mean(axis=1))
    noise = 1.48 * np.median(np.abs(gains))

    def peaks(certainty: float) -> list[int]:
        chosen: list[int] = []
        places = np.flatnonzero(gains > max(LEAST_GAIN, certainty * noise))
        for place in sorted(places, key=lambda p: -sharpness[p]):
            if all(abs(place - other) > WINDOW_DAYS for other in chosen):
                chosen.append(int(place))
        return sorted(chosen)

    # A line through cleanings that were missed is far too flat. So fainter ones count, once certain
    # ones have shown that the plant gets dirty. One or two may be repairs.
    certain = peaks(CERTAINTY)
    chosen = peaks(FAINT) if len(certain) > 2 else certain
    return [(int(days[place + WINDOW_DAYS]), float(np.expm1(gains[place]))) for place in chosen]


def _steps(levels: Floats) -> Floats:
    """From each window to the next, beyond the usual fall."""
    steps = levels[WINDOW_DAYS:] - levels[:-WINDOW_DAYS]
    return steps - np.median(steps)
