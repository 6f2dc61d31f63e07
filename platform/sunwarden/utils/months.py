"""Calendar months. Any of a month's days stands for it."""

from calendar import monthrange
from datetime import date


def shifted(month: date, by: int) -> date:
    """Return the first day of the month that is so many later."""
    year, number = divmod(month.year * 12 + month.month - 1 + by, 12)
    return date(year, number + 1, 1)


def last_day_of(month: date) -> date:
    return month.replace(day=monthrange(month.year, month.month)[1])
