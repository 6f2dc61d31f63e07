"""Replacements of equipment, with the old and the new unit."""

from datetime import date, timedelta
from uuid import UUID

import strawberry

from sunwarden.assets import models, replacements
from sunwarden.assets.equipment_edits import size_on
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.lazy_types import Equipment
from sunwarden_api.graphql.core.model_types import column, foreign_key, group_by
from sunwarden_api.graphql.core.relay import Node


@strawberry.type
class EquipmentUnit:
    """One physical unit that has been in a piece of equipment's place."""

    maker: str | None
    """The manufacturer."""
    model: str | None
    """The manufacturer's name for the type."""
    serial: str | None
    """The serial number."""
    warranty_end: date | None
    """The last day of the warranty."""
    dc_kw: float | None
    """The installed DC power that was declared for it, in kWp."""
    ac_kw: float | None
    """The rated AC power that was declared for it, in kW."""
    capacity_kwh: float | None
    """A battery's rated capacity, in kWh."""


@strawberry.type
class Replacement(Node):
    """The exchange of a piece of equipment for a new unit, which keeps its place and history."""

    row: strawberry.Private[models.Replacement]
    equipment: Equipment = foreign_key()
    """The equipment that was replaced."""
    day: date = column()
    """The day of the exchange."""
    note: str | None = column(blank_as_null=True)
    """What was noted about it."""
    author: str = column()
    """Who recorded it."""

    @field()
    def old_unit(self) -> EquipmentUnit:
        """The unit that was taken out."""
        return self._unit(self.row, self.row.day - timedelta(days=1))

    @field()
    def new_unit(self) -> EquipmentUnit:
        """The unit that was put in."""
        self.fetch("equipment")
        later = self.batch(_of_the_same_equipment)[self.row.equipment_id]
        unit = next((each for each in later if each.day > self.row.day), None)
        return self._unit(unit or self.row.equipment, self.row.day)

    def _unit(self, unit: replacements.Unit, day: date) -> EquipmentUnit:
        size = size_on(self.batch(_capacities).get(self.row.equipment_id, []), day)
        values = {name: getattr(unit, name) or None for name in models.UNIT_FIELDS}
        return EquipmentUnit(**values, dc_kw=size.dc_kw, ac_kw=size.ac_kw)


def replacements_of(equipment: list[models.Equipment]) -> dict[UUID, list[models.Replacement]]:
    replaced = [item for item in equipment if item.replaced_on]
    rows = models.Replacement.objects.filter(equipment__in=replaced).order_by("day")
    return group_by(rows, "equipment_id")


def _of_the_same_equipment(rows: list[models.Replacement]) -> dict[UUID, list[models.Replacement]]:
    return replacements_of([row.equipment for row in rows])


def _capacities(rows: list[models.Replacement]) -> dict[UUID, list[models.Capacity]]:
    sizes = models.Capacity.objects.filter(equipment__in=[row.equipment_id for row in rows])
    return group_by(sizes.order_by("valid_from"), "equipment_id")
