"""What a column's values show of it, whatever it is called."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.columns.running_totals import MAX_FALLS, MIN_CHANGES
from sunwarden_kernels.glossary import DAY, HOUR, Quantity

# Shares of the best hour's mean: night, what is plainly more, and the most at dawn and dusk.
_DARK, _NOT_DARK, _TWILIGHT = 0.015, 0.05, 0.6
_SHORTEST_NIGHT_HOURS, _SHORTEST_DAY_HOURS = 4, 5
# The least correlation of the day's course with an arch, and the hours that its middle may be at.
_ARCH_LIKENESS, _NOON = 0.8, (10, 15.5)
# Days that all exceed the one before are a counter's from so many on.
_RISING_DAYS = 6


@dataclass(frozen=True)
class Series:
    """A column's first readings, in order of device and time. `values` has NaN for none.

    `clock` is in seconds, by the file's own clock. If that `is_local`, the sun is high at noon.
    """

    clock: NDArray[np.int64]
    device: NDArray[np.intp]
    values: NDArray[np.float64]
    is_local: bool
    is_daily: bool

    @cached_property
    def energy_quantity(self) -> Quantity | None:
        """Which of the three kinds of energy the values would be. None if they do not show."""
        clock, before, after = self._steps
        counted = (before > 0) & (after > before / 4)
        rises, falls = (counted & (after > before)).sum(), (counted & (after < before)).sum()
        resets = ((before > 0) & (after <= before / 4)).sum()
        if self.is_daily:
            if falls and 2 * (falls + resets) >= rises:
                return Quantity.ENERGY
            is_counter = rises >= _RISING_DAYS and falls < rises * MAX_FALLS and resets * 20 < rises
            return Quantity.ENERGY_TOTAL if is_counter else None
        if 2 * falls >= rises and _is_like_the_sun(self._hourly(self.clock, self.values), False):
            return Quantity.ENERGY
        # A clear morning only rises too.
        if rises < MIN_CHANGES / 2 or falls >= rises * MAX_FALLS or np.ptp(clock) < DAY // 2:
            return None
        nights = np.ptp(clock) / DAY * len(np.unique(self.device))
        starts_anew = resets >= nights / 2 if nights > 1 else before.min() < after.max() / 20
        return Quantity.ENERGY_TODAY if starts_anew else Quantity.ENERGY_TOTAL

    @cached_property
    def follows_the_sun(self) -> bool:
        """Whether there is nothing at night, and an arch by day."""
        return not self.is_daily and _is_like_the_sun(self._course, self.is_local)

    @cached_property
    def runs_at_night(self) -> bool:
        """Whether no night is free of it, as with a load or a grid meter."""
        size = np.abs(self._course)
        if self.is_daily or np.isnan(size).any():
            return False
        nights = sum(np.roll(size, hours) for hours in range(_SHORTEST_NIGHT_HOURS))
        return bool(np.min(nights) / _SHORTEST_NIGHT_HOURS > _NOT_DARK * size.max())

    @cached_property
    def readings(self) -> NDArray[np.float64]:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def negative_share(self) -> float:
        """The share of all its amounts that is below zero."""
        sizes = np.abs(self.readings).clip(max=1e15)
        return float(sizes[self.readings < 0].sum() / (sizes.sum() or 1))

    @property
    def keeps_falling(self) -> bool:
        """Whether it falls, and not only to start anew, too often for a counter."""
        _, before, after = self._steps
        falls = ((after < before) & (after > before / 4)).sum()
        return bool(falls > max((after > before).sum() / 4, 1))

    @property
    def only_creeps_up(self) -> bool:
        """Whether it never falls, and stands far above all that it gains, as a counter does."""
        _, before, after = self._steps
        return bool((after >= before).all() and 0 < self.rise < before.min() / 10)

    @property
    def devices_differ(self) -> bool:
        """Whether several devices give different readings for the same times."""
        known = np.isfinite(self.values)
        order = np.argsort(self.clock[known], kind="stable")
        clock, values = self.clock[known][order], self.values[known][order]
        is_pair = (np.diff(clock) == 0) & (np.diff(self.device[known][order]) != 0)
        return bool((values[1:] != values[:-1])[is_pair].any())

    @property
    def rise(self) -> float:
        """What a counter has counted."""
        _, before, after = self._steps
        return float(np.maximum(after - before, 0)[before > 0].sum())

    @cached_property
    def _steps(self) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]:
        """The time of each reading that has one before it, and the two values."""
        known = ~np.isnan(self.values)
        clock, values = self.clock[known], self.values[known]
        same = np.diff(self.device[known]) == 0
        return clock[1:][same], values[:-1][same], values[1:][same]

    @cached_property
    def _course(self) -> NDArray[np.float64]:
        """The mean for each hour of the day; for a counter, that of its rises."""
        if not (self.energy_quantity and self.energy_quantity.is_counter):
            return self._hourly(self.clock, self.values)
        clock, before, after = self._steps
        return self._hourly(clock, np.maximum(after - before, 0))

    @staticmethod
    def _hourly(clock: NDArray[np.int64], values: NDArray[np.float64]) -> NDArray[np.float64]:
        known = ~np.isnan(values)
        hours = clock[known] % DAY // HOUR
        with np.errstate(all="ignore"):
            return np.bincount(hours, values[known], 24) / np.bincount(hours, minlength=24)


def _is_like_the_sun(hourly: NDArray[np.float64], is_local: bool) -> bool:
    # Many loggers write nothing at night.
    course = np.nan_to_num(hourly, posinf=0, neginf=0)
    if not course.max() > 0 or course.min() < -_NOT_DARK * course.max():
        return False
    peak = int(course.argmax())
    course = np.roll(course / course.max(), 12 - peak)
    first, last = np.flatnonzero(course > _DARK)[[0, -1]]
    day = course[first : last + 1]
    if not _SHORTEST_DAY_HOURS <= len(day) <= 24 - _SHORTEST_NIGHT_HOURS:
        return False
    middle = (np.average(np.arange(first, last + 1), weights=day) + peak - 11.5) % 24
    if max(day[0], day[-1]) > _TWILIGHT or (is_local and not _NOON[0] <= middle <= _NOON[1]):
        return False
    arch = np.sin(np.pi * (np.arange(len(day)) + 0.5) / len(day))
    return bool(np.corrcoef(day, arch)[0, 1] >= _ARCH_LIKENESS)
