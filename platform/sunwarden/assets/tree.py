"""Edits a plant's equipment tree and keeps it sound."""

from collections.abc import Iterable, Sequence
from typing import Any

from sunwarden.assets.inferred_kinds import is_input_name
from sunwarden.assets.models import ROOT_NAME, Equipment, Plant
from sunwarden.assets.specs import EquipmentSpec
from sunwarden.errors import InputError
from sunwarden.utils.names import clean_name
from sunwarden_kernels.glossary import EquipmentKind as Kind

MAX_EQUIPMENT = 200_000

# An inverter within an inverter is one of its master and slave units.
_MAY_HOLD = {
    Kind.PLANT: set(Kind) - {Kind.PLANT},
    Kind.INVERTER: set(Kind) - {Kind.PLANT},
    Kind.MPPT: {Kind.COMBINER, Kind.STRING, Kind.MODULE},
    Kind.COMBINER: {Kind.COMBINER, Kind.STRING, Kind.MODULE},
    Kind.STRING: {Kind.MODULE},
}
# The attributes that a user may give equipment, with their values where nobody has.
BLANKS = {"tilt": None, "azimuth": None, "installed_on": None, "retired_on": None, "module": ""}
_EDITED = ["parent_id", "kind", "declared", "is_modelled", *BLANKS]


class Tree:
    """A plant's equipment by name. Changes are kept in memory until `save`."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.by_name = {item.name: item for item in Equipment.objects.filter(plant=plant)}
        self._stored = {name: _edited(item) for name, item in self.by_name.items()}
        self._by_folded_name = {name.casefold(): item for name, item in self.by_name.items()}
        self.root = self.by_name.get(ROOT_NAME) or self._add(ROOT_NAME, Kind.PLANT, None)

    def __getitem__(self, name: str) -> Equipment:
        return self._by_folded_name[name.casefold()]

    def find(self, name: str) -> Equipment | None:
        """Find equipment by name, in any letter case: exports of one logger vary in it."""
        return self._by_folded_name.get(name.casefold())

    def declare(self, specs: Sequence[EquipmentSpec]) -> None:
        """Give this equipment its kinds and parents, creating what is missing."""
        seen = {self.root.id}
        for spec in specs:
            item = self.find(spec.name) or self._add(spec.name, Kind(spec.kind), self.root)
            if item.id in seen:
                taken = "stands for the plant itself" if item is self.root else "is declared twice"
                raise InputError(f"The equipment name {spec.name!r} {taken}.", field="name")
            seen.add(item.id)
            item.kind, item.declared = spec.kind, True
        for spec in specs:
            self[spec.name].parent = self._parent_of(spec)

    def ensure(self, path: Sequence[str]) -> Equipment:
        """Return the equipment at a path such as ("A", "B"), creating it if need be."""
        names = [clean_name(part, "equipment") for part in path]
        if item := self.find("/".join(names)):
            return item
        if len(names) == 1:
            return self._add(names[0], Kind.INVERTER, self.root)
        parent = self.ensure(names[:-1])
        # A path may also spell out equipment that was declared under a short name.
        if (short := self.find(names[-1])) and short.parent_id == parent.id:
            return short
        if parent.kind == Kind.STRING and not parent.declared:
            is_input = len(names) == 3 and is_input_name(names[1])
            parent.kind = Kind.MPPT if is_input else Kind.COMBINER
        kinds: dict[str, Kind] = {Kind.STRING: Kind.MODULE, Kind.PLANT: Kind.INVERTER}
        return self._add("/".join(names), kinds.get(parent.kind, Kind.STRING), parent)

    def weather_service(self, name: str) -> Equipment:
        item = self.find(name) or self._add(name, Kind.WEATHER_STATION, self.root)
        if item.kind != Kind.WEATHER_STATION:
            raise InputError(f"{name!r} is a weather service, but also the plant's {item.kind}.")
        item.is_modelled = True
        return item

    def save(self) -> bool:
        """Store the changes, and tell whether any of them altered what was already stored."""
        items = self.by_name.values()
        new = [item for item in items if item.name not in self._stored]
        changed = [i for i in items if self._stored.get(i.name) not in (None, _edited(i))]
        if new or changed:
            _check(items)
            Equipment.objects.bulk_create(new, batch_size=2000)
            Equipment.objects.bulk_update(changed, _EDITED, batch_size=500)
            self._stored |= {item.name: _edited(item) for item in new + changed}
        return bool(changed)

    def _parent_of(self, spec: EquipmentSpec) -> Equipment:
        if spec.parent is None:
            above, _, _ = spec.name.rpartition("/")
            if above and Kind(spec.kind) in (Kind.MPPT, Kind.COMBINER, Kind.STRING, Kind.MODULE):
                return self._holder(self.find(above) or self.ensure(above.split("/")), spec)
            return self.root
        if parent := self.find(spec.parent):
            return self._holder(parent, spec)
        raise InputError(
            f"The parent of {spec.name!r}, {spec.parent!r}, is not declared.", field="parent"
        )

    @staticmethod
    def _holder(parent: Equipment, spec: EquipmentSpec) -> Equipment:
        if parent.kind == Kind.STRING and not parent.declared and spec.kind != "module":
            parent.kind = Kind.COMBINER
        return parent

    def _add(self, name: str, kind: Kind, parent: Equipment | None) -> Equipment:
        if len(self.by_name) >= MAX_EQUIPMENT:
            raise InputError(f"A plant can have at most {MAX_EQUIPMENT:,} pieces of equipment.")
        item = Equipment(plant=self._plant, name=name, kind=kind, parent=parent, declared=False)
        self.by_name[name] = self._by_folded_name[name.casefold()] = item
        return item


def _edited(item: Equipment) -> list[Any]:
    return [getattr(item, field) for field in _EDITED]


def _check(items: Iterable[Equipment]) -> None:
    by_id = {item.id: item for item in items}
    for item in by_id.values():
        if item.parent_id is None:
            continue
        parent = by_id[item.parent_id]
        if item.kind not in _MAY_HOLD.get(Kind(parent.kind), ()):
            raise InputError(
                f"The {item.kind} {item.name!r} cannot be part of the {parent.kind} "
                f"{parent.name!r}.",
                field="parent",
            )
        seen = {item.id}
        while parent.parent_id is not None:
            if parent.id in seen:
                raise InputError(f"{parent.name!r} is its own ancestor.", field="parent")
            seen.add(parent.id)
            parent = by_id[parent.parent_id]
