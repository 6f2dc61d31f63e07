"""Turns what a logger's clock showed into UTC."""

import datetime as dt
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.rows.timed_rows import TimedRows
from sunwarden.sources.timestamps.stamp_text import ABSENT
from sunwarden.sources.timestamps.timestamp_scan import TimestampScan
from sunwarden.sources.timestamps.zones import offsets, standard_offsets
from sunwarden_kernels.glossary import DAY, HOUR


class Clock:
    """Converts a file's stamps to UTC.

    Good for one pass over a file, since it remembers which repeated hours it has met.
    """

    def __init__(self, zone: dt.tzinfo, scan: TimestampScan, *, daylight_saving: bool) -> None:
        self._zone = zone
        self._daylight_saving = daylight_saving
        self._marks_summer = scan.daylight.marks_summer
        self._direction = -1 if scan.gaps.newest_first else 1
        self._furthest: dict[Hashable, float] = {}

    def to_utc(
        self, rows: TimedRows, series: NDArray[np.intp], names: Sequence[Hashable]
    ) -> NDArray[np.int64]:
        """Return each row's time in UTC.

        ABSENT for a time that the zone skips. `series` gives each row's place in `names`.
        """
        stamps, clock = rows.stamps, rows.clock
        local = np.flatnonzero((clock != ABSENT) & (stamps.offset == ABSENT))
        utc = np.where(clock == ABSENT, ABSENT, clock - stamps.offset)
        times = clock[local]
        if not self._daylight_saving:
            utc[local] = times - standard_offsets(self._zone, times)
            return utc[stamps.codes]
        before, after = offsets(self._zone, times)
        # The first instant of the skipped hour is also the last before it.
        skipped = (before < after) & (times % HOUR > 0)
        utc[local] = np.where(skipped, ABSENT, times - before)
        repeat = np.zeros_like(utc)
        repeat[local] = np.maximum(before - after, 0)
        if self._marks_summer:
            return np.where(stamps.summer, utc, utc + repeat)[stamps.codes]
        utc = utc[stamps.codes]
        for row in np.flatnonzero((repeat > 0)[stamps.codes] & rows.kept).tolist():
            code = stamps.codes[row]
            if self._is_second_time(names[series[row]], int(clock[code])):
                utc[row] += repeat[code]
        return utc

    def _is_second_time(self, series: Hashable, clock: int) -> bool:
        """In the hour that autumn repeats, only the order of the rows tells which is which."""
        key, position = (series, clock // DAY), clock * self._direction
        furthest = self._furthest.get(key, -np.inf)
        # Once the clock has gone back, every later row is in the second pass.
        self._furthest[key] = np.inf if position < furthest else position
        return (position <= furthest) == (self._direction == 1)
