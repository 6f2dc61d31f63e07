"""Records that a new unit has taken a piece of equipment's place, and takes such records back."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from sunwarden.assets.equipment_edits import (
    EquipmentChange,
    apply_changes,
    capacities_of,
    size_history,
)
from sunwarden.assets.locks import lock_plant
from sunwarden.assets.models import SINCE_EVER, UNIT_FIELDS, Equipment, Plant, Replacement
from sunwarden.assets.signals import mark_stale
from sunwarden.assets.specs import ReplacementSpec
from sunwarden.assets.tree import BLANKS, Tree
from sunwarden.errors import InputError, NotFoundError
from sunwarden.utils.names import clean_text

# Where the register keeps a unit: the present one, or one that was taken out.
Unit = Equipment | Replacement
_NO_UNIT = {name: BLANKS[name] for name in UNIT_FIELDS}


def record_replacement(plant: Plant, spec: ReplacementSpec, author: str) -> Replacement:
    """Store a replacement, and have the plant analysed again from its day."""
    lock_plant(plant)
    tree = Tree(plant)
    item = _replaceable(plant, tree, spec)
    unit = item.replacements.filter(day__gt=spec.date).order_by("day").first() or item
    was_registered = _is_same(spec.serial, unit.serial)
    before = _values_of(unit)
    old = (_NO_UNIT if was_registered else before) | (
        {"serial": spec.old_serial} if spec.old_serial else {}
    )
    sizes = spec.model_dump(include={"dc_kw", "ac_kw"}, exclude_none=True)
    replacement = Replacement.objects.create(
        plant=plant,
        equipment=item,
        day=spec.date,
        note=clean_text(spec.note, "note"),
        author=author,
        resized=list(sizes),
        was_registered=was_registered,
        **old,
    )
    given = spec.model_dump(include=set(UNIT_FIELDS), exclude_none=True)
    _set_values(unit, (before if was_registered else _carried_over(before, spec)) | given)
    if spec.serial:
        # A spare may have served elsewhere in the plant.
        tree.free(spec.serial)
    others = (each for each in tree.by_name.values() if each is not item)
    if old["serial"] and not any(_is_same(old["serial"], n) for o in others for n in o.names):
        item.former_names = [*item.former_names, old["serial"]]
    if unit is not item and spec.serial and not tree.find(spec.serial):
        item.former_names = [*item.former_names, spec.serial]
    _save(tree, item, spec.date, sizes, before["capacity_kwh"] != unit.capacity_kwh)
    return replacement


def delete_replacement(replacement: Replacement) -> None:
    """Take back a mistaken replacement: the register and the ratings are as they were before."""
    lock_plant(plant := replacement.plant)
    if not (stored := Replacement.objects.filter(id=replacement.id).first()):
        raise NotFoundError("That replacement has been removed already.", field="id")
    tree = Tree(plant)
    item = tree[stored.equipment.name]
    unit = item.replacements.filter(day__gt=stored.day).order_by("day").first() or item
    is_resized = not stored.was_registered and stored.capacity_kwh != unit.capacity_kwh
    dropped = stored.serial if unit is item or stored.was_registered else unit.serial
    item.former_names = [name for name in item.former_names if not _is_same(name, dropped)]
    if not stored.was_registered:
        _set_values(unit, _values_of(stored))
    stored.delete()
    _save(tree, item, stored.day, dict.fromkeys(stored.resized), is_resized)


def update_plant_file_replacements(
    plant: Plant, specs: Sequence[ReplacementSpec]
) -> list[ReplacementSpec]:
    """Make the file's replacements the stored ones. Those made by other means stay.

    Return those that must wait until the plant has their equipment.
    """
    tables = {spec: spec.model_dump(mode="json", exclude_defaults=True) for spec in specs}
    for stored in plant.replacements.filter(stated__isnull=False).order_by("-day"):
        if same := [spec for spec, table in tables.items() if table == stored.stated]:
            del tables[same[0]]
        else:
            delete_replacement(stored)
    if not tables:
        return []
    tree = Tree(plant)
    known = {spec: item for spec in tables if (item := tree.find(spec.equipment))}
    # The one that brought the registered unit comes first, so that it is taken for no older one.
    for spec in sorted(known, key=lambda s: (not _is_same(s.serial, known[s].serial), s.date)):
        for by_hand in known[spec].replacements.filter(day=spec.date, stated__isnull=True):
            delete_replacement(by_hand)
        recorded = record_replacement(plant, spec, "the plant file")
        Replacement.objects.filter(id=recorded.id).update(stated=tables[spec])
    return [spec for spec in tables if spec not in known]


def register_stated_unit(item: Equipment, stated: Mapping[str, Any]) -> dict[str, Any]:
    """Store what a plant file says of replaced equipment, and return its present unit's values.

    The file describes the unit whose serial number it gives, or else the first.
    """
    units: list[Unit] = [*item.replacements.order_by("day"), item]
    unit = next((u for u in reversed(units) if _is_same(stated.get("serial"), u.serial)), units[0])
    given = {name: stated[name] for name in UNIT_FIELDS if name in stated}
    if unit is item:
        return _values_of(item) | given
    if "serial" in given and not any(_is_same(given["serial"], name) for name in item.names):
        item.former_names = [*item.former_names, given["serial"]]
    _set_values(unit, given)
    return _values_of(item)


def _replaceable(plant: Plant, tree: Tree, spec: ReplacementSpec) -> Equipment:
    what = f"The replacement of {spec.equipment!r} on {spec.date}"
    if not (item := tree.find(spec.equipment)):
        raise InputError(f"{what} names equipment that the plant lacks.", field="equipment")
    if item is tree.root or item.is_modelled:
        raise InputError(f"{what} must name a device, such as an inverter.", field="equipment")
    if not (item.installed_on or date(1900, 1, 1)) <= spec.date <= plant.today():
        problem = "in the future" if spec.date > plant.today() else "before it was installed"
        raise InputError(f"{what} lies {problem}.", field="date")
    if spec.date in item.replaced_on:
        raise InputError(f"{what} is recorded already.", field="date")
    if spec.capacity_kwh and item.kind != "battery":
        raise InputError(f"{what}: `capacity_kwh` is only for a battery.", field="capacity_kwh")
    if _is_same(spec.serial, spec.old_serial):
        raise InputError(f"{what} gives both units the same serial number.", field="serial")
    return item


def _carried_over(old: dict[str, Any], spec: ReplacementSpec) -> dict[str, Any]:
    """Unless it is said otherwise, the new unit is of the old one's type."""
    is_other_make = spec.maker and old["maker"] and not _is_same(spec.maker, old["maker"])
    kept = ("maker", "capacity_kwh") if is_other_make else ("maker", "model", "capacity_kwh")
    return _NO_UNIT | {name: old[name] for name in kept}


def _save(
    tree: Tree, item: Equipment, day: date, sizes: Mapping[str, float | None], is_resized: bool
) -> None:
    """Store the equipment with these sizes from that day on. None takes a size back.

    A battery's capacity has no dates, so one that `is_resized` changes its whole history.
    """
    capacities = capacities_of([item.plant])
    history = size_history(capacities[item.id])
    for name, figure in sizes.items():
        history.pop((day.isoformat(), name), None)
        history |= {(day.isoformat(), name): figure} if figure else {}
    attributes = {name: getattr(item, name) for name in BLANKS}
    apply_changes(tree, [EquipmentChange(item, attributes, history)], capacities)
    item.replaced_on = sorted(item.replacements.values_list("day", flat=True))
    item.save(update_fields=["replaced_on"])
    mark_stale(item.plant, SINCE_EVER if is_resized else day)


def _values_of(unit: Unit) -> dict[str, Any]:
    return {name: getattr(unit, name) for name in UNIT_FIELDS}


def _set_values(unit: Unit, values: Mapping[str, Any]) -> None:
    """Equipment is left for its tree to save."""
    for name, value in values.items():
        setattr(unit, name, value)
    if isinstance(unit, Replacement):
        unit.save(update_fields=list(values))


def _is_same(text: str | None, other: str | None) -> bool:
    return bool(text and other and text.casefold() == other.casefold())
