"""The time zones of a report's plants, and the day that it is in each."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, tzinfo

from sunwarden.assets.models import Plant


def zones_of(plants: Iterable[Plant]) -> set[tzinfo]:
    return {plant.zone for plant in plants} or {UTC}


def todays(plants: Iterable[Plant], now: datetime) -> set[date]:
    return {now.astimezone(zone).date() for zone in zones_of(plants)}
