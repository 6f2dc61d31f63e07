"""The dates of something that recurs. They are calendar days, so no clock change moves them."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, timedelta
from enum import StrEnum
from itertools import count, takewhile
from typing import NamedTuple


class IntervalUnit(StrEnum):
    """What the interval of a plan is counted in."""

    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    YEAR = "year"


_DAYS = {IntervalUnit.DAY: 1, IntervalUnit.WEEK: 7}
_MONTHS = {IntervalUnit.MONTH: 1, IntervalUnit.YEAR: 12}
ONE_DAY = timedelta(1)


class Recurrence(NamedTuple):
    """Dates at an interval from `start`. The 31st becomes a short month's last day, and returns."""

    start: date
    interval: int
    unit: IntervalUnit

    @property
    def least_days(self) -> int:
        """The days of an interval, if all its months were the shortest."""
        return self.interval * (_DAYS.get(self.unit) or (28 if _MONTHS[self.unit] == 1 else 365))

    def after(self, day: date) -> date:
        return next(self._since(day + ONE_DAY))

    def between(self, first: date, last: date) -> list[date]:
        """Return the dates from one day to another, both included."""
        return list(takewhile(lambda day: day <= last, self._since(first)))

    def _since(self, first: date) -> Iterator[date]:
        most_days = self.interval * (_DAYS.get(self.unit) or 31 * _MONTHS[self.unit])
        dates = map(self._nth, count(max((first - self.start).days // most_days, 0)))
        return (day for day in dates if day >= first)

    def _nth(self, n: int) -> date:
        if self.unit in _DAYS:
            return self.start + timedelta(n * self.interval * _DAYS[self.unit])
        years, month = divmod(self.start.month - 1 + n * self.interval * _MONTHS[self.unit], 12)
        year = self.start.year + years
        return date(year, month + 1, min(self.start.day, monthrange(year, month + 1)[1]))
