"""Gives each sample of a plant's downtime its category, and sums it up under a contract's rules."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, fill, finite_or_none
from sunwarden_kernels.availability.categories import CATEGORIES, Category
from sunwarden_kernels.availability.sums import Sums
from sunwarden_kernels.glossary import HOUR

NONE = -1


@dataclass(frozen=True)
class UsefulTime:
    """A plant's samples above the irradiance threshold, in the order of time.

    `day` is each one's place among the days, and `kwh` its energy with nothing down. `shares` is
    (days, devices), and `dc_kw` and `price` are by day.
    """

    start: Integers
    seconds: Integers
    kwh: Floats
    day: Integers
    shares: Floats
    dc_kw: Floats
    price: Floats

    @cached_property
    def middle(self) -> Integers:
        """A sample belongs to the span that its middle is in."""
        return self.start + self.seconds // 2

    @cached_property
    def hours(self) -> Floats:
        return self.seconds / HOUR

    def within(self, start: Integers, end: Integers) -> tuple[Integers, Integers]:
        """List the samples of many spans: each one's span, and its place."""
        first = np.searchsorted(self.middle, start)
        counts = np.searchsorted(self.middle, end) - first
        span = np.repeat(np.arange(len(first)), counts)
        return span, np.arange(counts.sum()) + (first - np.cumsum(counts) + counts)[span]


@dataclass(frozen=True)
class Stretches:
    """Downtime, with a row for each stretch. `weight` is the share of the plant that is down."""

    device: Integers
    start: Integers
    end: Integers
    weight: Floats
    is_silent: Mask
    # A place in `CATEGORIES`.
    proposed: Integers


@dataclass(frozen=True)
class Entry:
    """A category for some devices from `start` to `end`, in epoch seconds.

    An exclusion also covers the time in which they ran. A confirmation is only about downtime.
    """

    devices: Mask
    start: float
    end: float
    category: Category
    entered_at: float = 0
    is_exclusion: bool = False


@dataclass(frozen=True)
class Rules:
    """What a contract excuses, and how. `allowance` is of scheduled maintenance, in hours a year.

    `year_starts` are epoch seconds.
    """

    excused: Collection[Category]
    removes_excluded: bool = False
    removes_missing: bool = False
    allowance: float | None = None
    year_starts: Sequence[float] = ()


class Ledger:
    """A table with a row for each device and useful sample in which it was down.

    `entry` is the place of the person's entry that gives the row its category, and `hint` that of
    the hint which proposes one. Either may be `NONE`.
    """

    def __init__(
        self,
        useful: UsefulTime,
        stretches: Stretches,
        entries: Sequence[Entry],
        hints: Sequence[Entry],
        rules: Rules,
    ) -> None:
        self.useful, self._entries, self._rules = useful, entries, rules
        stretch, sample = useful.within(stretches.start, stretches.end)
        order = np.argsort(sample, kind="stable")
        self.stretch, self.sample = stretch[order], sample[order]
        self.device, self._times = stretches.device[self.stretch], useful.middle[self.sample]
        weight, self._is_silent = stretches.weight[self.stretch], stretches.is_silent[self.stretch]
        self.hours, self.kwh = weight * useful.hours[self.sample], weight * useful.kwh[self.sample]
        self.category = stretches.proposed[self.stretch]
        self.hint, self.entry = np.full((2, len(sample)), NONE)
        # A hint is weaker than an outside cause that the readings show.
        is_plain = self.category <= CATEGORIES.index(Category.INFORMATION_UNAVAILABLE)
        for place, hint in enumerate(hints):
            rows = self._rows_of(hint)
            self._assign(self.hint, rows[is_plain[rows]], place, hint)
        self._apply_entries()
        self.excused = self._excused_shares()

    def _rows_of(self, entry: Entry) -> Integers:
        first, end = np.searchsorted(self._times, [entry.start, entry.end])
        rows: Integers = first + np.flatnonzero(entry.devices[self.device[first:end]])
        return rows

    def _assign(self, column: Integers, rows: Integers, place: int, entry: Entry) -> None:
        column[rows], self.category[rows] = place, CATEGORIES.index(entry.category)

    def _apply_entries(self) -> None:
        """Among exclusions, the weightier category holds. Otherwise the last word does."""

        def rank(place: int) -> tuple[bool, bool, int, float]:
            entry = self._entries[place]
            if not entry.is_exclusion:
                return True, False, 0, entry.entered_at
            is_excused = entry.category in self._rules.excused
            return False, is_excused, CATEGORIES.index(entry.category), -entry.entered_at

        excluded_at = np.full(len(self.sample), -np.inf)
        for place in sorted(range(len(self._entries)), key=rank):
            rows = self._rows_of(entry := self._entries[place])
            if entry.is_exclusion:
                excluded_at[rows] = np.maximum(excluded_at[rows], entry.entered_at)
            else:
                rows = rows[excluded_at[rows] <= entry.entered_at]
            self._assign(self.entry, rows, place, entry)

    def _excused_shares(self) -> Floats:
        rules, is_entered = self._rules, self.entry != NONE
        excused = (
            is_entered * np.array([c in rules.excused for c in CATEGORIES], float)[self.category]
        )
        if rules.allowance is not None:
            is_planned = self.category == CATEGORIES.index(Category.SCHEDULED_MAINTENANCE)
            years = np.searchsorted(rules.year_starts, self._times, "right")
            for year in np.unique(years[is_planned]):
                rows = np.flatnonzero(is_planned & (excused > 0) & (years == year))
                left = rules.allowance - np.cumsum(self.hours[rows]) + self.hours[rows]
                excused[rows] = np.clip(left / self.hours[rows], 0, 1)
        return excused

    def _excluded_running(self) -> tuple[Integers, Integers, Floats]:
        """List the excluded time in which devices ran: device, sample and share of the plant."""
        useful, count = self.useful, len(self.useful.start)
        excusing = [
            e for e in self._entries if e.is_exclusion and e.category in self._rules.excused
        ]
        keys = [np.empty(0, np.int64)]
        for entry in excusing if self._rules.removes_excluded else ():
            samples = np.arange(*np.searchsorted(useful.middle, [entry.start, entry.end]))
            keys.append((np.flatnonzero(entry.devices)[:, None] * count + samples).ravel())
        covered = np.unique(np.concatenate(keys))
        device, sample = np.divmod(covered, max(count, 1))
        share = useful.shares[useful.day[sample], device]
        down = self.device * count + self.sample
        rows = np.flatnonzero(np.isin(down, covered))
        weight = self.hours[rows] / useful.hours[self.sample[rows]]
        np.subtract.at(share, np.searchsorted(covered, down[rows]), weight)
        return device, sample, np.maximum(share, 0)

    def sums(self, periods: Integers, count: int, names: Sequence[str]) -> list[Sums]:
        """Sum up `count` periods. `periods` has each day's, or `NONE`; `names` are the devices'."""
        useful, rules = self.useful, self._rules
        # Days outside all periods go to a last one, which is dropped.
        of_day = np.where(periods == NONE, count, periods)
        of_row = of_day[row_days := useful.day[self.sample]]

        def by(
            period: Integers, values: Floats, column: Integers | int = 0, width: int = 1
        ) -> Floats:
            table = np.bincount(period * width + column, values, (count + 1) * width)
            return table.reshape(count + 1, width)[:count].astype(np.float64)

        def by_day(days: Integers, values: Floats) -> Floats:
            return np.bincount(days, values, len(periods)).astype(np.float64)

        is_unknown = self._is_silent & (
            self.category == CATEGORIES.index(Category.INFORMATION_UNAVAILABLE)
        )
        is_missing = rules.removes_missing & self._is_silent & (is_unknown | (self.entry == NONE))
        missing = is_missing * (1 - self.excused)
        removed, short = self.excused * rules.removes_excluded + missing, 1 - self.excused - missing
        device, sample, share = self._excluded_running()
        hours, kwh = by_day(useful.day, useful.hours), by_day(useful.day, useful.kwh)
        counted = kwh - by_day(row_days, removed * self.kwh)
        counted -= by_day(useful.day[sample], share * useful.kwh[sample])
        width, of_running = len(names), of_day[useful.day[sample]]
        removed_hours = by(of_row, removed * self.hours, self.device, width)
        removed_hours += by(of_running, share * useful.hours[sample], device, width)
        short_hours = by(of_row, short * self.hours, self.device, width)
        totals = {
            "useful_hours": by(of_day, hours),
            "useful_kwp_hours": by(of_day, hours * useful.dc_kw),
            "unconfirmed_hours": by(of_row, (self.entry == NONE) * self.hours),
            "silent_hours": by(of_row, self._is_silent * (1 - self.excused) * self.hours),
            "removed_hours": removed_hours,
            "short_hours": short_hours,
            "expected_kwh": by(of_day, kwh),
            "lost_kwh": by(of_row, self.kwh),
            "counted_kwh": by(of_day, counted),
            "short_kwh": by(of_row, short * self.kwh),
            "counted_value": by(of_day, np.where(counted == 0, 0, counted * useful.price)),
        }
        tables: dict[str, tuple[Sequence[str], Floats]] = {
            f"{name}_hours": (CATEGORIES, by(of_row, values, self.category, len(CATEGORIES)))
            for name, values in (("down", self.hours), ("excused", self.excused * self.hours))
        }
        lost = by(of_row, fill(self.kwh, 0), self.category, len(CATEGORIES))
        tables["lost_by_category"] = CATEGORIES, lost
        if rules.removes_excluded or rules.removes_missing:
            of_devices = (of_day == np.arange(count)[:, None]) * hours @ useful.shares
            tables["useful_by_device"] = names, of_devices
            tables["removed_by_device"] = names, removed_hours
            tables["short_by_device"] = names, short_hours
        columns = {
            name: [*map(finite_or_none, t.sum(axis=1).tolist())] for name, t in totals.items()
        }
        keyed = {
            name: [{k: v for k, v in zip(keys, row, strict=True) if v} for row in table.tolist()]
            for name, (keys, table) in tables.items()
        }
        days = np.bincount(of_day, minlength=count + 1).tolist()
        return [
            Sums(days=days[n], **{name: each[n] for name, each in (columns | keyed).items()})  # type: ignore[arg-type]
            for n in range(count)
        ]
