"""Changes some of a plant's equipment, and leaves the rest as it is.

An edit and a plant file each work out a list of `EquipmentChange`, and `apply_changes` stores it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple
from uuid import UUID

from sunwarden.assets.locks import lock_for_removal, lock_plant
from sunwarden.assets.models import Capacity, Equipment, Plant
from sunwarden.assets.module_types import find_module
from sunwarden.assets.signals import deleting_equipment, mark_alarms_stale, mark_stale
from sunwarden.assets.specs import SIZE_FIELDS, Array, EquipmentSpec
from sunwarden.assets.tree import BLANKS, Tree
from sunwarden.errors import InputError, SunwardenError
from sunwarden.utils.names import clean_name
from sunwarden.utils.validation import validated

MAX_AT_ONCE = 10_000
_NO_SIZE = Capacity()

# A device's sizes over time: by ISO date and field, the value that holds from that date.
SizeHistory = dict[tuple[str, str], float | None]


class EquipmentChange(NamedTuple):
    """What one piece of equipment is to have. Attributes that are left out become blank."""

    item: Equipment
    attributes: dict[str, Any]
    sizes: SizeHistory


def apply_changes(
    tree: Tree, changes: Sequence[EquipmentChange], capacities: dict[UUID, list[Capacity]]
) -> bool:
    """Store the tree with these changes, and tell whether any existing equipment or size changed.

    `capacities` are the stored ones, from `capacities_of`.
    """
    resized = {}
    for item, attributes, sizes in changes:
        for name, value in (BLANKS | attributes).items():
            setattr(item, name, value)
        if item.installed_on and item.retired_on and item.retired_on <= item.installed_on:
            raise InputError(
                f"{item.name!r} would be retired on {item.retired_on}, but installed on "
                f"{item.installed_on}. One of these dates is stored already: give both.",
                field="retired",
            )
        if (rows := _sizes_by_day(sizes)) != _sizes_by_day(size_history(capacities[item.id])):
            resized[item.id] = rows
    is_changed = tree.save()
    Capacity.objects.filter(equipment__in=list(resized)).delete()
    new = [
        Capacity(equipment_id=id, valid_from=day, **size)
        for id, rows in resized.items()
        for day, size in rows.items()
    ]
    Capacity.objects.bulk_create(new, batch_size=2000)
    return is_changed or bool(resized)


def edit_equipment(
    plant: Plant, edits: Sequence[Mapping[str, Any]], sizes_from: date | None = None
) -> list[Equipment]:
    """Create or change equipment, and return it.

    Each edit has a `name`, and those fields of `EquipmentSpec` that are to change. Sizes hold from
    `sizes_from`. Without it they correct those that hold today.
    """
    if len(edits) > MAX_AT_ONCE:
        raise InputError(f"Change at most {MAX_AT_ONCE:,} devices at once.", field="equipment")
    lock_plant(plant)
    tree, day, capacities = Tree(plant), sizes_from or plant.today(), capacities_of([plant])
    names, specs = {item.id: item.name for item in tree.by_name.values()}, []
    for number, edit in enumerate(edits):
        try:
            item = tree.find(name := clean_name(edit.get("name") or "", "equipment"))
            stored = as_edit(item, names, size_on(capacities[item.id], day)) if item else {}
            specs.append((name, _validate_edit(stored, edit, name, is_root=item is tree.root)))
        except SunwardenError as error:
            error.field = f"equipment.{number}.{error.field or 'name'}"
            raise
    tree.declare([spec for _, spec in specs if isinstance(spec, EquipmentSpec)])
    changes = []
    for name, spec in specs:
        item = tree[name]
        since = sizes_from or size_on(capacities[item.id], day).valid_from
        sizes = {(since.isoformat(), field): getattr(spec, field) for field in SIZE_FIELDS}
        history = size_history(capacities[item.id]) | sizes
        attributes = attributes_of(spec)
        if isinstance(spec, EquipmentSpec):
            attributes["former_names"] = [n for n in item.former_names if n in spec.aliases]
            attributes["aliases"] = [n for n in spec.aliases if n not in item.former_names]
        changes.append(EquipmentChange(item, attributes, history))
    if apply_changes(tree, changes, capacities) or len(tree.by_name) > len(names):
        mark_stale(plant)
    return [change.item for change in changes]


def rename_equipment(item: Equipment, name: str) -> None:
    """Give equipment another name. It keeps the old one as an alias."""
    lock_plant(item.plant)
    if (name := clean_name(name, "equipment")) == item.name:
        return
    if item.parent_id is None:
        raise InputError("Rename the plant itself in its settings.", field="name")
    # A worker would wait for the renamed row, and a deletion that follows for that worker.
    lock_for_removal(item.plant)
    require_free_name(item.plant, name, but=item)
    tree = Tree(item.plant)
    item.refresh_from_db()
    tree.rename(tree[item.name], name)
    tree.save()
    item.refresh_from_db()
    mark_alarms_stale(item.plant)


def require_free_name(plant: Plant, name: str, but: Equipment | None = None) -> None:
    """Refuse a name that any of the plant's equipment has, other than `but`.

    Equipment that only used to have the name gives it up.
    """
    lock_plant(plant)
    tree, name = Tree(plant), clean_name(name, "equipment")
    tree.free(name)
    if (holder := tree.find(name)) and holder != but:
        is_name = holder.name.casefold() == name.casefold()
        taken = "Other equipment of the plant has that name." if is_name else ""
        taken = taken or f"That is another name of {holder.name!r}."
        hint = " If the two are one piece of equipment, merge them." if but else ""
        raise InputError(taken + hint, field="name")
    tree.save()


def delete_equipment(item: Equipment) -> None:
    """Delete the equipment with all below it, and their readings and alarms."""
    if item.parent_id is None:
        raise InputError("To remove this, delete the plant itself.", field="id")
    lock_for_removal(item.plant)
    deleting_equipment.send(item)
    Equipment.objects.filter(id=item.id).delete()
    mark_stale(item.plant)


def capacities_of(plants: Sequence[Plant]) -> dict[UUID, list[Capacity]]:
    """Return the plants' capacities by equipment, the oldest first."""
    history = defaultdict(list)
    for row in Capacity.objects.filter(equipment__plant__in=plants).order_by("valid_from"):
        history[row.equipment_id].append(row)
    return history


def size_history(capacities: list[Capacity]) -> SizeHistory:
    """List each size apart, so that a later change of one does not undo a change of another."""
    return {
        (row.valid_from.isoformat(), name): getattr(row, name)
        for before, row in pairwise([_NO_SIZE, *capacities])
        for name in SIZE_FIELDS
        if getattr(row, name) != getattr(before, name)
    }


def attributes_of(spec: Array) -> dict[str, Any]:
    """Return the attributes that a description gives its equipment, by the model's field names."""
    values = {name: getattr(spec, name.removesuffix("_on"), None) for name in BLANKS}
    if tracker := values["tracker"]:
        values["tracker"] = tracker.model_dump()
    return {name: value for name, value in values.items() if value is not None} | {"declared": True}


def _sizes_by_day(history: SizeHistory) -> dict[date, dict[str, float | None]]:
    """Return all the sizes that hold from each day on which one changes."""
    rows, latest = {}, dict[str, float | None].fromkeys(SIZE_FIELDS)
    for (day, name), figure in sorted(history.items()):
        if figure != latest[name]:
            rows[date.fromisoformat(day)] = latest = latest | {name: figure}
    return rows


def size_on(capacities: list[Capacity], day: date) -> Capacity:
    """Return the sizes that hold on that day."""
    return next((row for row in reversed(capacities) if row.valid_from <= day), _NO_SIZE)


def as_edit(item: Equipment, names: dict[UUID, str], size: Capacity) -> dict[str, Any]:
    """Describe stored equipment in the fields of `EquipmentSpec`."""
    place = {"kind": item.kind, "parent": names[item.parent_id]} if item.parent_id else {}
    values = {name.removesuffix("_on"): getattr(item, name) for name in BLANKS}
    sizes = {name: getattr(size, name) for name in SIZE_FIELDS}
    described = place | values | sizes | {"aliases": item.all_aliases}
    return {name: None if value in ("", []) else value for name, value in described.items()}


def _validate_edit(
    stored: dict[str, Any], edit: Mapping[str, Any], name: str, *, is_root: bool
) -> Array:
    values = {key: value for key, value in {**stored, **edit}.items() if value is not None}
    if is_root:
        del values["name"]
    form, where = (Array, "The plant") if is_root else (EquipmentSpec, repr(name))
    spec = validated(form, values, where)
    if edit.get("module") and spec.module:
        find_module(spec.module)
    return spec
