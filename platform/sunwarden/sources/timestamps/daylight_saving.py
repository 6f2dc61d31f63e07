"""Tells from its stamps whether a logger's clock follows daylight saving."""

import datetime as dt
from collections import Counter
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.timestamps.stamp_text import ABSENT
from sunwarden.sources.timestamps.stamps import Stamps
from sunwarden.sources.timestamps.zones import clock_time, offsets
from sunwarden_kernels.glossary import DAY, HOUR

# Before 1980 and after 2100, stamps are set aside anyway.
_EARLIEST, _LATEST = 3652 * DAY, 47_482 * DAY


class DaylightEvidence:
    """Collects a file's stamps around the changes of the clock."""

    def __init__(self, zone: dt.tzinfo) -> None:
        self._zone = zone
        self.marks_summer = False
        self._skipped: set[int] = set()
        self._repeated = Counter[int]()
        self._near_changes = Counter[int]()

    def add(
        self, clock: NDArray[np.int64], stamps: Stamps, filled: Callable[[], NDArray[np.bool_]]
    ) -> None:
        """Take in a batch's stamps.

        `filled` marks the rows with values: portals pad the skipped hour with blank ones.
        """
        self.marks_summer |= bool(stamps.summer.any())
        local = np.flatnonzero((clock > _EARLIEST) & (clock < _LATEST) & (stamps.offset == ABSENT))
        times = clock[local]
        before, after = offsets(self._zone, times)
        if (before == after).all():
            return
        if not self._skipped.issuperset(times[before < after].tolist()):
            with_values = np.bincount(stamps.codes[filled()], minlength=len(clock))[local] > 0
            self._skipped.update(times[(before < after) & with_values].tolist())
        rows = np.bincount(stamps.codes, minlength=len(clock))[local]
        near = np.isin(times // DAY, times[before != after] // DAY)
        for counter, which in ((self._repeated, before > after), (self._near_changes, near)):
            for moment, count in zip(times[which].tolist(), rows[which].tolist(), strict=True):
                counter[moment] += count

    def merge(self, other: Self) -> Self:
        self.marks_summer |= other.marks_summer
        self._skipped |= other._skipped
        self._repeated.update(other._repeated)
        self._near_changes.update(other._near_changes)
        return self

    def decide(self, step: int) -> tuple[bool, str | None]:
        """Whether the clock follows daylight saving, and a warning if there is doubt."""
        if self.marks_summer or step > HOUR or self._repeats_the_hour():
            return True, None
        # A logger that stamps the end of an interval rightly writes the first skipped instant.
        inside = [t for t in self._skipped if t % HOUR or t + HOUR in self._near_changes]
        if len(inside) * step * 2 >= HOUR:
            return False, (
                f"The file has readings at {clock_time(min(inside))}, an hour that {self._zone} "
                "skips, so its clock was taken to stay on standard time. Turn `daylight_saving` "
                "off for all this logger's files, or give its time zone if that is another."
            )
        if len(self._repeated) * step >= HOUR and len(self._near_changes) > len(self._repeated):
            return True, (
                f"The hour that {self._zone} repeats on {clock_time(min(self._repeated)).date()} "
                "is in the file only once. If the logger ignores daylight saving, turn "
                "`daylight_saving` off."
            )
        return True, None

    def _repeats_the_hour(self) -> bool:
        def hourly(counts: dict[int, int]) -> list[int]:
            hours = Counter[int]()
            for moment, rows in counts.items():
                hours[moment // HOUR] += rows
            return list(hours.values())

        days = {moment // DAY for moment in self._repeated}
        others = {
            moment: rows
            for moment, rows in self._near_changes.items()
            if moment // DAY in days and moment not in self._repeated
        }
        return max(hourly(self._repeated), default=0) >= 1.5 * max(hourly(others), default=1)
