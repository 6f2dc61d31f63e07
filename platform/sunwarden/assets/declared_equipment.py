"""Merges the equipment and sizes that a plant file declares with those that are stored."""

from collections import defaultdict
from datetime import date
from typing import Any
from uuid import UUID

from sunwarden.assets.models import SINCE_EVER, Capacity, Equipment, Plant
from sunwarden.assets.provenance import Provenance
from sunwarden.assets.specs import SIZE_FIELDS, PlantSpec, Size
from sunwarden.assets.tree import Tree
from sunwarden.errors import InputError

# What equipment has where nobody has set anything.
BLANKS = {"tilt": None, "azimuth": None, "installed_on": None, "retired_on": None, "module": ""}

# A device's sizes as the steps that they take: by a day's ISO text and a field, the new figure.
Steps = dict[tuple[str, str], float | None]


def save_equipment(plant: Plant, spec: PlantSpec, provenance: Provenance) -> bool:
    """Tell whether anything changed. What is dropped stays, with its readings."""
    tree = Tree(plant)
    before = {item.id: (item.kind, _attributes(item)) for item in tree.by_name.values()}
    tree.amend(spec.equipment, spec)
    listed = {item.id: each for each in spec.equipment if (item := tree.find(each.name))}
    stored_sizes, given_sizes = size_steps(plant), _given_steps(tree, spec)
    resized = {}
    for item in tree.by_name.values():
        kind, stored = before.get(item.id, (item.kind, {}))
        given = _attributes(item) if item is tree.root or item.id in listed else {}
        if item.id in listed and not listed[item.id].parent:
            del given["parent_id"]
        if kind != item.kind:
            stored.pop("parent_id", None)
        merged = provenance.merged(f"equipment {item.id}", stored, given)
        sizes = provenance.merged(f"sizes {item.id}", stored_sizes[item.id], given_sizes[item.id])
        if (rows := _capacities(sizes)) != _capacities(stored_sizes[item.id]):
            resized[item.id] = rows
        _apply(item, merged, has_own_sizes=bool(sizes.keys() - given_sizes[item.id].keys()))
    is_changed = tree.save() or len(tree.by_name) != len(before)
    Capacity.objects.filter(equipment__in=list(resized)).delete()
    Capacity.objects.bulk_create(
        [
            Capacity(equipment_id=id, valid_from=day, **size)
            for id, rows in resized.items()
            for day, size in rows.items()
        ],
        batch_size=2000,
    )
    return is_changed or bool(resized)


def size_steps(plant: Plant) -> defaultdict[UUID, Steps]:
    steps, latest = defaultdict[UUID, Steps](dict), dict[tuple[UUID, str], float | None]()
    for row in Capacity.objects.filter(equipment__plant=plant).order_by("valid_from"):
        for name in SIZE_FIELDS:
            if (figure := getattr(row, name)) != latest.get((row.equipment_id, name)):
                steps[row.equipment_id][row.valid_from.isoformat(), name] = figure
                latest[row.equipment_id, name] = figure
    return steps


def _attributes(item: Equipment) -> dict[str, Any]:
    """Those that someone has set."""
    found = {name: value for name in BLANKS if (value := getattr(item, name)) != BLANKS[name]}
    return found | ({"declared": True, "parent_id": item.parent_id} if item.declared else {})


def _apply(item: Equipment, attributes: dict[str, Any], has_own_sizes: bool) -> None:
    """It stays declared while it has a figure that was given by other means."""
    has_figures = has_own_sizes or bool(attributes.keys() & BLANKS.keys())
    for name, value in (BLANKS | {"declared": item.declared and has_figures} | attributes).items():
        setattr(item, name, value)
    if item.installed_on and item.retired_on and item.retired_on <= item.installed_on:
        raise InputError(
            f"{item.name!r} would be retired on {item.retired_on}, but installed on "
            f"{item.installed_on}. One of these is stored: give both in the plant file.",
            field="retired",
        )


def _given_steps(tree: Tree, spec: PlantSpec) -> defaultdict[UUID, Steps]:
    sizes: list[tuple[str, date, Size]] = [
        (tree.root.name, SINCE_EVER, spec),
        *((item.name, SINCE_EVER, item) for item in spec.equipment),
        *((change.equipment, change.date, change) for change in spec.change),
    ]
    steps = defaultdict[UUID, Steps](dict)
    for name, day, size in sizes:
        if not (item := tree.find(name)):
            raise InputError(
                f"The change of {day} names {name!r}, which is not declared.", field="equipment"
            )
        for field, figure in size.model_dump(include=set(SIZE_FIELDS), exclude_none=True).items():
            steps[item.id][day.isoformat(), field] = figure
    return steps


def _capacities(steps: Steps) -> dict[date, dict[str, float | None]]:
    """All the sizes that hold from each day on which one changes."""
    rows, latest = {}, dict[str, float | None].fromkeys(SIZE_FIELDS)
    for (day, name), figure in sorted(steps.items()):
        if figure != latest[name]:
            rows[date.fromisoformat(day)] = latest = latest | {name: figure}
    return rows
