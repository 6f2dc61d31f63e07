"""Three estimates of the degradation rate, in % a year with a loss negative.

Soiling, snow and the weather last for weeks, and a day is in the pairs of two years. So the
intervals treat a stretch of the calendar, with all its years, as one observation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Floats, Integers, divide, total
from sunwarden_kernels.performance import _pairs

Days = NDArray[np.datetime64]

YEAR, PAIR_TOLERANCE_DAYS = 365, 8
BLOCK_DAYS, DRAWS, LEAST_PAIRS = 45, 2000, 30
# A month with less than this share of a usual one's light says too little.
THIN_MONTH = 0.2
ONE_DAY, A_YEAR = np.timedelta64(1, "D"), np.timedelta64(12, "M")


@dataclass(frozen=True)
class Estimate:
    """A rate in % a year, with its 95 % interval."""

    rate: float
    low: float
    high: float


@dataclass(frozen=True)
class Pairs:
    """The rates of change, in % a year, between days that are a year apart.

    `places` are the later days' in the calendar, from 0 to 364.
    """

    rates: Floats
    places: Integers


def spans_two_years(days: Days) -> bool:
    """Tell whether ascending days span two years, as 1 January to the next year's end does."""
    return bool(days.size and days[-1] + ONE_DAY >= a_year_on(a_year_on(days[:1]))[0])


def a_year_on(days: Days) -> Days:
    """Give the same dates a year later. 29 February goes to the 28th."""
    months = days.astype("datetime64[M]")
    last = (months + A_YEAR + np.timedelta64(1, "M")).astype("datetime64[D]") - ONE_DAY
    return np.minimum((months + A_YEAR).astype("datetime64[D]") + (days - months), last)


def pairs_of(days: Days, index: Floats) -> Pairs:
    """Pair each day with the nearest one a year, or up to 8 days more, before it, as in RdTools.

    Parameters
    ----------
    days : (days,), ascending `datetime64[D]`
    index : (days,), measured over expected energy. Days at NaN or zero are left out.

    Returns
    -------
    The pairs' rates in % a year, with the index scaled to 1 in the first year.
    """
    days, index = days[index > 0], index[index > 0]
    numbers = days.astype(np.int64)
    earlier = _pairs.pair_up(numbers, a_year_on(days).astype(np.int64), PAIR_TOLERANCE_DAYS)
    later = np.flatnonzero(earlier >= 0)
    if not later.size:
        return Pairs(np.empty(0), later)
    earlier, scale = earlier[later], np.median(index[numbers < numbers[0] + YEAR])
    change = 100 * (index[later] - index[earlier]) / scale
    rates = change * YEAR / (numbers[later] - numbers[earlier])
    return Pairs(rates.astype(np.float64), (numbers[later] % 365.25).astype(np.intp) % YEAR)


def year_on_year(pairs: Pairs, seed: int = 0) -> Estimate | None:
    """Estimate the degradation rate as the median of the pairs' rates.

    Parameters
    ----------
    pairs : as from `pairs_of`
    seed : of the bootstrap that gives the interval

    Returns
    -------
    The rate in % a year, or None with fewer than 30 pairs.

    References
    ----------
    Ferrari (2021).
    """
    if len(pairs.rates) < LEAST_PAIRS:
        return None
    random, rate = np.random.default_rng(seed), float(np.median(pairs.rates))
    blocks = round(YEAR / BLOCK_DAYS)
    medians = in_blocks(pairs, BLOCK_DAYS, random.integers(YEAR, size=(DRAWS, blocks)))
    # So few blocks understate their own spread, as a small sample does.
    spread = np.nanstd(medians) * np.sqrt(blocks / (blocks - 1))
    width = float(spread * scipy.stats.t.ppf(0.975, blocks - 1))
    low, high = np.quantile(one_by_one(pairs.rates, DRAWS, random), [0.025, 0.975])
    return Estimate(rate, min(rate - width, float(low)), max(rate + width, float(high)))


def in_blocks(pairs: Pairs, length: int, starts: Integers) -> Floats:
    """The medians of a circular block bootstrap over the calendar, one for each row of `starts`."""
    order = np.argsort(pairs.rates)
    starts = np.ascontiguousarray(starts % YEAR, np.intp)
    rates, places = pairs.rates[order], pairs.places[order] % YEAR
    return _pairs.resampled_medians(rates, places, starts, length, YEAR)


def one_by_one(rates: Floats, draws: int, random: np.random.Generator) -> Floats:
    """The medians of the plain bootstrap. The middle of n draws has a beta distribution."""
    ordered, count = np.sort(rates), len(rates)
    lower = random.beta((count + 1) // 2, count // 2 + 1, draws)
    upper = lower if count % 2 else lower + (1 - lower) * random.beta(1, count // 2, draws)
    ranks = np.minimum(np.array([lower, upper]) * count, count - 1).astype(np.intp)
    return ordered[ranks].mean(axis=0)


@dataclass(frozen=True)
class Months:
    """Measured and expected kWh, each (years, 12), counted from the `first` month.

    A month with too little light is NaN.
    """

    first: np.datetime64
    energy: Floats
    expected: Floats

    @classmethod
    def of(cls, days: Days, energy: Floats, expected: Floats) -> "Months":
        """Sum daily kWh by month. All three arrays are (days,), and the days ascend."""
        months = days.astype("datetime64[M]")
        first = months[(expected > 0).argmax()]
        numbers = np.maximum((months - first).astype(np.int64), 0)
        length = 12 * (numbers[-1] // 12 + 1)
        sums = np.reshape(
            [np.bincount(numbers, x, length) for x in (energy, expected)], (2, -1, 12)
        )
        enough = (sums[1] > THIN_MONTH * sums[1].max(axis=0)) & (sums[0] > 0)
        return cls(first, *np.where(enough, sums, np.nan))

    @property
    def ratios(self) -> Floats:
        return divide(self.energy, self.expected)

    def ramp_up(self) -> Floats:
        """The first year's monthly ratios over their own mean."""
        ratios = self.ratios[0]
        return divide(ratios, divide(total(ratios), np.count_nonzero(~np.isnan(ratios))))


def by_months(months: Months) -> Estimate | None:
    """Estimate the rate from the slope of the monthly ratio (Ferrari, 2021).

    Each calendar month has its own level, so seasons cancel. Returns None with too few months.
    """
    ratios = months.ratios
    known = ~np.isnan(ratios)
    years = np.where(known, np.arange(len(ratios))[:, None], np.nan)
    mean_year, level = (divide(total(x, 0), known.sum(axis=0)) for x in (years, ratios))
    offset = years - mean_year
    moments = np.nan_to_num([offset * (ratios / level - 1), offset**2]).sum(axis=1)
    # From the mean level to the first year's.
    age = float(np.nansum(years) / max(known.sum(), 1))

    def slope(chosen: Integers) -> float:
        relative = float(divide(*moments[:, chosen].sum(axis=1)))
        return 100 * relative / (1 - relative * age)

    return _jackknife(slope, np.flatnonzero(moments[1] > 0))


def by_years(months: Months) -> Estimate | None:
    """Estimate the rate from the slope of the annual ratio (Ferrari, 2021).

    Only the months that all the years have are used. Returns None with too few of either.
    """
    known = ~np.isnan(months.ratios)
    years = np.flatnonzero(known.sum(axis=1) >= 0.75 * known.sum(axis=1).max())
    if len(years) < 2:
        return None

    def slope(chosen: Integers) -> float:
        cells = np.ix_(years, chosen)
        ratios = divide(months.energy[cells].sum(axis=1), months.expected[cells].sum(axis=1))
        change, start = np.polyfit(years - years[0], ratios, 1)
        return float(100 * change / start)

    return _jackknife(slope, np.flatnonzero(known[years].all(axis=0)))


def _jackknife(estimate: Callable[[Integers], float], months: Integers) -> Estimate | None:
    """Give an estimate its interval, by leaving out two calendar months at a time."""
    blocks = np.unique(months // 2)
    if len(blocks) < 3:
        return None
    rate, without = estimate(months), [estimate(months[months // 2 != block]) for block in blocks]
    width = float(
        np.std(without) * np.sqrt(len(blocks) - 1) * scipy.stats.t.ppf(0.975, len(blocks) - 1)
    )
    return Estimate(rate, rate - width, rate + width)
