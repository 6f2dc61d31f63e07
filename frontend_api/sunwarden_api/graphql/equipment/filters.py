"""The filter for equipment."""

from collections.abc import Iterable

import strawberry

from sunwarden.assets import models
from sunwarden_api.graphql.core.fields import described
from sunwarden_kernels.glossary import EquipmentKind


@strawberry.input(description="Equipment must meet every condition that is given.")
class EquipmentFilter:
    name: str | None = described("Of this name, in any case.", None)
    search: str | None = described("With this in its name, in any case.", None)
    kinds: list[EquipmentKind] | None = described("Of these kinds.", None)


def equipment_where(
    rows: Iterable[models.Equipment], filter: EquipmentFilter | None
) -> list[models.Equipment]:
    filter = filter or EquipmentFilter()
    name, part = filter.name, (filter.search or "").casefold()
    return [
        row
        for row in rows
        if (name is None or row.name.casefold() == name.casefold())
        and part in row.name.casefold()
        and (filter.kinds is None or row.kind in filter.kinds)
    ]
