"""How many parts of each kind a plant has, for work on many plants without their layouts."""

from datetime import date
from math import isnan
from typing import Any, NamedTuple

from sunwarden.assets.layout import Layout
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import EquipmentKind as Kind


class EquipmentCounts(NamedTuple):
    """A plant's size, and its producing equipment. A count is 0 where nothing says it."""

    dc_kw: float | None
    inverters: int
    combiners: int
    # As declared, or else as listed.
    strings: int
    listed_modules: int
    # The mean of those that are declared.
    modules_per_string: float


def count_equipment(devices: Devices) -> EquipmentCounts:
    def listed(kind: Kind) -> int:
        return int((devices.are(kind) & devices.produces).sum())

    declared = devices.own_modules[devices.produces & (devices.own_modules > 0)]
    return EquipmentCounts(
        dc_kw=None if isnan(size := float(devices.dc_kw[PLANT])) else size,
        inverters=int((devices.are(Kind.INVERTER) & devices.produces & ~devices.are_units).sum()),
        combiners=listed(Kind.COMBINER),
        strings=int(devices.strings[PLANT]) if devices.strings[PLANT] > 0 else listed(Kind.STRING),
        listed_modules=listed(Kind.MODULE),
        modules_per_string=float(declared.mean()) if declared.size else 0,
    )


def lasting_counts(layout: Layout) -> dict[str, Any] | None:
    """Return the fields of today's counts, or None if a dated change may alter them later."""
    devices = layout.on(layout.plant.today())
    return count_equipment(devices)._asdict() if devices is layout.on(date.max) else None
