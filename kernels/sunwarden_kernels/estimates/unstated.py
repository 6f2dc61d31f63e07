"""An estimate, and the figures that a plant's devices lack."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import EquipmentKind as Kind

# Degrees. A plane this flat needs no azimuth.
FLAT_TILT = 10


class Doubt(StrEnum):
    """Why a figure could not be estimated."""

    FEW_CLEAR_DAYS = "few_clear_days"
    AMBIGUOUS = "ambiguous"
    NO_SINGLE_PLANE = "no_single_plane"
    TRACKER = "tracker"
    DAILY_TOTALS = "daily_totals"


@dataclass(frozen=True)
class Estimate:
    """A device's figures that nobody has stated. Each error is how far its figure may be off."""

    dc_kw: float | None = None
    dc_kw_error: float | None = None
    # In parallel, for an input that logs only its current.
    strings: int | None = None
    tilt: float | None = None
    tilt_error: float | None = None
    azimuth: float | None = None
    azimuth_error: float | None = None
    clear_days: int = 0
    doubt: Doubt | None = None

    @property
    def figures(self) -> dict[str, float]:
        """Those that were estimated, by their names in a plant file."""
        named = {name: getattr(self, name) for name in ("dc_kw", "strings", "tilt", "azimuth")}
        return {name: figure for name, figure in named.items() if figure is not None}


class Unstated:
    """Which figures each device lacks, as masks of shape (devices,)."""

    def __init__(self, devices: Devices) -> None:
        kinds = devices.are(Kind.INVERTER, Kind.MPPT, Kind.COMBINER, Kind.STRING)
        # The devices that can have an estimate.
        self.eligible = kinds & devices.in_service & ~devices.are_units
        self.eligible[PLANT] = not devices.children[PLANT]
        is_all_of_parent = (devices.children == 1) & ~np.isnan(devices.dc_kw)
        self.size = self.eligible & np.isnan(devices.dc_kw) & np.isnan(devices.own_modules)
        self.size[1:] &= ~is_all_of_parent[devices.parent[1:]]
        self.size &= np.isnan(devices.own_strings) | devices.are(Kind.INVERTER, Kind.PLANT)
        # A device faces as its inputs do.
        has_faced_inputs = (devices.children > 0) & ~np.isnan(devices.sum_of_children(devices.tilt))
        fixed = self.eligible & ~has_faced_inputs & ~devices.is_tracked
        self.tilt = fixed & np.isnan(devices.tilt)
        self.azimuth = fixed & np.isnan(devices.azimuth) & ~(devices.tilt <= FLAT_TILT)
        self.any = self.size | self.tilt | self.azimuth

    def part_of(self, estimate: Estimate, row: int) -> Estimate | None:
        """Return an estimate without the figures that are stated. None if all are."""
        if not self.size[row]:
            estimate = replace(estimate, dc_kw=None, dc_kw_error=None, strings=None)
        if not self.tilt[row]:
            estimate = replace(estimate, tilt=None, tilt_error=None)
        if not self.azimuth[row]:
            estimate = replace(estimate, azimuth=None, azimuth_error=None)
        lacks_size = self.size[row] and not (estimate.dc_kw or estimate.strings)
        if not (lacks_size or self.tilt[row] or self.azimuth[row]):
            estimate = replace(estimate, doubt=None)
        return estimate if self.any[row] else None
