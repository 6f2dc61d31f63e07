"""The filter for equipment."""

from collections.abc import Iterable

import strawberry

from sunwarden.assets import models
from sunwarden_kernels.glossary import EquipmentKind


@strawberry.input
class EquipmentFilter:
    """Conditions on equipment. A piece of equipment must meet all that are given."""

    name: str | None = None
    """Only equipment with this name, alias or serial number, in any letter case."""
    search: str | None = None
    """Only equipment whose name contains this text, in any letter case."""
    kinds: list[EquipmentKind] | None = None
    """Only equipment of these kinds."""


def equipment_where(
    rows: Iterable[models.Equipment], filter: EquipmentFilter | None
) -> list[models.Equipment]:
    filter = filter or EquipmentFilter()
    name, part = filter.name, (filter.search or "").casefold()
    return [
        row
        for row in rows
        if (name is None or name.casefold() in map(str.casefold, row.names))
        and part in row.name.casefold()
        and (filter.kinds is None or row.kind in filter.kinds)
    ]
