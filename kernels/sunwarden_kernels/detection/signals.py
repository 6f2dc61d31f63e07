"""Stage 1: each device's PV output, from its best channel and on the plant's clock."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.glossary import HOUR, EquipmentKind, Quantity
from sunwarden_kernels.outputs import Basis, Outputs
from sunwarden_kernels.sun import DARK_ELEVATION

# A battery shows in this much time of discharging in the dark, or of charging. [physics]
BATTERY_SECONDS = HOUR
# Shares of the rating: more than standby, and enough for full efficiency. [physics]
DISCHARGING, WELL_LIT = 0.01, 0.15
MIN_RATING_KW = 1
# Without a battery, AC power over DC power is never under this share of its best. [physics]
CHARGING = 0.6


@dataclass(frozen=True)
class SignalState(DeviceState):
    has_battery: Mask = per_device(False, np.bool_)


def read_signals(
    state: SignalState, outputs: Outputs, output_at_stc: Floats, clock_offsets: Integers
) -> tuple[SignalState, Outputs]:
    """Choose the outputs that detection judges.

    A battery parts an inverter's AC power from what its modules give. Once one has been seen, all
    of the plant's inverters are judged by their DC side, so that they stay comparable.
    `clock_offsets` are the seconds by which each device's stamps are late.
    """
    has_battery = state.has_battery | _shows_battery(outputs, output_at_stc)
    if has_battery.any():
        outputs = Outputs(outputs.measured, outputs.devices, prefers_dc=True)
    return replace(state, has_battery=has_battery), _on_the_plants_clock(outputs, clock_offsets)


def _shows_battery(outputs: Outputs, output_at_stc: Floats) -> Mask:
    devices, found = outputs.devices, np.zeros(len(outputs.devices), np.bool_)
    is_ac = (outputs.basis == Basis.AC_POWER) & ~outputs.is_daily
    rows = np.flatnonzero(devices.are(EquipmentKind.INVERTER) & is_ac)
    logged = outputs.measured.by_quantity.keys()
    if not (rows.size and logged & {Quantity.DC_POWER, Quantity.DC_CURRENT}):
        return found
    ac, sun = outputs.values[rows], outputs.sky.elevation
    dc = outputs.dc_side(rows)
    rating = np.fmax(np.fmax(output_at_stc, devices.dc_kw)[rows], MIN_RATING_KW)[:, None]
    rating = np.fmax(rating, np.fmax.reduce(ac, axis=1, keepdims=True))
    is_lit = (dc > np.fmax.reduce(dc, axis=1, keepdims=True) / 2) & (sun > DARK_ELEVATION)
    # Against the day's best, because the two sides may be in different units.
    efficiency = np.where(is_lit, divide(ac, dc), np.nan)
    best = np.fmax.reduce(efficiency, axis=1, keepdims=True)
    # With no AC power at all, it may as well be out.
    is_charging = (efficiency <= CHARGING * best) & (ac > 0) & (dc * best > WELL_LIT * rating)
    is_discharging = (ac > DISCHARGING * rating) & (sun < -2 * DARK_ELEVATION) & ~(dc > 0)
    # A value that stands still may only be stale.
    signs = is_charging[:, 1:] & (np.diff(dc) != 0) | is_discharging[:, 1:] & (np.diff(ac) != 0)
    found[rows] = (signs.sum(axis=1) * outputs.step > BATTERY_SECONDS) & is_lit.any(axis=1)
    return found


def _on_the_plants_clock(outputs: Outputs, offsets: Integers) -> Outputs:
    if not offsets.any():
        return outputs
    corrected = copy(outputs)
    corrected.values = outputs.values.copy()
    for rows in outputs.devices.levels:
        offsets = offsets.copy()
        offsets[rows] += offsets[outputs.devices.parent[rows]]
    for row in np.flatnonzero(offsets):
        corrected.values[row] = np.roll(outputs.values[row], -(offsets[row] // outputs.step))
    return corrected
