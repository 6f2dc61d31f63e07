"""Changes some of a plant's equipment, and leaves the rest as it is."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any
from uuid import UUID

from sunwarden.assets.models import Capacity, Equipment, Plant
from sunwarden.assets.module_types import find_module
from sunwarden.assets.plants import lock_for_removal, lock_plant
from sunwarden.assets.signals import mark_stale
from sunwarden.assets.specs import SIZE_FIELDS, Array, EquipmentSpec
from sunwarden.assets.tree import Tree
from sunwarden.errors import InputError, SunwardenError
from sunwarden.utils.names import clean_name
from sunwarden.utils.validation import validated

MAX_AT_ONCE = 10_000


def edit_equipment(
    plant: Plant, edits: Sequence[Mapping[str, Any]], sizes_from: date | None = None
) -> list[Equipment]:
    """Each edit has a `name`, and those fields of `EquipmentSpec` that are to change.

    Sizes hold from `sizes_from`. Without it they correct those that hold today.
    """
    if len(edits) > MAX_AT_ONCE:
        raise InputError(f"Give at most {MAX_AT_ONCE:,} at a time.", field="equipment")
    lock_plant(plant)
    tree, day = Tree(plant), sizes_from or plant.today()
    history, names = capacities_of([plant]), {item.id: item.name for item in tree.by_name.values()}
    root, specs = None, list[tuple[str, Array]]()
    for number, edit in enumerate(edits):
        with _naming(number):
            item = tree.find(name := clean_name(edit.get("name") or "", "equipment"))
            stored = _stored(item, names, _in_force(history[item.id], day)) if item else {}
            values = {k: v for k, v in {**stored, **edit}.items() if v is not None}
            if item is tree.root:
                del values["name"]
                root = validated(Array, values, "The plant")
            spec = root if item is tree.root else validated(EquipmentSpec, values, repr(name))
            assert spec is not None
            if edit.get("module") and spec.module:
                find_module(spec.module)
            specs.append((name, spec))
    tree.amend([spec for _, spec in specs if isinstance(spec, EquipmentSpec)], root)
    tree.save()
    edited = [(found, spec) for name, spec in specs if (found := tree.find(name))]
    _save_sizes(edited, history, day, corrects=sizes_from is None)
    mark_stale(plant)
    return [item for item, _ in edited]


def rename_equipment(item: Equipment, name: str) -> None:
    lock_plant(item.plant)
    if (name := clean_name(name, "equipment")) == item.name:
        return
    if item.parent_id is None:
        raise InputError("The root's name is always `plant`.", field="name")
    require_free_name(item.plant, name, but=item)
    item.name = name
    item.save(update_fields=["name"])


def require_free_name(plant: Plant, name: str, but: Equipment | None = None) -> None:
    lock_plant(plant)
    if Tree(plant).find(clean_name(name, "equipment")) not in (None, but):
        raise InputError("Other equipment of the plant has that name.", field="name")


def delete_equipment(item: Equipment) -> None:
    """With all below it, and their readings and alarms."""
    if item.parent_id is None:
        raise InputError("The root goes only with its plant.", field="id")
    lock_for_removal(item.plant)
    Equipment.objects.filter(id=item.id).delete()
    mark_stale(item.plant)


def capacities_of(plants: Sequence[Plant]) -> dict[UUID, list[Capacity]]:
    """By equipment, the oldest first."""
    history = defaultdict(list)
    for row in Capacity.objects.filter(equipment__plant__in=plants).order_by("valid_from"):
        history[row.equipment_id].append(row)
    return history


@contextmanager
def _naming(number: int) -> Iterator[None]:
    try:
        yield
    except SunwardenError as error:
        error.field = f"equipment.{number}.{error.field or 'name'}"
        raise


def _in_force(history: list[Capacity], day: date) -> Capacity:
    return next((row for row in reversed(history) if row.valid_from <= day), Capacity())


def _sizes(of: Capacity | Array) -> dict[str, Any]:
    return {name: getattr(of, name) for name in SIZE_FIELDS}


def _stored(item: Equipment, names: dict[UUID, str], size: Capacity) -> dict[str, Any]:
    place = {"kind": item.kind, "parent": names[item.parent_id]} if item.parent_id else {}
    dates = {"installed": item.installed_on, "retired": item.retired_on}
    facing = {"tilt": item.tilt, "azimuth": item.azimuth, "module": item.module or None}
    return {**place, **dates, **facing, **_sizes(size)}


def _save_sizes(
    edited: list[tuple[Equipment, Array]],
    history: dict[UUID, list[Capacity]],
    day: date,
    corrects: bool,
) -> None:
    gone, new, followers = [], [], []
    for item, spec in edited:
        current = _in_force(history[item.id], day)
        since = current.valid_from if corrects else day
        gone += [row.id for row in history[item.id] if row.valid_from == since]
        earlier = [row for row in history[item.id] if row.valid_from < since]
        if _sizes(spec) != _sizes(_in_force(earlier, since)):
            new.append(Capacity(equipment=item, valid_from=since, **_sizes(spec)))
        later = [row for row in history[item.id] if row.valid_from > day]
        # A later change of one size must not undo this change of another.
        for name, old in _sizes(current).items():
            for row in later:
                if getattr(row, name) != old:
                    break
                setattr(row, name, getattr(spec, name))
        followers += later
    Capacity.objects.bulk_update(followers, SIZE_FIELDS, batch_size=2000)
    Capacity.objects.filter(id__in=gone).delete()
    Capacity.objects.bulk_create(new, batch_size=2000)
