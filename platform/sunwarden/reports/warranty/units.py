"""The units that have been in a piece of equipment's place, each with its days."""

from dataclasses import dataclass
from datetime import date, timedelta

from sunwarden.assets.models import Equipment
from sunwarden.assets.replacements import Unit


@dataclass(frozen=True)
class UnitInService:
    """A unit, with the days on which it was put in and replaced, if they are known."""

    unit: Unit
    installed_on: date | None
    replaced_on: date | None
    is_replacement: bool

    def days_within(self, first: date, last: date) -> tuple[date, date]:
        """Cut a period to this unit's days. The day of a replacement is the old unit's."""
        if self.installed_on:
            first = max(first, self.installed_on + timedelta(self.is_replacement))
        return first, min(last, self.replaced_on or last)


def units_between(device: Equipment, first: date, last: date) -> list[UnitInService]:
    """Return the units that served on any of those days, the oldest first."""
    units, since = list[UnitInService](), device.installed_on
    for old in device.replacements.order_by("day"):
        units.append(UnitInService(old, since, old.day, bool(units)))
        since = old.day
    units.append(UnitInService(device, since, None, bool(units)))
    spans = [(unit, *unit.days_within(first, last)) for unit in units]
    return [unit for unit, start, end in spans if start <= end]
