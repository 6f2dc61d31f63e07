"""Chooses the hours by which ageing is judged. Filters are masks by day and hour."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sunwarden_kernels.arrays import Floats, Mask, divide, row_medians
from sunwarden_kernels.performance.days import HOURS, Hourly
from sunwarden_kernels.performance.degradation import YEAR
from sunwarden_kernels.released_names import keep_released_names

# In kWh/m² of an hour.
MIN_IRRADIATION, MAX_IRRADIATION = 0.2, 1.2
# Output clips if this share of the sunlit hours peaks this close to the top.
PILE_UP, NEAR_THE_TOP = 0.04, 0.985
OUTLIER, DAILY_OUTLIER = 0.3, 0.25
CLEAR_DAY = 0.93
# The correction for temperature is used if this share of the days has it, or this many do.
MOSTLY, LONG_DAYS = 0.8, 700
# A first day is low if it falls short by this share, and by this many standard deviations.
RAMP_UP_SHORTFALL, RAMP_UP_DEVIATIONS = 0.02, 3
# The end of a ramp-up is too slight to be seen, so it is taken to last this much longer.
RAMP_UP_MARGIN = 1.5


class Preset(StrEnum):
    """A set of filters: Sunwarden's own, or those of Ferrari (2021)."""

    STANDARD = "standard"
    FERRARI = "ferrari"


@dataclass(frozen=True)
class History:
    """One device's consecutive days.

    `hours` is (`Hourly`, days, 24), and zero where unknown. The other arrays are (days,).
    """

    days: NDArray[np.datetime64]
    hours: Floats
    # Installed power, or 1 where it is not known.
    size: Floats
    is_daily: Mask
    # The days whose curtailment of known causes has been summed by sample, and so is no loss here.
    has_causes: Mask | None = None


@dataclass(frozen=True)
class Filtered:
    """By day, the energy of the hours that are kept, and what a ratio of 1 would have given."""

    energy: Floats
    expected: Floats
    hours: int
    # How many hours each filter removed, of those that the filters before it left.
    removed: dict[str, int]

    @property
    def index(self) -> Floats:
        return divide(self.energy, self.expected)


def filtered(
    history: History, preset: Preset, by_clear_sky: bool, *, keeps_ramp_up: bool = False
) -> Filtered:
    """Drop the hours that would bias a degradation rate. docs/degradation.md lists the filters.

    Parameters
    ----------
    history : the device's days
    preset : which filters to apply
    by_clear_sky : whether the irradiance is a clear sky's, so that only clear days can be used
    keeps_ramp_up : whether to keep a new plant's low first months

    Returns
    -------
    Measured and expected kWh, each (days,), and the count of hours that each filter removed.
    """
    light, corrected = history.hours[Hourly.LIGHT], history.hours[Hourly.CORRECTED_LIGHT]
    # The correction is worth years of ageing, so either all the days have it or none does.
    is_lit, has_temperature = light.any(axis=1), (corrected != light).any(axis=1)
    corrects = has_temperature.sum() >= min(MOSTLY * is_lit.sum(), LONG_DAYS)
    energy = history.hours[Hourly.KWH]
    expected = (corrected if corrects else light) * history.size[:, None]
    kept, removed = expected > 0, {}
    count, by_hour = int(kept.sum()), ~history.is_daily[:, None]

    def remove(name: str, hours: Mask) -> None:
        removed[name] = int((kept & hours).sum())
        kept[:] &= ~hours

    def daily_index() -> Floats:
        return divide((energy * kept).sum(axis=1), (expected * kept).sum(axis=1))

    if corrects and (is_lit & ~has_temperature).any():
        remove("no temperature", ~has_temperature[:, None])
    if preset is Preset.FERRARI:
        if (limited := history.hours[Hourly.LIMITED] > 0).any():
            remove("curtailment", limited)
        for name, hours in _ferrari(history, energy, expected).items():
            remove(name, hours)
    else:
        dull_days = (light.sum(axis=1) < 5 * MIN_IRRADIATION)[:, None]
        out_of_range = (light < MIN_IRRADIATION) | (light > MAX_IRRADIATION)
        remove("irradiance", np.where(by_hour, out_of_range, dull_days))
        down = history.hours[Hourly.DOWN] > 0
        dead_days = (down.any(axis=1) | (energy.sum(axis=1) <= 0))[:, None]
        remove("outages", np.where(by_hour, down | (energy <= 0), dead_days))
        remove("curtailment", curtailed(history))
    remove("clipping", _bright_enough_to_clip(history) & by_hour)
    if by_clear_sky:
        remove("clouds", ~clear_days(daily_index())[:, None])
    if preset is Preset.STANDARD:
        usual = rolling(daily_index(), 31, 0.5)[:, None]
        odd_hours = np.abs(divide(energy, expected * usual) - 1) > OUTLIER
        odd_days = np.abs(daily_index()[:, None] / usual - 1) > DAILY_OUTLIER
        remove("outliers", np.where(by_hour, odd_hours, odd_days))
        if not keeps_ramp_up:
            remove("commissioning", _commissioning(daily_index())[:, None])
    return Filtered((energy * kept).sum(axis=1), (expected * kept).sum(axis=1), count, removed)


def clipped(history: History) -> Mask:
    """The hours that reach the level at which output piles up, if there is one."""
    peaks = history.hours[Hourly.PEAK_KW] / history.size[:, None]
    sunlit = (
        (history.hours[Hourly.LIGHT] >= MIN_IRRADIATION) & (peaks > 0) & ~history.is_daily[:, None]
    )
    if not sunlit.any():
        return sunlit
    top = sunlit & (peaks >= NEAR_THE_TOP * np.quantile(peaks[sunlit], 0.99))
    # Without a limit, the top hours have the top light too.
    light = history.hours[Hourly.PEAK_LIGHT][top]
    is_plateau = np.quantile(light, 0.9) > 1.05 * np.quantile(light, 0.1)
    return top & (top.sum() >= PILE_UP * sunlit.sum() and is_plateau)


def curtailed(history: History) -> Mask:
    """Mark the curtailed hours, as (days, 24).

    They have a known cause; or are flat, short of the clipping level and well short of the light.
    """
    hours = history.hours
    ratio = divide(hours[Hourly.PEAK_KW], hours[Hourly.PEAK_LIGHT] * history.size[:, None])
    usual = np.median(ratio[ratio > 0]) if (ratio > 0).any() else 0
    held = (hours[Hourly.FLAT] > 0) & (ratio < 0.9 * usual)
    return (hours[Hourly.LIMITED] > 0) | (held & ~clipped(history))


def clear_days(of_clear_sky: Floats) -> Mask:
    """Mark the days whose share of a clear sky's figure is near the best of the month around."""
    return of_clear_sky >= CLEAR_DAY * rolling(of_clear_sky, 31, 0.9)


def rolling(values: Floats, days: int, quantile: float) -> Floats:
    """Take a centred rolling quantile of the known values, over an odd number of `days`."""
    windows = sliding_window_view(np.pad(values, days // 2, constant_values=np.nan), days)
    if quantile == 0.5:
        return row_medians(windows)
    places = np.rint((np.count_nonzero(~np.isnan(windows), axis=1) - 1) * quantile).astype(np.intp)
    return np.sort(windows, axis=1)[np.arange(len(values)), places]


def _commissioning(index: Floats) -> Mask:
    """A new plant's first days, for as long as they mostly fall short of the same a year later."""
    days, first = np.arange(len(index)), int((index > 0).argmax())
    level = rolling(index, 31, 0.75)[first:]
    change = divide(level[:-YEAR], level[YEAR:])
    # Ageing and the weather show in every year's change. The ramp-up is in the first's alone.
    later = change[YEAR if len(change) >= 1.5 * YEAR else YEAR // 2 :]
    if (later := later[later > 0]).size < YEAR // 6:
        return days < 0
    usual = np.median(later)
    deviation = scipy.stats.median_abs_deviation(later, scale="normal")
    min_shortfall = max(RAMP_UP_SHORTFALL, RAMP_UP_DEVIATIONS * float(deviation))
    # Each day has one vote at most, so that a deep fault later on does not take all before it.
    votes = np.clip((usual - change[:YEAR]) / min_shortfall - 1, -1, 1)
    length = np.append(0, np.nancumsum(votes)).argmax()
    return days < first + min(RAMP_UP_MARGIN * length, YEAR)


def _bright_enough_to_clip(history: History) -> Mask:
    """Mark the hours that are bright enough to clip.

    They are chosen by the light and not by the output, so that the same hours go in every year.
    """
    light, top = history.hours[Hourly.PEAK_LIGHT], clipped(history)
    return top | (light >= 0.98 * np.quantile(light[top], 0.03)) if top.any() else top


def _ferrari(history: History, energy: Floats, expected: Floats) -> dict[str, Mask]:
    days, clock = history.days, np.arange(HOURS)
    first_year = (days[0] - np.timedelta64(1, "D")).astype("datetime64[Y]") + np.timedelta64(1, "Y")
    midday = ((clock >= 9) & (clock < 14)) | history.is_daily[:, None]
    ratios = divide(energy, expected)
    usual = np.median(ratios[ratios > 0]) if (ratios > 0).any() else 0
    # Without a nameplate, what is expected is the device's own usual ratio.
    failed = (midday & (ratios < 0.2 * (usual if (history.size == 1).all() else 1))).sum(axis=1) > 0
    sizes, counts = np.unique(history.size, return_counts=True)
    return {
        "first months": (days < first_year)[:, None],
        "hours of the day": ~midday,
        "outages": failed[:, None],
        "changed equipment": (history.size != sizes[counts.argmax()])[:, None],
    }


keep_released_names(__name__)
