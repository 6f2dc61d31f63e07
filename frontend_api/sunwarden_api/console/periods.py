"""The stretch of days that a page sums up."""

from dataclasses import dataclass
from datetime import date, timedelta

from sunwarden.errors import InputError
from sunwarden_api.console.page_context import PageContext
from sunwarden_api.graphql.core.scalars import check_day

DECLARED, ARGUMENTS = "$first: Date, $last: Date", "firstDay: $first, lastDay: $last"
LENGTHS = {"7 days": 7, "30 days": 30, "90 days": 90, "1 year": 365, "All time": 0}
DEFAULT_DAYS = 30


@dataclass(frozen=True)
class PagePeriod:
    days: int
    last: date

    choices = LENGTHS

    @classmethod
    def of(cls, context: PageContext, last: date) -> "PagePeriod":
        chosen = (days for days in LENGTHS.values() if str(days) == context.parameter("days"))
        return cls(next(chosen, DEFAULT_DAYS), last)

    @property
    def label(self) -> str:
        return next(label for label, days in LENGTHS.items() if days == self.days)

    @property
    def first(self) -> date | None:
        return self.last - timedelta(self.days - 1) if self.days else None

    @property
    def variables(self) -> dict[str, str | None]:
        return {
            "first": self.first.isoformat() if self.first else None,
            "last": self.last.isoformat(),
        }


def chosen_day(context: PageContext) -> date | None:
    """Read the day that the page's address asks for, if it does."""
    text = context.parameter("day")
    try:
        day = date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError("The day must be written as 2025-06-30.") from None
    if day:
        check_day(day, "day")
    return day
