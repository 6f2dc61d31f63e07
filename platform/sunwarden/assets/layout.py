"""A stored plant in the form that the kernels take."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from functools import cached_property
from typing import Self, cast
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from sunwarden.assets.models import ROOT_NAME, SINCE_EVER, Capacity, Equipment, Plant
from sunwarden.db.bulk import UUID_BYTES, execute
from sunwarden.db.cache import PackedRows, remembered
from sunwarden.db.rows import fetch
from sunwarden.db.versions import rows_version
from sunwarden.utils.names import natural_order
from sunwarden_kernels.arrays import Integers
from sunwarden_kernels.devices import Device, Devices
from sunwarden_kernels.glossary import EquipmentKind, MeterRole
from sunwarden_kernels.pv_model import Tracker
from sunwarden_kernels.sun import Site

_NO_SIZE = Capacity()
_OF_PLANT = "plant_id = %(plant)b"
_OF_EQUIPMENT = f"equipment_id = ANY(ARRAY(SELECT id FROM assets_equipment WHERE {_OF_PLANT}))"
_VERSION = f"""
    SELECT {rows_version("assets_equipment", _OF_PLANT)},
           {rows_version("assets_capacity", _OF_EQUIPMENT)}
"""


class Layout:
    """The equipment in tree order, the plant first. A device's row is its place in that order."""

    def __init__(self, plant: Plant, loaded: "_Rows | None" = None) -> None:
        self.plant = plant
        equipment, capacities = loaded or _load([plant])[plant.id]
        self.equipment: Sequence[Equipment] = tree_order(equipment)
        self._capacities: Sequence[Capacity] = capacities
        # The equipment's ids, for `bulk.array`.
        self.keys = np.frombuffer(b"".join(item.id.bytes for item in self.equipment), UUID_BYTES)
        # Marks the weather services.
        self.is_modelled = np.array([item.is_modelled for item in self.equipment], np.bool_)
        changes = {SINCE_EVER, *(capacity.valid_from for capacity in capacities)}
        for item in equipment:
            changes.update(filter(None, (item.installed_on, item.retired_on, *item.replaced_on)))
        self._changes = sorted(changes)
        self._devices: dict[date, Devices] = {}

    @classmethod
    def cached(cls, plant: Plant) -> Self:
        """Return the same layout sooner, if this process has seen the plant as it is.

        Its `equipment` makes each object when it is asked for, so do not go through all of them.
        """

        def version() -> object:
            [stored] = execute(_VERSION, {"plant": plant.id})
            return stored, plant.export_limit_kw, repr(plant.chosen_settings.get("tracker"))

        layout = cls.__new__(cls)
        vars(layout).update(remembered(("layout", plant.id), version, lambda: cls(plant)._packed()))
        layout.plant = plant
        cast(PackedRows[Equipment], layout.equipment).related = {"plant": plant}
        return layout

    def _packed(self) -> dict[str, object]:
        for day in (SINCE_EVER, self.plant.today(), date.max):
            self.on(day)
        return {k: v for k, v in vars(self).items() if k not in ("plant", "rows")} | {
            "equipment": PackedRows(Equipment, self.equipment),
            "_capacities": PackedRows(Capacity, self._capacities),
        }

    @cached_property
    def rows(self) -> dict[UUID, int]:
        """Each piece of equipment's row, by its id."""
        return {UUID(bytes=key): row for row, key in enumerate(self.keys.tolist())}

    def rows_of(self, keys: NDArray[np.void]) -> Integers:
        """Return the row of each of these ids, or -1 where it has none."""
        rows = {key: row for row, key in enumerate(self.keys.tolist())}
        return np.array([rows.get(key, -1) for key in keys.tolist()], np.intp)

    def on(self, day: date) -> Devices:
        """Return the equipment with the sizes that it had on that day."""
        since = self._changes[bisect_right(self._changes, day) - 1]
        if since not in self._devices:
            sizes = {c.equipment_id: c for c in self._capacities if c.valid_from <= since}
            self._devices[since] = Devices(
                [self._device(item, sizes.get(item.id), since) for item in self.equipment]
            )
        return self._devices[since]

    def site(self, day: date) -> Site:
        return Site.of(self.plant.latitude, self.plant.longitude, self.plant.zone, self.on(day))

    def subtree(self, row: int) -> list[Equipment]:
        """The equipment in that row, and all below it."""
        depth = self.on(SINCE_EVER).depth
        beyond = np.flatnonzero(depth[row + 1 :] <= depth[row])
        return list(self.equipment[row : row + 1 + beyond[0] if beyond.size else None])

    def line_of(self, equipment_id: UUID) -> list[Equipment]:
        """Return that equipment and its ancestors, the plant last."""
        return [self.equipment[row] for row in self.on(SINCE_EVER).line_of(self.rows[equipment_id])]

    def _ac_kw_before(self, item: Equipment, day: date) -> float:
        sizes = [c for c in self._capacities if c.equipment_id == item.id and c.valid_from < day]
        return (sizes[-1].ac_kw if sizes else None) or np.nan

    def _device(self, item: Equipment, size: Capacity | None, day: date) -> Device:
        size = size or _NO_SIZE
        replaced_on = max((d for d in item.replaced_on if d <= day), default=None)
        return Device(
            key=item.id.hex,
            kind=EquipmentKind(item.kind),
            parent=self.rows[item.parent_id] if item.parent_id else -1,
            declared=item.declared,
            in_service=(item.installed_on or date.min) <= day < (item.retired_on or date.max),
            dc_kw=size.dc_kw or np.nan,
            ac_kw=size.ac_kw or np.nan,
            export_limit_kw=self.plant.export_limit_kw,
            strings=size.strings or np.nan,
            modules=size.modules or np.nan,
            tilt=np.nan if item.tilt is None else item.tilt,
            azimuth=np.nan if item.azimuth is None else item.azimuth,
            tracker=self._tracker_of(item),
            is_fixed=item.tracker is False,
            replaced_on=replaced_on.toordinal() if replaced_on else 0,
            former_ac_kw=self._ac_kw_before(item, replaced_on) if replaced_on else np.nan,
            role=MeterRole(item.role or MeterRole.PRODUCTION),
            capacity_kwh=item.capacity_kwh or np.nan,
        )

    def _tracker_of(self, item: Equipment) -> Tracker | None:
        """Return what it states. Equipment that is a tracker falls back on a usual one."""
        stated = item.tracker if item.parent_id else self.plant.chosen_settings.get("tracker")
        if stated is None and item.kind == EquipmentKind.TRACKER:
            stated = self.plant.chosen_settings.get("tracker") or {}
        return None if stated is None or stated is False else Tracker(**stated)


def layouts_of(plants: Collection[Plant]) -> dict[UUID, Layout]:
    loaded = _load(plants)
    return {plant.id: Layout(plant, loaded[plant.id]) for plant in plants}


_Rows = tuple[list[Equipment], list[Capacity]]


def _load(plants: Collection[Plant]) -> dict[UUID, _Rows]:
    loaded: dict[UUID, _Rows] = {plant.id: ([], []) for plant in plants}
    by_id, owners = {plant.id: plant for plant in plants}, {}
    for item in fetch(Equipment, "plant_id = ANY(%b::uuid[])", list(by_id)):
        item.plant, owners[item.id] = by_id[item.plant_id], item.plant_id
        loaded[item.plant_id][0].append(item)
    of_owners = "equipment_id = ANY(%b::uuid[]) ORDER BY valid_from"
    for capacity in fetch(Capacity, of_owners, list(owners)):
        loaded[owners[capacity.equipment_id]][1].append(capacity)
    return loaded


def tree_order(equipment: list[Equipment]) -> list[Equipment]:
    """Sort equipment depth first, with siblings in the natural order of their names."""
    children: defaultdict[UUID | None, list[Equipment]] = defaultdict(list)
    for item in sorted(equipment, key=lambda item: natural_order(item.name), reverse=True):
        children[item.parent_id].append(item)
    ordered, waiting = [], children[None]
    while waiting:
        ordered.append(waiting.pop())
        waiting += children[ordered[-1].id]
    return ordered


def roots_of(plants: Collection[Plant]) -> dict[UUID, Equipment]:
    """Return each plant's root equipment, without loading the rest."""
    by_id = {plant.id: plant for plant in plants}
    roots = {r.plant_id: r for r in Equipment.objects.filter(plant__in=[*by_id], name=ROOT_NAME)}
    for id, root in roots.items():
        root.plant = by_id[id]
    return roots
