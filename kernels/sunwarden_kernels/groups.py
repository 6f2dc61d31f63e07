"""Which devices are peers, and how large each is beside the others."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill
from sunwarden_kernels.devices import Devices

# A plant's groups are asked for several times a day, and seldom change from one to the next.
CACHE_SIZE = 8
_UNKNOWN = np.full(1, np.nan)


@dataclass(frozen=True, eq=False)
class Groups:
    """A division of the devices into groups.

    `of` gives each device's group, or -1. `members` lists the groups' rows end to end.
    """

    of: Integers
    members: Integers
    starts: Integers

    @classmethod
    def from_labels(cls, labels: Integers) -> Self:
        """Group the devices that have the same label. A negative label means no group."""
        rows = np.flatnonzero(labels >= 0)
        _, numbers, counts = np.unique(labels[rows], return_inverse=True, return_counts=True)
        of = np.full(len(labels), -1, np.intp)
        of[rows] = numbers
        starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.intp)
        return cls(of, rows[np.argsort(numbers, kind="stable")], starts)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def leaders(self) -> Integers:
        """One member of each group."""
        return self.members[self.starts[:-1]]

    def among(self, rows: Integers) -> "Groups":
        """Give the same division of these rows alone, for arrays that hold only them."""
        return _among(self, rows.tobytes())

    def table(self, figures: Floats) -> Floats:
        """A row for each group with its members' figures, padded with NaN."""
        return np.concatenate([figures, _UNKNOWN])[self._table_rows]

    @cached_property
    def _table_rows(self) -> Integers:
        """The rows that fill a table, and -1 for its padding."""
        numbers = self.of[self.members]
        rows = np.full((len(self), np.diff(self.starts).max(initial=1)), -1)
        rows[numbers, np.arange(len(numbers)) - self.starts[numbers]] = self.members
        return rows

    def spread(self, by_group: Floats) -> Floats:
        """Each device's row of a figure that is given by group; NaN for those with no group."""
        padding = np.full((1, *by_group.shape[1:]), np.nan, by_group.dtype)
        return np.concatenate([by_group, padding]).take(self.of, axis=0)

    def count(self, chosen: Mask) -> Floats:
        """For each device, how many of its group are chosen."""
        return self.total(chosen)

    def total(self, figures: Floats | Mask) -> Floats:
        """For each device, the sum of its group's known figures."""
        return _loops.group_totals(self._checked(figures), self.members, self.starts)

    def mean(self, figures: Floats) -> Floats:
        """For each device, the mean of its group's known figures."""
        return divide(self.total(figures), self.count(~np.isnan(figures)))

    def median(self, figures: Floats) -> Floats:
        """For each device, the median of its group's known figures, or the larger of two."""
        return _loops.group_medians(self._checked(figures), self.members, self.starts)

    def maximum(self, figures: Floats) -> Floats:
        """For each device, the largest of its group's known figures."""
        return _loops.group_maxima(self._checked(figures), self.members, self.starts)

    def _checked(self, figures: Floats | Mask) -> Floats:
        if figures.shape != self.of.shape:
            raise ValueError("Each device needs one figure.")
        return np.ascontiguousarray(figures, np.float64)


@lru_cache(maxsize=4 * CACHE_SIZE)
def _among(groups: Groups, rows: bytes) -> Groups:
    return Groups.from_labels(groups.of[np.frombuffer(rows, np.intp)])


def families(devices: Devices, children: Integers) -> Groups:
    """Group the rows in `children` by their parents."""
    return _families(devices, children.astype(np.intp).tobytes())


@lru_cache(maxsize=4 * CACHE_SIZE)
def _families(devices: Devices, children_bytes: bytes) -> Groups:
    labels, children = np.full(len(devices), -1), np.frombuffer(children_bytes, np.intp)
    labels[children] = devices.parent[children]
    return Groups.from_labels(labels)


def peer_groups(devices: Devices, measured_as: Integers) -> Groups:
    """Group the devices that share a parent, a kind, an orientation and a way of measuring.

    `measured_as` is a small number for each device, and negative for one that is left out.
    """
    return _peer_groups(devices, measured_as.astype(np.int8).tobytes())


@lru_cache(maxsize=CACHE_SIZE)
def _peer_groups(devices: Devices, measured_as_bytes: bytes) -> Groups:
    measured_as = np.frombuffer(measured_as_bytes, np.int8).astype(np.intp)
    labels = devices.parent + 1
    for trait in (devices.kind, devices.orientation, measured_as):
        labels = labels * (max(trait.max(), 0) + 1) + trait
    return Groups.from_labels(np.where(devices.produces & (measured_as >= 0), labels, -1))


@dataclass(frozen=True)
class Sizes:
    """Each device's size beside its peers.

    Outputs are comparable once divided by `size`, which is in kWp where `in_kwp` says so.
    """

    size: Floats
    in_kwp: Mask
    declared: Mask


@lru_cache(maxsize=CACHE_SIZE)
def peer_sizes(devices: Devices, groups: Groups) -> Sizes:
    """Size each device by the best figure that its whole group declares.

    Failing that, a figure that some of the group declare is used. With none, all are equal.
    """
    modules = devices.own_modules
    figures = [devices.dc_kw, devices.strings * modules, modules, devices.ac_kw, devices.strings]
    everyone = groups.count(np.ones(len(devices), np.bool_))
    counts = [groups.count(~np.isnan(figure)) for figure in figures]
    choices = [*(count == everyone for count in counts), *(count > 0 for count in counts)]
    chosen = np.select(choices, figures * 2, np.nan)
    by_kwp = np.select(choices, [figure is devices.dc_kw for figure in figures] * 2, False)
    mean = groups.mean(chosen)
    relative = fill(divide(chosen, mean), 1)
    in_kwp = by_kwp & (groups.maximum(relative) > 1 + 1e-9)
    return Sizes(np.where(in_kwp, relative * mean, relative), in_kwp, ~np.isnan(chosen))
