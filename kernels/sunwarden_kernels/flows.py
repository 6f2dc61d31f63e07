"""The power that flows between a site's modules, batteries, load and grid connection."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, fill
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import EquipmentKind, MeterRole
from sunwarden_kernels.outputs import Outputs


@dataclass(frozen=True)
class Flows:
    """A day's mean power by sample, in kW, with NaN where it is unknown.

    `pv + battery = load + grid`: discharge and export are positive.
    """

    pv: Floats
    battery: Floats
    load: Floats
    grid: Floats


def power_flows(outputs: Outputs) -> Flows:
    """Work out a day's flows. Of load and grid, one that has no meter follows from the other."""
    devices = outputs.devices
    pv = outputs.values[PLANT].astype(np.float64) * outputs.kw_per_unit[PLANT]
    # Loggers sleep while the modules do.
    pv = np.where(outputs.sky.elevation > 0, pv, fill(pv, 0))
    battery = _summed(outputs, devices.are(EquipmentKind.BATTERY), without_any=0)
    grid = _summed(outputs, devices.meters(MeterRole.GRID))
    load = _summed(outputs, devices.meters(MeterRole.LOAD))
    return Flows(pv, battery, fill(load, pv + battery - grid), fill(grid, pv + battery - load))


def _summed(outputs: Outputs, chosen: Mask, without_any: float = np.nan) -> Floats:
    rows = np.flatnonzero(chosen & outputs.devices.in_service).tolist()
    if not rows:
        return np.full(len(outputs.times), without_any, np.float64)
    return np.sum([outputs.measured.net_power(row) for row in rows], axis=0)
