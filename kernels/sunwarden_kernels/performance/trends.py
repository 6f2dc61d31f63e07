"""All that a device's whole history tells: its ageing, its soiling, and what each day lost."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise, starmap

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill
from sunwarden_kernels.performance import degradation
from sunwarden_kernels.performance.days import Hourly
from sunwarden_kernels.performance.degradation import Days, Estimate, Months, Pairs
from sunwarden_kernels.performance.filters import (
    Filtered,
    History,
    Preset,
    clear_days,
    clipped,
    curtailed,
    filtered,
    rolling,
)
from sunwarden_kernels.performance.plane import SourceKind
from sunwarden_kernels.performance.soiling import Soiling, soiling_of

# The rows of `Trend.losses`.
LOSSES = ("design", "degradation", "soiling", "clipping", "curtailment")
# In % a year. The atmosphere itself changes by less.
DRIFTING = 0.5


@dataclass(frozen=True)
class Trend:
    """A device's degradation rates, soiling and losses. Rates are None under two years."""

    filtered: Filtered
    months: Months
    pairs: Pairs
    has_two_years: bool
    year_on_year: Estimate | None
    monthly_pr: Estimate | None
    annual_pr: Estimate | None
    # The sensor's own rate against a clear sky.
    sensor_drift: Estimate | None
    soiling: Soiling
    # In kWh, by cause and day.
    losses: Floats

    @property
    def sensor_has_drifted(self) -> bool:
        """Whether the irradiance sensor has drifted, and so biases the rates.

        Clearer air lifts a sensor against a clear sky too, but it lifts the plant with it.
        """
        drift, rate = self.sensor_drift, self.year_on_year
        if not (drift and rate):
            return False
        if drift.rate > 0:
            return drift.low > DRIFTING and drift.rate + rate.rate < drift.rate / 2
        # Modules do not improve, so a plant that gains on a falling sensor settles a doubt.
        return drift.rate < -DRIFTING and (drift.high < 0 or rate.low > DRIFTING)


def trend_of(
    history: History,
    preset: Preset,
    source: SourceKind,
    faults: Floats | float = 0,
    known_rate: Estimate | None = None,
    restarts: Sequence[date] = (),
) -> Trend:
    """Work out a device's degradation, soiling and losses from its whole history.

    Parameters
    ----------
    history : the device's days
    preset : which filters to apply
    source : where the history's irradiance came from
    faults : (days,) or one figure, what alarms say each day lost, over what it gave
    known_rate : a rate from a longer history, to use in the losses in place of this one's
    restarts : the days on which a unit was replaced. No rate compares days across one.

    Returns
    -------
    Rates in % a year with a loss negative, and losses in kWh as (`LOSSES`, days).

    References
    ----------
    Ferrari (2021).
    """
    chosen = filtered(history, preset, source is SourceKind.CLEAR_SKY)
    days, index = history.days, chosen.index
    stretches = _stretches(days, restarts)
    levels = (_clean_level(index[s]) if preset is Preset.STANDARD else index[s] for s in stretches)
    parts = [degradation.pairs_of(days[s], x) for s, x in zip(stretches, levels, strict=True)]
    pairs = Pairs(np.hstack([p.rates for p in parts]), np.hstack([p.places for p in parts]))
    longest = max(stretches, key=lambda stretch: len(days[stretch]))
    months = Months.of(days[longest], chosen.energy[longest], chosen.expected[longest])
    is_unbroken = degradation.spans_two_years(days[longest])
    # Two years give a year of pairs, and so must shorter stretches together.
    paired_days = sum(max(len(days[stretch]) - degradation.YEAR, 0) for stretch in stretches)
    is_long = is_unbroken or (len(stretches) > 1 and paired_days >= degradation.YEAR)
    rate = degradation.year_on_year(pairs) if is_long else None
    is_sensor = source in (SourceKind.PLANE_SENSOR, SourceKind.HORIZONTAL_SENSOR)
    years = np.arange(len(days)) / degradation.YEAR
    ageing = known_rate or rate
    aged = np.maximum(1 + min(ageing.rate if ageing else 0, 0) / 100 * years, 0.1)
    # The rates leave out a ramp-up, which the monthly index and the losses must show.
    whole = filtered(history, Preset.STANDARD, source is SourceKind.CLEAR_SKY, keeps_ramp_up=True)
    dirty = whole.index if preset is Preset.STANDARD else index
    soiling = soiling_of(dirty / aged if source is not SourceKind.CLEAR_SKY else index * np.nan)
    return Trend(
        chosen,
        Months.of(days, whole.energy, whole.expected),
        pairs,
        is_long,
        rate,
        degradation.by_months(months) if is_unbroken else None,
        degradation.by_years(months) if is_unbroken else None,
        _drift(history) if is_long and is_sensor else None,
        soiling,
        _losses(history, _without_faults(history, whole.index, faults), aged, soiling.kept),
    )


def _stretches(days: Days, restarts: Sequence[date]) -> list[slice]:
    places = np.searchsorted(days, np.array(restarts, "datetime64[D]")).tolist()
    return list(starmap(slice, pairwise(sorted({0, *places, len(days)}))))


def _clean_level(index: Floats) -> Floats:
    """Dirt, snow and faults only ever lower output, so a month's better days show the modules."""
    return np.where(index > 0, rolling(index, 31, 0.75), np.nan)


def _without_faults(history: History, index: Floats, faults: Floats | float) -> Floats:
    """A lasting fault must not pass for design. An outage's loss is of the unfiltered day."""
    energy, light = (history.hours[row].sum(axis=1) for row in (Hourly.KWH, Hourly.CORRECTED_LIGHT))
    was_out = history.hours[Hourly.DOWN].any(axis=1)
    return np.where(was_out, divide(energy, light * history.size), index) * (1 + faults)


def _drift(history: History) -> Estimate | None:
    light, clear = (history.hours[row].sum(axis=1) for row in (Hourly.LIGHT, Hourly.CLEAR_LIGHT))
    share = divide(light, clear * (clear > 1))
    pairs = degradation.pairs_of(history.days, np.where(clear_days(share), share, np.nan))
    return degradation.year_on_year(pairs)


def _losses(history: History, index: Floats, aged: Floats, clean: Floats) -> Floats:
    """`design` is what the device lost to optics, wiring and conversion when new and clean."""
    new = (index / aged / clean)[index > 0][: degradation.YEAR]
    level = float(np.median(new)) if new.size else np.nan
    by_hour = history.hours[Hourly.CORRECTED_LIGHT] * history.size[:, None]
    shortfall = by_hour * (level * aged * clean)[:, None] - history.hours[Hourly.KWH]
    expected, was_up = by_hour.sum(axis=1), history.hours[Hourly.DOWN] == 0

    def held_back(hours: Mask) -> Floats:
        return np.where(hours & was_up, np.maximum(shortfall, 0), 0).sum(axis=1)

    curtailment = unsummed = curtailed(history)
    if history.has_causes is not None:
        unsummed = curtailment & ~(
            history.has_causes[:, None] & (history.hours[Hourly.LIMITED] > 0)
        )
    losses = [
        expected * (1 - level),
        expected * level * (1 - aged),
        expected * level * aged * (1 - clean),
        held_back(clipped(history) & ~curtailment),
        held_back(unsummed),
    ]
    return fill(np.array(losses, np.float32), 0)
