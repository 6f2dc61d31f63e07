"""Counts the hours in which a clock runs, and finds when a number of them will have passed.

Inside, times are epoch seconds, so that a change of the clocks neither adds nor drops an hour.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from math import inf

import numpy as np

from sunwarden.contracts.response.terms import ClockHours, ResponseSpec, Weekday
from sunwarden_kernels.glossary import DAY, HOUR
from sunwarden_kernels.sun import Site, sun_elevation

# In degrees: the sun's centre when its upper edge is seen to rise or set.
SUNRISE_ELEVATION = -0.833
MINUTE = 60
# A deadline is looked for this far ahead, which is well past any polar night.
HORIZON = 3 * 366 * DAY

Span = tuple[float, float]


@dataclass(frozen=True)
class Timetable:
    """The hours of one clock at one plant, less its pauses. A pause that goes on has no end."""

    hours: ClockHours
    terms: ResponseSpec
    site: Site
    pauses: Sequence[tuple[datetime, datetime | None]] = ()

    def hours_between(self, start: datetime, end: datetime) -> float:
        return sum(b - a for a, b in self._running(start.timestamp(), end.timestamp())) / HOUR

    def after(self, start: datetime, hours: float) -> datetime | None:
        """Return when so many hours will have run. None if a pause that goes on comes first."""
        left = hours * HOUR
        for a, b in self._running(start.timestamp(), start.timestamp() + HORIZON):
            if left <= b - a:
                return datetime.fromtimestamp(a + left, UTC)
            left -= b - a
        return None

    def _running(self, start: float, end: float) -> Iterator[Span]:
        paused = sorted((a.timestamp(), b.timestamp() if b else inf) for a, b in self.pauses)
        for begins, ends in [*paused, (end, inf)]:
            if start < (until := min(begins, end)):
                clipped = ((max(a, start), min(b, until)) for a, b in self._open(start, until))
                yield from ((a, b) for a, b in clipped if a < b)
            start = max(start, ends)

    def _open(self, start: float, end: float) -> Iterator[Span]:
        """Yield the clock's spans in order, from before `start` until past `end`."""
        if self.hours is ClockHours.ALL_HOURS:
            yield start, end
        elif self.hours is ClockHours.DAYLIGHT:
            for day in range(int(start // DAY), int(end // DAY) + 1):
                yield from _daylight(self.site, day)
        else:
            first, last = (datetime.fromtimestamp(t, self.site.zone).date() for t in (start, end))
            days = (first + timedelta(n) for n in range(-1, (last - first).days + 1))
            yield from map(self._shift, filter(self._is_working_day, days))

    def _is_working_day(self, day: date) -> bool:
        weekday = list(Weekday)[day.weekday()]
        return weekday in self.terms.working_days and day not in self.terms.holidays

    def _shift(self, day: date) -> Span:
        opens, closes, zone = self.terms.working_from, self.terms.working_until, self.site.zone
        last = day + timedelta(closes <= opens)
        start, end = datetime.combine(day, opens, zone), datetime.combine(last, closes, zone)
        return start.timestamp(), end.timestamp()


@lru_cache(maxsize=8192)
def _daylight(site: Site, day: int) -> tuple[Span, ...]:
    """Return the spans in which the sun is up, to the minute, on that day of UTC since 1970."""
    middles = np.arange(day * DAY, (day + 1) * DAY, MINUTE) + MINUTE // 2
    is_up = sun_elevation(site, middles) > SUNRISE_ELEVATION
    edges = day * DAY + MINUTE * np.flatnonzero(np.diff(is_up, prepend=False, append=False))
    return tuple((float(rises), float(sets)) for rises, sets in edges.reshape(-1, 2))
