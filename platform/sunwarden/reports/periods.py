"""The month, quarter or year that a report covers."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from sunwarden.assets.models import Plant
from sunwarden.reports.locales import month_text
from sunwarden.reports.models import ReportPeriod
from sunwarden.reports.zones import todays
from sunwarden.utils.months import shifted

MONTH, QUARTER, YEAR = ReportPeriod.MONTH, ReportPeriod.QUARTER, ReportPeriod.YEAR
_MONTHS = {MONTH: 1, QUARTER: 3, YEAR: 12}


@dataclass(frozen=True)
class Period:
    """A period of the calendar. Its words are in the active language."""

    kind: ReportPeriod
    first: date

    @classmethod
    def of(cls, kind: str, day: date) -> "Period":
        """Return the period of that kind which has the day."""
        length = _MONTHS[ReportPeriod(kind)]
        return cls(ReportPeriod(kind), shifted(day, -((day.month - 1) % length)))

    @classmethod
    def last_whole(cls, kind: str, plants: Iterable[Plant], now: datetime) -> "Period":
        return cls.of(kind, min(todays(plants, now))).shifted(-1)

    def shifted(self, by: int) -> "Period":
        return Period(self.kind, shifted(self.first, by * _MONTHS[self.kind]))

    @property
    def last(self) -> date:
        return self.shifted(1).first - timedelta(days=1)

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(n) for n in range((self.last - self.first).days + 1)]

    @property
    def months(self) -> list[date]:
        return [shifted(self.first, n) for n in range(_MONTHS[self.kind])]

    @property
    def year_before(self) -> "Period":
        return Period(self.kind, shifted(self.first, -12))

    @property
    def compared(self) -> list["Period"]:
        """Itself, the one before, and the same a year before. A year has the two before it."""
        return [self, self.shifted(-1), self.shifted(-2) if self.kind is YEAR else self.year_before]

    @property
    def name(self) -> str:
        """Such as "June 2024", "Q2 2024" or "2024"."""
        if self.kind is QUARTER:
            return _("Q{quarter} {year}").format(quarter=self._quarter, year=self.first.year)
        return month_text(self.first) if self.kind is MONTH else str(self.first.year)

    @property
    def during(self) -> str:
        """Such as "in June 2024"."""
        if self.kind is QUARTER:
            return pgettext("a quarter", "in {period}").format(period=self.name)
        return _("in {period}").format(period=self.name)

    @property
    def noun(self) -> str:
        return {MONTH: _("month"), QUARTER: _("quarter"), YEAR: _("year")}[self.kind]

    @property
    def report_title(self) -> str:
        titles = {
            MONTH: _("Monthly report"),
            QUARTER: _("Quarterly report"),
            YEAR: _("Annual report"),
        }
        return titles[self.kind]

    @property
    def stem(self) -> str:
        """Its part of a file's name, by which files sort."""
        if self.kind is QUARTER:
            text = pgettext("file name", "{year}-Q{quarter}")
            return text.format(year=self.first.year, quarter=self._quarter)
        return f"{self.first:%Y-%m}" if self.kind is MONTH else str(self.first.year)

    @property
    def _quarter(self) -> int:
        return (self.first.month + 2) // 3


def bounds_of(first: date, last: date, zone: tzinfo) -> tuple[datetime, datetime]:
    """Return the midnights that begin and end those days."""
    after = last + timedelta(days=1)
    return datetime.combine(first, time(), zone), datetime.combine(after, time(), zone)


def end_in_cell(end: datetime) -> datetime:
    """Move an end at midnight back a minute, or it would read as a part of the next day."""
    return end - timedelta(minutes=1) if end.time() == time() else end
