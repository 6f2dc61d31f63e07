"""Months, each known by its first day, in the calendars of a report's plants."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo

from sunwarden.assets.models import Plant


def shifted(month: date, by: int) -> date:
    year, number = divmod(month.year * 12 + month.month - 1 + by, 12)
    return date(year, number + 1, 1)


def last_day_of(month: date) -> date:
    return shifted(month, 1) - timedelta(days=1)


def zones_of(plants: Iterable[Plant]) -> set[tzinfo]:
    return {plant.zone for plant in plants} or {UTC}


def todays(plants: Iterable[Plant], now: datetime) -> set[date]:
    return {now.astimezone(zone).date() for zone in zones_of(plants)}
