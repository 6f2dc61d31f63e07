"""Finds the equipment for a channel whose name does not give it exactly."""

from collections.abc import Collection

from sunwarden.assets.inferred_kinds import own_name, site_kind_of
from sunwarden.assets.models import Equipment
from sunwarden.assets.tree import Tree
from sunwarden.sources.columns.site_equipment import (
    A_BATTERY,
    BATTERY,
    GRID,
    GRID_METER,
    LOAD,
    LOAD_METER,
    reporter_of,
    site_kind,
)
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import Quantity

_USUAL_NAMES = {GRID: GRID_METER, LOAD: LOAD_METER, BATTERY: A_BATTERY}


def battery_path(
    tree: Tree, path: tuple[str, ...], quantities: Collection[Quantity]
) -> tuple[str, ...]:
    """Return the battery that is meant by `INV1.battery_power` or `plant.state_of_charge`.

    `quantities` are all that the equipment at `path` has.
    """
    item = tree.find("/".join(path))
    if item is tree.root:
        return (BATTERY,)
    if item and (item.declared or item.kind != Kind.INVERTER):
        return (*path, BATTERY) if item.kind == Kind.INVERTER else path
    is_inverter = (item or len(path) == 1) and not site_kind(own_name(path[-1]), quantities)
    return (*path, BATTERY) if is_inverter else path


def meant_by(tree: Tree, path: tuple[str, ...]) -> Equipment | None:
    """Return the plant's only grid meter for `Grid`, and so on, if nothing has that name."""
    reporter = reporter_of(path[0]) if len(path) == 1 else "/".join(path[:-1])
    wanted = A_BATTERY if reporter and len(path) == 1 else _USUAL_NAMES.get(path[-1])
    if not wanted or path[-1][-1].isdigit() or tree.find("/".join(path)):
        return None
    in_service = [item for item in tree.by_name.values() if not item.retired_on]
    found = [item for item in in_service if site_kind_of(item) == wanted]
    if reporter:
        inverter = tree.find(reporter)
        others = [item for item in in_service if item.kind == Kind.INVERTER and item != inverter]
        found = [
            item for item in found if not others or (inverter and item.parent_id == inverter.id)
        ]
    return found[0] if len(found) == 1 else None
