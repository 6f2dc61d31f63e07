"""Works out what a fleet sheet would change, and all that is wrong with it. It stores nothing."""

import hashlib
import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal, NamedTuple, TypeVar

from pydantic import ValidationError

from sunwarden.assets.fleet.reading import Entry, FleetSheet
from sunwarden.assets.fleet.stored import PLANT_KEYS, StoredFleet, Values, as_text
from sunwarden.assets.models import ROOT_NAME, Equipment, Plant, Portfolio
from sunwarden.assets.module_types import find_module
from sunwarden.assets.plant_edits import DEFAULT_PORTFOLIO
from sunwarden.assets.sheet_columns import EQUIPMENT_KEYS, TRACKER_KEYS
from sunwarden.assets.sheet_rows import SheetProblem, split_aliases
from sunwarden.assets.specs import Array, EquipmentSpec, PlantSpec
from sunwarden.assets.tracker_columns import tracker_cells, with_tracker
from sunwarden.assets.tree import Tree
from sunwarden.errors import InputError
from sunwarden.utils.validation import problems_of

S = TypeVar("S", bound=Array)


class Outcome(StrEnum):
    CREATED = "created"
    CHANGED = "changed"
    UNCHANGED = "unchanged"


class ValueChange(NamedTuple):
    key: str
    old: Any
    new: Any


@dataclass
class Step:
    """What becomes of one plant or piece of equipment. `row` is the stored one, if any.

    `tracker` is the whole tracker that it will have, of which `changes` may be a part.
    """

    entry: Entry
    row: Plant | Equipment | None
    is_plant: bool = False
    changes: list[ValueChange] = field(default_factory=list)
    equipment: list["Step"] = field(default_factory=list)
    tracker: Values | Literal[False] | None = None

    @property
    def name(self) -> str:
        return self.row.name if self.row else self.entry.name

    @property
    def outcome(self) -> Outcome:
        if not self.row:
            return Outcome.CREATED
        return Outcome.CHANGED if self.changes else Outcome.UNCHANGED

    @property
    def has_work(self) -> bool:
        return self.outcome != Outcome.UNCHANGED or any(each.has_work for each in self.equipment)

    @property
    def edit(self) -> Values:
        edit = {key: new for key, _, new in self.changes if key not in TRACKER_KEYS}
        if len(edit) < len(self.changes):
            edit |= _placed({"tracker": self.tracker}, self.is_plant)
        return edit | {"name": self.name}

    def compare(self, spec: PlantSpec | EquipmentSpec, stored: Values, keys: list[str]) -> None:
        """Note how these keys of the description differ from what is stored."""
        tracker = (spec.settings if isinstance(spec, PlantSpec) else spec).tracker
        self.tracker = False if tracker is False else tracker.model_dump() if tracker else None
        values = dict(spec) | {"tracker": False if "tracker" in stored else None}
        values |= tracker_cells(self.tracker)
        if TRACKER_KEYS.keys() & keys:
            keys = [*(key for key in keys if key not in TRACKER_KEYS), *TRACKER_KEYS]
        for key in keys:
            if (new := values.get(key)) is not None and not _is_same(stored.get(key), new):
                self.changes.append(ValueChange(key, stored.get(key), new))


class FleetPlan:
    """A step for each plant of a sheet. `may_add_portfolios` is the caller's right."""

    def __init__(self, sheet: FleetSheet, may_add_portfolios: bool) -> None:
        self.problems, self.warnings = list(sheet.problems), list(sheet.warnings)
        self.portfolios = {each.name.lower(): each for each in Portfolio.objects.all()}
        self.new_portfolios: dict[str, str] = {}
        self._may_add = may_add_portfolios
        self._modules: dict[str, str | None] = {}
        plants = {each.name.lower(): each for each in Plant.objects.select_related("portfolio")}
        self._stored = StoredFleet([plants[name] for name in sheet.plants if name in plants])
        self.plants: list[Step] = []
        # Those that have no problem of their own.
        self.sound: list[Step] = []
        for name, entry in sheet.plants.items():
            count = len(self.problems)
            self.plants.append(step := self._plant_step(entry, plants.get(name)))
            is_read = not any(each.unreadable for each in (entry, *entry.equipment))
            self.sound += [step] * (is_read and len(self.problems) == count)

    @property
    def fingerprint(self) -> str:
        """A digest of all that it would do, from which values to which."""
        steps = (step for plant in self.plants for step in (plant, *plant.equipment))
        work = [(s.row and s.row.id, s.name, s.changes) for s in steps if s.has_work]
        return hashlib.sha256(repr((self.new_portfolios, work)).encode()).hexdigest()[:32]

    def _plant_step(self, entry: Entry, plant: Plant | None) -> Step:
        stored, step = (
            self._stored.of_plant(plant) if plant else {},
            Step(entry, plant, is_plant=True),
        )
        given = dict(entry.values)
        if portfolio := self._portfolio(entry, is_new=not plant):
            given["portfolio"] = portfolio
        if spec := self._validated(PlantSpec, entry, stored, given):
            step.compare(spec, stored, [key for key in PLANT_KEYS if key in given])
        if entry.equipment:
            step.equipment = self._equipment_steps(entry, plant or Plant())
        return step

    def _portfolio(self, entry: Entry, is_new: bool) -> str | None:
        """Return the name of the plant's portfolio in one spelling, if the sheet sets it."""
        name = " ".join(str(entry.values.get("portfolio", "")).split())
        if not name and is_new:
            if len(self.portfolios) > 1:
                self._cite(entry, "portfolio", "Say which portfolio the new plant belongs to.")
                return None
            name = next((each.name for each in self.portfolios.values()), DEFAULT_PORTFOLIO)
        if known := self.portfolios.get(name.lower()):
            return known.name
        if name and not self._may_add:
            message = f"You have no portfolio {name!r}, and are limited to those that you have."
            self._cite(entry, "portfolio", message)
            return None
        return self.new_portfolios.setdefault(name.lower(), name) if name else None

    def _equipment_steps(self, of_plant: Entry, plant: Plant) -> list[Step]:
        tree, steps, unknown = Tree(plant), [], set()
        described: list[tuple[Entry, EquipmentSpec]] = []
        for entry in of_plant.equipment:
            item, given = tree.find(entry.name), dict(entry.values)
            stored = self._stored.of_equipment(item, plant) if item else {}
            if parent := str(given.get("parent", "")):
                given["parent"] = _parent_name(parent, tree, of_plant)
            steps.append(step := Step(entry, item))
            if spec := self._validated(EquipmentSpec, entry, stored, given):
                step.compare(spec, stored, [key for key in EQUIPMENT_KEYS if key in given])
                described.append((entry, spec))
                self._warn_of_a_new_serial(of_plant, step)
            else:
                unknown.add(entry.name.casefold())
        self._check_tree(tree, described, unknown)
        return steps

    def _check_tree(
        self, tree: Tree, described: list[tuple[Entry, EquipmentSpec]], unknown: set[str]
    ) -> None:
        """`unknown` are the names of the rows that could not be understood."""
        entries = {id(spec): entry for entry, spec in described}
        for spec, error in tree.try_to_declare([spec for _, spec in described]):
            if error.field != "parent" or (spec.parent or "").casefold() not in unknown:
                self._cite(entries[id(spec)], error.field, str(error))
        by_item = {}
        for entry, spec in described:
            item = tree[spec.name]
            by_item[item.id] = entry
            if "aliases" in entry.values:
                item.aliases, item.former_names = spec.aliases, []
        for item, error in tree.problems():
            if entry_of_item := by_item.get(item.id):
                self._cite(entry_of_item, error.field, str(error))
            elif entry_of_parent := item.parent_id and by_item.get(item.parent_id):
                self._cite(entry_of_parent, "kind", str(error))

    def _validated(self, form: type[S], entry: Entry, stored: Values, given: Values) -> S | None:
        """Cite each bad value, and return the description without them if that is still whole."""
        values = {"name": entry.name} | stored | given
        if "kind" in given and given["kind"].lower() != "meter" and "role" not in given:
            values.pop("role", None)
        if (module := given.get("module")) and (problem := self._module_problem(module)):
            self._cite(entry, "module", problem)
        cited = set(entry.unreadable)
        while True:
            nested = _placed(with_tracker(values, is_plant=form is PlantSpec), form is PlantSpec)
            try:
                return form.model_validate(nested)
            except ValidationError as error:
                problems = problems_of(error, nested)
            for key, message in (each for each in problems if each[0] not in cited):
                is_missing = key not in values and key in form.model_fields
                hint = f" {entry.name!r} is new, so it needs one." if is_missing else ""
                self._cite(entry, key, message + hint)
            cited |= {key for key, _ in problems}
            if not cited & values.keys():
                return None
            values = {key: value for key, value in values.items() if key not in cited}

    def _module_problem(self, name: str) -> str | None:
        if name not in self._modules:
            try:
                find_module(name)
                self._modules[name] = None
            except InputError as error:
                self._modules[name] = str(error)
        return self._modules[name]

    def _warn_of_a_new_serial(self, of_plant: Entry, step: Step) -> None:
        if any(change.key == "serial" and change.old for change in step.changes):
            self.warnings.append(
                f"{step.name} of {of_plant.name} gets another serial number, as a correction. If "
                "the unit was replaced, record the replacement instead."
            )

    def _cite(self, entry: Entry, key: str | None, message: str) -> None:
        self.problems.append(entry.problem(key, message))

    @property
    def sorted_problems(self) -> list[SheetProblem]:
        """Sheet by sheet, in the order of their cells."""
        return sorted(set(self.problems), key=lambda p: (p.sheet, p.row, len(p.column), p))

    def require_no_problems(self) -> None:
        if problems := self.sorted_problems:
            raise InputError("\n".join(["Nothing was changed.", *map(str, problems)]), field="file")


def _parent_name(written: str, tree: Tree, of_plant: Entry) -> str:
    """A sheet may call a parent by any of its names, and the root by the plant's."""
    if parent := tree.find(written):
        return parent.name
    is_root = written.casefold() == of_plant.name.casefold()
    is_listed = is_root and any(e.name.casefold() == written.casefold() for e in of_plant.equipment)
    return ROOT_NAME if is_root and not is_listed else written


def _placed(values: Values, is_plant: bool) -> Values:
    """A plant's tracker is one of its settings."""
    if not is_plant or "tracker" not in values:
        return values
    others = {key: value for key, value in values.items() if key != "tracker"}
    return others | {"settings": {"tracker": values["tracker"]}}


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(old, float):
        # Spreadsheets keep 15 digits.
        return math.isclose(old, new, rel_tol=1e-13)
    if isinstance(old, list):
        return set(split_aliases(as_text(old))) == set(new)
    return bool(old == new)
