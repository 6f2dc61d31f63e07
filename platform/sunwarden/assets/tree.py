"""Edits a plant's equipment tree and keeps it sound."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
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
    Kind.MPPT: {Kind.COMBINER, Kind.STRING, Kind.MODULE, Kind.TRACKER},
    Kind.COMBINER: {Kind.COMBINER, Kind.STRING, Kind.MODULE, Kind.TRACKER},
    Kind.STRING: {Kind.MODULE},
}
# The attributes that a user may give equipment, with their values where nobody has.
BLANKS = {
    "tilt": None,
    "azimuth": None,
    "tracker": None,
    "installed_on": None,
    "retired_on": None,
    "module": "",
    "maker": "",
    "model": "",
    "serial": "",
    "warranty_end": None,
    "role": "",
    "capacity_kwh": None,
}
# These bear on no analysis.
_ONLY_REGISTERED = ("maker", "model", "warranty_end")
_EDITED = [
    "name",
    "aliases",
    "former_names",
    "parent_id",
    "kind",
    "declared",
    "is_modelled",
    *BLANKS,
]


class Tree:
    """A plant's equipment by name. Changes are kept in memory until `save`."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.by_name = {item.name: item for item in Equipment.objects.filter(plant=plant)}
        self._stored = {item.id: _edited(item) for item in self.by_name.values()}
        self._index()
        self.root = self.by_name.get(ROOT_NAME) or self._add(ROOT_NAME, Kind.PLANT, None)

    def __getitem__(self, name: str) -> Equipment:
        if not (item := self.find(name)):
            raise KeyError(name)
        return item

    def find(self, name: str) -> Equipment | None:
        """Find equipment by its name, an alias or its serial number, in any letter case.

        In a name such as `A/B`, `A` may be any of the parent's names.
        """
        if item := self._by_folded_name.get(name.casefold()):
            return item
        above, _, own = name.rpartition("/")
        if not above or not (parent := self.find(above)):
            return None
        spellings = (f"{each}/{own}".casefold() for each in parent.names)
        found = filter(None, map(self._by_folded_name.get, spellings))
        return next((item for item in found if item.parent_id == parent.id), None)

    def rename(self, item: Equipment, name: str) -> None:
        """Give equipment a name that is free. It keeps the old one as an alias."""
        self.by_name[name] = self.by_name.pop(item.name)
        item.name, item.former_names = name, [*item.former_names, item.name]
        self._by_folded_name[name.casefold()] = item

    def free(self, name: str) -> None:
        """Take a name from the equipment that only used to have it, if any."""
        if (item := self.find(name)) and name.casefold() in map(str.casefold, item.former_names):
            item.former_names = [n for n in item.former_names if n.casefold() != name.casefold()]
            self._index()

    def follow_aliases(self, specs: Sequence[EquipmentSpec]) -> None:
        """Rename the stored equipment whose name a description gives as an alias."""
        declared = {spec.name.casefold() for spec in specs}
        for spec in specs:
            if (item := self.find(spec.name)) and item.name.casefold() in declared:
                self.free(spec.name)
            for alias in spec.aliases:
                holder = self.find(alias)
                if (
                    holder
                    and holder.parent_id
                    and holder.name.casefold() == alias.casefold()
                    and alias.casefold() not in declared
                    and self.find(spec.name) in (None, holder)
                ):
                    self.rename(holder, spec.name)

    def declare(self, specs: Sequence[EquipmentSpec]) -> None:
        """Give this equipment its kinds and parents, creating what is missing."""
        for _, error in self.try_to_declare(specs):
            raise error

    def try_to_declare(
        self, specs: Sequence[EquipmentSpec]
    ) -> Iterator[tuple[EquipmentSpec, InputError]]:
        """Declare what can be declared, and yield the rest with its errors."""
        seen = {self.root.id}
        for spec in specs:
            item = self.find(spec.name) or self._add(spec.name, Kind(spec.kind), self.root)
            if item.id in seen:
                taken = "stands for the plant itself" if item is self.root else "is declared twice"
                if item.name.casefold() != spec.name.casefold():
                    taken = f"is an alias of {item.name!r}, which is declared too"
                yield spec, InputError(f"The equipment name {spec.name!r} {taken}.", field="name")
                continue
            seen.add(item.id)
            item.kind, item.declared = spec.kind, True
            for alias in spec.aliases:
                self._by_folded_name.setdefault(alias.casefold(), item)
        for spec in specs:
            try:
                if (item := self[spec.name]) is not self.root:
                    item.parent = self._parent_of(spec)
            except InputError as error:
                yield spec, error

    def ensure(self, path: Sequence[str]) -> Equipment:
        """Return the equipment at a path such as ("A", "B"), creating it if need be."""
        names = [clean_name(part, "equipment") for part in path]
        if item := self.find("/".join(names)):
            return item
        if len(names) == 1:
            return self._add(names[0], Kind.INVERTER, self.root)
        parent, above = self.ensure(names[:-1]), "/".join(names[:-1])
        # A path may also spell out equipment that was declared under a short name.
        if (short := self.find(names[-1])) and short.parent_id == parent.id:
            return short
        if parent.kind == Kind.STRING and not parent.declared:
            is_input = len(names) == 3 and is_input_name(names[1])
            parent.kind = Kind.MPPT if is_input else Kind.COMBINER
        kinds: dict[str, Kind] = {Kind.STRING: Kind.MODULE, Kind.PLANT: Kind.INVERTER}
        is_by_alias = any(each.casefold() == above.casefold() for each in parent.names[1:])
        name = f"{parent.name if is_by_alias else above}/{names[-1]}"
        return self._add(name, kinds.get(parent.kind, Kind.STRING), parent)

    def weather_service(self, name: str) -> Equipment:
        item = self.find(name) or self._add(name, Kind.WEATHER_STATION, self.root)
        if item.kind != Kind.WEATHER_STATION:
            raise InputError(f"{name!r} is a weather service, but also the plant's {item.kind}.")
        item.is_modelled = True
        return item

    def save(self) -> bool:
        """Store the changes. Tell whether any altered what analyses know of stored equipment."""
        items = self.by_name.values()
        for item in items:
            if item.aliases or item.former_names:
                _drop_repeated_aliases(item)
        new = [item for item in items if item.id not in self._stored]
        changed = [i for i in items if self._stored.get(i.id) not in (None, _edited(i))]
        matters = any(_analysed(self._stored[i.id]) != _analysed(_edited(i)) for i in changed)
        if new or changed:
            for _, error in self.problems():
                raise error
            Equipment.objects.bulk_create(new, batch_size=2000)
            Equipment.objects.bulk_update(changed, _EDITED, batch_size=500)
            self._stored |= {item.id: _edited(item) for item in new + changed}
        return matters

    def problems(self) -> Iterator[tuple[Equipment, InputError]]:
        """Yield all that is wrong with the tree, each with the equipment that is at fault."""
        yield from _misplaced(self.by_name.values())
        yield from _taken_aliases(self.by_name.values())

    def _index(self) -> None:
        """A name outranks an alias. A serial number that several pieces have names none."""
        items = self.by_name.values()
        serials = Counter(item.serial.casefold() for item in items if item.serial)
        self._by_folded_name = (
            {item.serial.casefold(): item for item in items if serials[item.serial.casefold()] == 1}
            | {alias.casefold(): item for item in items for alias in item.all_aliases}
            | {name.casefold(): item for name, item in self.by_name.items()}
        )

    def _parent_of(self, spec: EquipmentSpec) -> Equipment:
        if spec.parent is None:
            above, _, _ = spec.name.rpartition("/")
            if above and Kind(spec.kind) in (Kind.MPPT, *_MAY_HOLD[Kind.MPPT]):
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


def _analysed(edited: list[Any]) -> list[Any]:
    return [v for field, v in zip(_EDITED, edited, strict=True) if field not in _ONLY_REGISTERED]


def _drop_repeated_aliases(item: Equipment) -> None:
    spellings = {item.name.casefold(): item.name}
    for name in item.all_aliases:
        spellings.setdefault(name.casefold(), name)
    others = list(spellings.values())[1:]
    item.former_names = [name for name in others if name not in item.aliases]
    item.aliases = [name for name in others if name in item.aliases]


def _taken_aliases(items: Collection[Equipment]) -> Iterator[tuple[Equipment, InputError]]:
    holders = {item.name.casefold(): item for item in items}
    for item in items:
        for alias in item.all_aliases:
            if (other := holders.setdefault(alias.casefold(), item)) is not item:
                is_name = other.name.casefold() == alias.casefold()
                error = InputError(
                    f"{alias!r} cannot be an alias of {item.name!r}, since it is "
                    f"{'the name' if is_name else 'an alias'} of {other.name!r}. If the two are "
                    "one piece of equipment, merge them.",
                    field="aliases",
                )
                yield item, error


def _misplaced(items: Iterable[Equipment]) -> Iterator[tuple[Equipment, InputError]]:
    by_id = {item.id: item for item in items}
    for item in by_id.values():
        if item.parent_id is None:
            continue
        parent = by_id[item.parent_id]
        if item.kind not in _MAY_HOLD.get(Kind(parent.kind), ()):
            place = f"part of the {parent.kind} {parent.name!r}"
            message = f"The {item.kind} {item.name!r} cannot be {place}."
            yield item, InputError(message, field="parent")
        seen = {item.id}
        while parent.parent_id is not None and parent.id not in seen:
            seen.add(parent.id)
            parent = by_id[parent.parent_id]
        if parent is item:
            yield item, InputError(f"{item.name!r} is its own ancestor.", field="parent")
