"""Works out what a plant file changes in a plant's equipment."""

from collections import defaultdict
from datetime import date
from typing import Any
from uuid import UUID

from sunwarden.assets.equipment_edits import (
    EquipmentChange,
    SizeHistory,
    apply_changes,
    attributes_of,
    capacities_of,
    size_history,
)
from sunwarden.assets.models import SINCE_EVER, Equipment, Plant
from sunwarden.assets.provenance import Provenance
from sunwarden.assets.replacements import register_stated_unit
from sunwarden.assets.specs import SIZE_FIELDS, PlantSpec, Size
from sunwarden.assets.tree import BLANKS, Tree
from sunwarden.errors import InputError


def save_equipment(plant: Plant, spec: PlantSpec, provenance: Provenance) -> bool:
    """Store the file's equipment, and tell whether anything changed.

    Equipment that the file has dropped stays, with its readings.
    """
    tree, capacities = Tree(plant), capacities_of([plant])
    before = {item.id: (item.kind, _stored_attributes(item)) for item in tree.by_name.values()}
    tree.follow_aliases(spec.equipment)
    tree.declare(spec.equipment)
    aliases = {tree[each.name].id: each.aliases for each in spec.equipment}
    stated, stated_sizes = _stated_attributes(tree, spec), _stated_sizes(tree, spec)
    changes = []
    for item in tree.by_name.values():
        kind, stored = before.get(item.id, (item.kind, {}))
        if kind != item.kind:
            stored.pop("parent_id", None)
            stored.pop("role", None)
        attributes = provenance.merge(f"equipment {item.id}", stored, stated.get(item.id, {}))
        if item.replaced_on:
            attributes |= register_stated_unit(item, stated.get(item.id, {}))
        history = size_history(capacities[item.id])
        sizes = provenance.merge(f"sizes {item.id}", history, stated_sizes[item.id])
        # It stays declared while it has a figure that was given by other means.
        has_figures = sizes.keys() - stated_sizes[item.id].keys() or attributes.keys() & BLANKS
        attributes.setdefault("declared", item.declared and bool(has_figures))
        names = (dict.fromkeys(each, True) for each in (item.aliases, aliases.get(item.id, ())))
        attributes["aliases"] = list(provenance.merge(f"aliases {item.id}", *names))
        changes.append(EquipmentChange(item, attributes, sizes))
    return apply_changes(tree, changes, capacities) or len(tree.by_name) != len(before)


def _stored_attributes(item: Equipment) -> dict[str, Any]:
    """Return the attributes that someone has set."""
    values = {name: value for name in BLANKS if (value := getattr(item, name)) != BLANKS[name]}
    return values | ({"declared": True, "parent_id": item.parent_id} if item.declared else {})


def _stated_attributes(tree: Tree, spec: PlantSpec) -> dict[UUID, dict[str, Any]]:
    stated = {tree.root.id: attributes_of(spec) | {"parent_id": None}}
    for each in spec.equipment:
        item = tree[each.name]
        parent = {"parent_id": item.parent_id} if each.parent else {}
        stated[item.id] = attributes_of(each) | parent
    return stated


def _stated_sizes(tree: Tree, spec: PlantSpec) -> defaultdict[UUID, SizeHistory]:
    sizes: list[tuple[str, date, Size]] = [
        (tree.root.name, SINCE_EVER, spec),
        *((item.name, SINCE_EVER, item) for item in spec.equipment),
        *((change.equipment, change.date, change) for change in spec.change),
    ]
    histories = defaultdict[UUID, SizeHistory](dict)
    for name, day, size in sizes:
        if not (item := tree.find(name)):
            raise InputError(
                f"The change of {day} names {name!r}, which is not declared.", field="equipment"
            )
        for field, figure in size.model_dump(include=set(SIZE_FIELDS), exclude_none=True).items():
            histories[item.id][day.isoformat(), field] = figure
    return histories
