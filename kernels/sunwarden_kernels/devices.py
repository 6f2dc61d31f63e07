"""A plant's equipment as arrays, with a row for each device."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import Floats, Integers, Mask, fill
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import MeterRole

if TYPE_CHECKING:
    from sunwarden_kernels.pv_model import Tracker

PLANT = 0
KINDS = list(Kind)
NOT_PRODUCING = (Kind.METER, Kind.WEATHER_STATION, Kind.BATTERY, Kind.TRACKER)
# A mask, or one that is packed into bytes.
Marks = TypeVar("Marks", np.bool_, np.uint8)


@dataclass(frozen=True)
class Device:
    """One piece of equipment, or the plant itself.

    `parent` is a row, and -1 for the plant. NaN is a figure that was not declared.
    """

    key: str
    kind: Kind
    parent: int
    declared: bool = True
    in_service: bool = True
    dc_kw: float = nan
    ac_kw: float = nan
    # Only the plant's counts.
    export_limit_kw: float | None = None
    strings: float = nan
    modules: float = nan
    tilt: float = nan
    azimuth: float = nan
    tracker: "Tracker | None" = None
    # Its modules are fixed, whatever tracker the equipment above it has.
    is_fixed: bool = False
    # The ordinal of the last day on which its unit was replaced, or 0; and the old unit's rating.
    replaced_on: int = 0
    former_ac_kw: float = nan
    role: MeterRole = MeterRole.PRODUCTION
    capacity_kwh: float = nan


class Devices:
    """A plant's devices, as one array for each attribute.

    The plant comes first, and every parent before its children.
    """

    def __init__(self, devices: Sequence[Device]) -> None:
        def column(name: str) -> Floats:
            return np.array([getattr(device, name) for device in devices], np.float64)

        self.keys = [device.key for device in devices]
        self.export_limit_kw = devices[PLANT].export_limit_kw
        self.kind = np.array([KINDS.index(device.kind) for device in devices])
        self.parent = np.array([device.parent for device in devices], np.intp)
        self.declared = column("declared") > 0
        self.in_service = column("in_service") > 0
        self.tilt, self.azimuth = column("tilt"), column("azimuth")
        self.replaced_on, self.former_ac_kw = column("replaced_on"), column("former_ac_kw")
        depths = [0]
        for device in devices[1:]:
            depths.append(depths[device.parent] + 1)
        self.depth = np.array(depths, np.intp)
        # The rows at each depth below the plant, from the top down.
        self.levels = [np.flatnonzero(self.depth == d) for d in range(1, self.depth.max() + 1)]
        for rows in self.levels:
            above = self.parent[rows]
            self.in_service[rows] &= self.in_service[above]
            # An inverter measures its own inputs, so their sensors are new with it.
            self.replaced_on[rows] = np.maximum(self.replaced_on[rows], self.replaced_on[above])
            self.tilt[rows] = fill(self.tilt[rows], self.tilt[above])
            self.azimuth[rows] = fill(self.azimuth[rows], self.azimuth[above])
        # The inverter that each belongs to, or the plant.
        self.inverter = np.where(self.are(Kind.INVERTER), np.arange(len(devices)), PLANT)
        for rows in self.levels:
            above = self.inverter[self.parent[rows]]
            self.inverter[rows] = np.where(above == PLANT, self.inverter[rows], above)
        self.produces = self.in_service & ~self.are(*NOT_PRODUCING)
        self._roles = np.array([device.role for device in devices], np.str_)
        self.capacity_kwh = column("capacity_kwh")
        self.may_be_unused = self.are(Kind.STRING, Kind.MPPT) & ~self.declared
        self.children = self.sum_of_children(np.ones(len(devices)))
        self.own_strings, self.own_modules = column("strings"), column("modules")
        self.dc_kw = self._summed_upwards(column("dc_kw"))
        self.ac_kw = self._summed_upwards(column("ac_kw"))
        one_each = np.where(self.are(Kind.STRING) & self.declared, 1, nan)
        self.strings = self._summed_upwards(fill(self.own_strings, one_each))
        # What each rides on. A tracker outranks a stated tilt and azimuth.
        self.trackers = self._shared_trackers(devices)
        self.is_tracked = np.array([tracker is not None for tracker in self.trackers])
        self.orientation = self._orientations()

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def rows(self) -> dict[str, int]:
        """Each key's row."""
        return {key: row for row, key in enumerate(self.keys)}

    def are(self, *kinds: Kind) -> Mask:
        """Mark the devices of these kinds."""
        if kinds not in self._of_kinds:
            self._of_kinds[kinds] = np.array([kind in kinds for kind in KINDS])[self.kind]
        return self._of_kinds[kinds].copy()

    def meters(self, role: MeterRole) -> Mask:
        """Mark the meters with this role."""
        return self.are(Kind.METER) & (self._roles == role.value)

    @cached_property
    def measures_pv(self) -> Mask:
        """The devices whose power and energy are PV output, and no grid's, load's or battery's."""
        others = self.meters(MeterRole.GRID) | self.meters(MeterRole.LOAD)
        return ~(others | self.are(Kind.BATTERY, Kind.TRACKER))

    @cached_property
    def holds_battery(self) -> Mask:
        """The devices whose AC readings hold a battery's flows.

        Those are its inverter and all above that, with their production meters.
        """
        holds = np.zeros(len(self), np.bool_)
        for row in np.flatnonzero(self.are(Kind.BATTERY) & self.in_service & (self.parent > PLANT)):
            holds[self.line_of(int(self.parent[row]))] = True
        return holds | (self.meters(MeterRole.PRODUCTION) & holds[self.parent])

    @cached_property
    def follows_the_sun(self) -> Mask:
        """The devices whose power and energy are PV output and nothing else."""
        return self.measures_pv & ~self.holds_battery

    @cached_property
    def has_flows(self) -> Mask:
        """The grid meters, load meters and batteries."""
        return ~self.measures_pv & ~self.are(Kind.TRACKER)

    @cached_property
    def _of_kinds(self) -> dict[tuple[Kind, ...], Mask]:
        return {}

    @cached_property
    def part_replaced_on(self) -> Floats:
        """`replaced_on`, or the later day of a part whose output counts towards the device's."""
        days = self.replaced_on.copy()
        for rows in reversed(self.levels):
            parts = rows[self.measures_pv[rows] & ~self.are(Kind.WEATHER_STATION)[rows]]
            np.maximum.at(days, self.parent[parts], days[parts])
        return days

    @cached_property
    def are_units(self) -> Mask:
        """The master and slave units of a central inverter, which start in random order."""
        inverters = self.are(Kind.INVERTER)
        return inverters & inverters[self.parent]

    def sum_of_children(self, figures: Floats) -> Floats:
        """Sum a figure over each device's producing children. It is NaN if any of theirs is."""
        sums = np.bincount(self._feeds, figures, len(self) + 1)
        return sums[:-1].astype(np.float64, copy=False)

    @cached_property
    def _feeds(self) -> Integers:
        """Each producing child's parent, and one past the last row for the others."""
        return np.where(self.produces & (self.parent >= 0), self.parent, len(self))

    def line_of(self, row: int) -> list[int]:
        """List the device's row and its ancestors' rows, up to the plant."""
        return [row, *self.line_of(int(self.parent[row]))] if row >= 0 else []

    def inherited(self, mask: NDArray[Marks]) -> NDArray[Marks]:
        """Extend a mask from each device to all the devices below it."""
        if len(mask) != len(self):
            raise ValueError("Each device needs a row of the mask.")
        mask = mask.copy()
        _loops.hand_down(mask.reshape(len(self), -1), self.parent)
        return mask

    def all_children(self, mask: Mask, rows: Integers) -> Mask:
        """Mark the samples at which all of a device's children among `rows` are in the mask.

        A device with no such children is not marked.
        """
        result = np.zeros_like(mask)
        rows = rows[np.argsort(self.parent[rows], kind="stable")]
        parents, firsts = np.unique(self.parent[rows], return_index=True)
        # As bits, eight samples go through the slow reduction at once.
        bits = np.bitwise_and.reduceat(np.packbits(mask[rows], axis=1), firsts)
        result[parents] = np.unpackbits(bits, axis=1, count=mask.shape[1])
        return result

    def _summed_upwards(self, figures: Floats) -> Floats:
        for _ in self.levels:
            figures = fill(figures, np.where(self.children > 0, self.sum_of_children(figures), nan))
        return figures

    def _shared_trackers(self, devices: Sequence[Device]) -> "list[Tracker | None]":
        """Hand each stated tracker down, and up to a parent that has nothing else.

        Equipment of the kind tracker turns its parent's modules, unless those state their own.
        """
        trackers = [device.tracker for device in devices]
        if not any(trackers):
            return trackers
        parents, is_drive = self.parent.tolist(), self.are(Kind.TRACKER)
        stated = np.flatnonzero(np.array(list(map(bool, trackers))) & ~is_drive).tolist()
        spoken_for = {above for row in stated for above in self.line_of(row)}
        for row in np.flatnonzero(is_drive & self.in_service).tolist():
            if parents[row] not in spoken_for and not devices[parents[row]].is_fixed:
                trackers[parents[row]] = trackers[parents[row]] or trackers[row]
        for row in range(1, len(self)):
            if not devices[row].is_fixed:
                trackers[row] = trackers[row] or trackers[parents[row]]
        below: dict[int, set[Tracker | None]] = {}
        for row in np.flatnonzero(self.produces)[::-1].tolist():
            if len(below.get(row, ())) == 1:
                [trackers[row]] = below[row]
            elif None in below.get(row, ()):
                trackers[row] = None
            below.setdefault(parents[row], set()).add(trackers[row])
        return trackers

    def _orientations(self) -> Integers:
        """Equal numbers for devices that face alike. A parent faces as its children do."""
        azimuth = np.where(self.tilt == 0, nan, self.azimuth % 360)
        angles = np.nan_to_num([self.tilt, azimuth], nan=-1).round().T.tolist()
        for row in np.flatnonzero(self.is_tracked).tolist():
            angles[row] = [self.trackers[row]]
        if angles.count(angles[PLANT]) == len(angles):
            return np.zeros(len(self), np.intp)
        faces: list[dict[tuple[float, ...], int]] = [{} for _ in angles]
        parents, produces = self.parent.tolist(), self.produces.tolist()
        for row in reversed(range(len(self))):
            faces[row] = faces[row] or {tuple(angles[row]): 1}
            if row != PLANT and produces[row]:
                above = faces[parents[row]]
                for face, count in faces[row].items():
                    above[face] = above.get(face, 0) + count
        numbers: dict[object, int] = {}
        mixes = [
            frozenset((face, round(10 * n / sum(mix.values()))) for face, n in mix.items())
            for mix in faces
        ]
        return np.array([numbers.setdefault(mix, len(numbers)) for mix in mixes])
