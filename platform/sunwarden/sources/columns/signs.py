"""Finds from the values which way a grid meter, a battery or a tracker counts.

A sign is 1 if the column counts as Sunwarden does, and -1 if it must be inverted.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.columns.series import Series
from sunwarden_kernels.glossary import DAY, HOUR, Quantity

Values = NDArray[np.float64]

# Seconds over which columns are averaged, so that stamps need not agree.
_SPAN = 900
# The right sign leaves at most this share of the wrong one's error, which must itself be at least
# the second share of the flow.
_CLEARLY_LESS, _TELLING_ERROR = 0.35, 0.02
# How far a column must go with, or against, what it is held to: from 0 for not at all to 1.
_AGREEMENT, _MIN_SPANS = 0.6, 3
# Shares of a column's peak: what is next to nothing, and what is plainly something.
_NOTHING, _SOMETHING = 0.02, 0.2
_NIGHT_HOURS, _NOON_HOURS = (23, 0, 1, 2, 3), (11, 12, 13)
# In seconds: the usual solar noon by the clock, and how long the sun is high on either side of it.
_CLOCK_NOON, _HIGH_SUN = 12.5 * HOUR, 2.5 * HOUR
# The share of the load by which meters and conversion losses may miss the balance.
_IMBALANCE = 0.25
# Degrees: the furthest that a tracker turns, and what is plainly not flat.
_MAX_TURN, _TURNED = 85, 5


class Sign(NamedTuple):
    """A sign, and what showed it."""

    factor: int
    evidence: str


@dataclass(frozen=True)
class Course:
    """A column's mean for each span of time that it has readings in, in kW where it is a flow."""

    times: NDArray[np.int64]
    values: Values

    @classmethod
    def of(cls, series: Series, quantity: Quantity, factor: float, step: int) -> Self:
        known = np.isfinite(series.values)
        clock, values = series.clock[known], series.values[known].clip(-1e15, 1e15) * factor
        if quantity.is_counter:
            # A daily reading may be of the day's start or of its end.
            seconds, rises = np.diff(clock), np.diff(values)
            usable = (seconds > 0) & (seconds <= 2 * step) & (rises >= 0) & (step < DAY)
            clock, values = clock[:-1][usable], rises[usable] * HOUR / seconds[usable]
        elif quantity.is_amount:
            values = values * HOUR / step
        span = max(step, _SPAN)
        times, places = np.unique(clock // span * span, return_inverse=True)
        return cls(times, np.bincount(places, values) / np.maximum(np.bincount(places), 1))

    @property
    def hours(self) -> NDArray[np.int64]:
        return self.times % DAY // HOUR

    def at(self, times: NDArray[np.int64]) -> Values:
        """Give its values at these times, with NaN where it has none."""
        values = np.full(len(times), np.nan)
        _, here, there = np.intersect1d(self.times, times, True, return_indices=True)
        values[there] = self.values[here]
        return values

    def with_nights(self, times: NDArray[np.int64]) -> Values:
        """Like `at`, but zero at the hours at which a logger that sleeps writes nothing."""
        lit = self.hours[self.values > _NOTHING * self.values.max(initial=0)]
        values = self.at(times)
        return np.where(np.isnan(values) & ~np.isin(times % DAY // HOUR, lit), 0, values)

    def times_by(self, factor: float) -> "Course":
        return Course(self.times, self.values * factor)


def summed(courses: Sequence[Course]) -> Course:
    """Add courses up. Many loggers leave one direction blank while the other flows."""
    times = reduce(np.union1d, (course.times for course in courses))
    return Course(times, np.nansum([course.at(times) for course in courses], axis=0))


@dataclass
class Site:
    """What a file shows of a site's flows. One whose sign is open is listed with either sign."""

    pv: Course | None = None
    # Whether nothing comes from `pv` at night, as it would if that held a battery's output.
    is_pv_alone: bool = False
    load: Course | None = None
    grids: list[Course] = field(default_factory=list)
    batteries: list[Course] = field(default_factory=list)

    def error(self, grid: Course, battery: Course | None, *, with_load: bool) -> float:
        """Sum by how much the flows miss the load; or else by how much they make it negative."""
        assert self.pv
        used = self.pv.with_nights(grid.times) - grid.values
        used += battery.at(grid.times) if battery else 0
        if with_load and self.load:
            return float(np.nansum(np.abs(used - self.load.at(grid.times))))
        return float(np.nansum(np.maximum(-used, 0)))

    @property
    def is_out_of_balance(self) -> bool:
        if not (self.pv and self.load and self.grids):
            return False
        errors = (
            self.error(grid, battery, with_load=True)
            for grid in self.grids
            for battery in (*self.batteries, None)
        )
        return min(errors) > _IMBALANCE * float(np.abs(self.load.values).sum()) > 0


def grid_sign(grid: Course, site: Site, *, is_local: bool) -> Sign | None:
    """Return the sign that makes export positive, if the values show it."""
    if not site.pv:
        return _by_the_night(grid) if is_local else None
    for with_load in (True, False) if site.load else (False,):

        def error(course: Course, with_load: bool = with_load) -> float:
            # The output may already hold the battery's.
            batteries = (*site.batteries, None)
            return min(site.error(course, each, with_load=with_load) for each in batteries)

        if sign := _better(grid, error):
            return Sign(sign, "the balance with the production")
    sun = site.pv.with_nights(grid.times)
    known = ~np.isnan(sun)
    if known.sum() < _MIN_SPANS or not (np.ptp(sun[known]) and np.ptp(grid.values[known])):
        return None
    likeness = np.corrcoef(sun[known], grid.values[known])[0, 1]
    return Sign(int(np.sign(likeness)), "the production") if abs(likeness) > _AGREEMENT else None


def battery_sign(power: Course, charge: Course | None, site: Site) -> Sign | None:
    """Return the sign that makes discharge positive, if the values show it."""
    if charge and len(charge.times) > _MIN_SPANS:
        falls = Course(charge.times, -np.sign(np.gradient(charge.values))).at(power.times)
        moves = np.abs(np.nan_to_num(falls)) > 0
        flow = np.abs(power.values[moves]).sum()
        agreement = (falls * power.values)[moves].sum() / (flow or 1)
        if moves.sum() >= _MIN_SPANS and abs(agreement) > _AGREEMENT:
            return Sign(int(np.sign(agreement)), "the state of charge")
    if not (site.pv and site.grids and (site.load or site.is_pv_alone)):
        return None
    sign = _better(power, lambda c: min(site.error(g, c, with_load=True) for g in site.grids))
    return Sign(sign, "the balance with the production") if sign else None


def is_behind(battery: Course, output: Course) -> bool:
    """Tell whether an inverter's output holds a battery's: it never falls short of the discharge,
    and is often no more than that."""
    given = output.at(battery.times)
    is_giving = battery.values > max(_NOTHING * np.abs(battery.values).max(initial=0), 0)
    shares = (given / np.where(is_giving, battery.values, 1))[is_giving]
    is_all = (shares > 0.7) & (shares < 1.15)
    return bool(is_all.sum() >= _MIN_SPANS and is_all.mean() > 0.3 and (shares < 0.5).mean() < 0.1)


def share_apart(course: Course, other: Course) -> float:
    """Give the share of a course's size by which it differs from another."""
    apart, size = (
        np.abs(np.abs(course.values) - other.at(course.times)),
        np.abs(course.values).sum(),
    )
    return float(np.nansum(apart) / size) if size and np.isfinite(apart).any() else np.inf


def stops_for_export(consumption: Course, export: Course) -> bool:
    """Tell whether `Consumption` is only the import, which ends as export begins."""
    drawn = consumption.at(export.times)
    is_exporting = export.values > _SOMETHING * export.values.max(initial=0)
    during, besides = drawn[is_exporting], drawn[export.values <= 0]
    during, besides = during[np.isfinite(during)], besides[np.isfinite(besides)]
    return bool(during.size and besides.size and np.median(during) < _NOTHING * besides.mean())


def tracker_scale(
    angles: Sequence[Course], pv: Course | None, *, is_local: bool
) -> tuple[int, int] | None:
    """Return the trackers' sign, and the reading at which they lie flat, if the values show them.

    All are judged together, since a stuck one shows nothing. While the sun is high, and so no
    tracker backtracks, the angle rises from east to west.
    """
    noon = _CLOCK_NOON if is_local else None
    if pv and (pv.values > 0).any():
        turned = np.exp(2j * np.pi * (pv.times % DAY) / DAY) @ pv.values.clip(min=0)
        noon = float(np.angle(turned)) / (2 * np.pi) * DAY
    turns = np.concatenate([np.sign(np.diff(angle.values)) for angle in angles])
    if noon is not None:
        times = np.concatenate([angle.times[1:] for angle in angles])
        turns = turns[np.abs((times - noon + DAY / 2) % DAY - DAY / 2) <= _HIGH_SUN]
    rising, moving = turns.sum(), np.abs(turns).sum()
    # Over the whole day, backtracking takes up some of the turns.
    if moving < _MIN_SPANS or abs(rising) < _AGREEMENT * moving / (2 if noon is None else 1):
        return None
    low, high = np.percentile(np.concatenate([angle.values for angle in angles]), [1, 99])
    for flat in (0, 90, 180):
        is_within = flat - _MAX_TURN <= low and high <= flat + _MAX_TURN
        if is_within and low < flat - _TURNED and high > flat + _TURNED:
            return int(np.sign(rising)), flat
    return None


def _better(course: Course, error: Callable[[Course], float]) -> int | None:
    as_is, inverted = error(course), error(course.times_by(-1))
    less, more = sorted((as_is, inverted))
    if less < _CLEARLY_LESS * more and more > _TELLING_ERROR * np.abs(course.values).sum():
        return 1 if as_is < inverted else -1
    return None


def _by_the_night(grid: Course) -> Sign | None:
    """At night a site imports. With a battery, its meter may only waver about zero."""
    night, noon = (grid.values[np.isin(grid.hours, hours)] for hours in (_NIGHT_HOURS, _NOON_HOURS))
    if not noon.size or night.size < _MIN_SPANS or abs(np.sign(night).mean()) < _AGREEMENT:
        return None
    is_plain = abs(night.mean()) > 2 * _NOTHING * np.abs(grid.values).max()
    if is_plain or night.mean() * noon.mean() < 0:
        return Sign(-int(np.sign(night.mean())), "the nights")
    return None
