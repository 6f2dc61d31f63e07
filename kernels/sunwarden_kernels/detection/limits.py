"""Samples at which an inverter is held back, by its own rating or by an order."""

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill, row_medians
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.outputs import Basis, Outputs

AT_THE_LIMIT, NEAR_AN_ORDER = 0.97, 0.93
FLAT = 0.003
# Shares of full output: next to nothing, and the highest plateau that is not a tracker's noon.
ASLEEP, HIGHEST_PLATEAU = 0.02, 0.8
# Noisy output is on a plateau if it stays this near one level while the light moves further.
PLATEAU_SECONDS, NEAR, LIGHT_MOVES = 2 * HOUR, 0.03, 0.06


def under_orders(expectation: Expectation) -> Mask:
    """Where a logged power limit binds, on the device or on anything above it."""
    outputs, devices = expectation.outputs, expectation.outputs.devices
    held = np.zeros(outputs.values.shape, np.bool_)
    if limit := outputs.measured.by_quantity.get(Quantity.POWER_LIMIT):
        power = outputs.values[limit.rows] * expectation.kw_per_unit[limit.rows, None]
        units = _coarseness(outputs)[limit.rows, None]
        held[limit.rows] = np.maximum(power, 0) + units >= NEAR_AN_ORDER * limit.values
        # Some loggers write a limit of zero for "none"; output above a limit shows that.
        held[limit.rows] &= power - units <= limit.values + 0.1 * expectation.full[limit.rows]
        # Others write the rating, and clipping must not hide what fails meanwhile.
        held[limit.rows] &= ~(limit.values >= AT_THE_LIMIT * devices.ac_kw[limit.rows, None])
        # A dead inverter reports a limit of zero too. An order comes to all at once, by a channel
        # that keeps its value while they sleep.
        asleep = (limit.values > 0) & (power <= ASLEEP * expectation.full[limit.rows])
        to_all = np.logical_or.accumulate(asleep.any(axis=0)) & ~(limit.values > 0).any(axis=0)
        held[limit.rows] &= (limit.values > 0) | (limit.rows == PLANT)[:, None] | to_all
        held = devices.inherited(held)
        if (top := np.flatnonzero((devices.parent == PLANT) & devices.produces)).size:
            held[PLANT] |= held[top].mean(axis=0) > 1 / 2
    return held


def clipped(expectation: Expectation, memory: Memory, until: int) -> Mask:
    """Where an inverter sits at its rating or its known ceiling, or is flat along with its peers.

    One inverter that is flat on its own, below its ceiling, is derated, and that is a fault.
    Only the samples before `until` can show a plateau.
    """
    outputs, devices, groups = expectation.outputs, expectation.outputs.devices, expectation.groups
    result = np.zeros(outputs.values.shape, np.bool_)
    rows = np.flatnonzero(devices.are(Kind.INVERTER) & ~outputs.is_daily & (groups.of >= 0))
    values = outputs.values[rows]
    still = (np.abs(np.diff(values)) <= FLAT * values[:, 1:]) & (values[:, 1:] > 0)
    flat = np.zeros(values.shape, np.bool_)
    flat[:, 2:] = still[:, 1:] & still[:, :-1] & (outputs.logged_step[rows, None] == outputs.step)
    ceiling = np.fmax(np.fmax.accumulate(values, axis=1), memory.highest_output[rows, None])
    rating = np.where(outputs.basis[rows] == Basis.CURRENT, np.nan, devices.ac_kw[rows])[:, None]
    at_rating = (values >= AT_THE_LIMIT * rating) & (values <= 1.15 * rating)
    own = at_rating | (flat & (values >= AT_THE_LIMIT * ceiling))
    flat[:, :until] |= _on_plateaus(expectation, rows, until)
    for group in np.unique(groups.of[rows]):
        peers = groups.of[rows] == group
        shared = (own | flat)[peers].sum(axis=0) >= min(peers.sum(), max(peers.sum() / 2, 2))
        result[rows[peers]] = own[peers] | shared
    # The inputs of a clipping inverter are throttled, and not all by the same amount.
    for level in devices.levels[1:]:
        result[level] |= (
            result[devices.parent[level]] & devices.are(Kind.INVERTER)[devices.parent[level], None]
        )
    return result


def _on_plateaus(expectation: Expectation, rows: Integers, until: int) -> Mask:
    """The samples at a level that output kept for hours, although the light did not."""
    outputs = expectation.outputs
    values, full = outputs.values[rows, :until], expectation.full[rows, until - 1, None]
    light = fill(expectation.light[PLANT], outputs.sky.clear)[:until]
    width, on_level = PLATEAU_SECONDS // outputs.step + 1, np.zeros(values.shape, np.bool_)
    if until < width:
        return on_level
    spans = np.arange(0, until - width + 1, max(width // 8, 1))[:, None] + np.arange(width)
    windows = values[:, spans]
    level = row_medians(windows.reshape(-1, width)).reshape(windows.shape[:2])
    leeway = NEAR * level + _coarseness(outputs)[rows, None]
    near = np.abs(windows - level[..., None]) <= leeway[..., None]
    lit: Floats = np.where(near, light[spans], np.nan)
    moved = 1 - divide(np.fmin.reduce(lit, axis=2), np.fmax.reduce(lit, axis=2))
    kept = (near.mean(axis=2) >= 0.8) & (moved >= 2 * divide(leeway, level) + LIGHT_MOVES)
    kept &= (level > 5 * ASLEEP * full) & (level < HIGHEST_PLATEAU * full)
    for place in np.flatnonzero(kept.any(axis=1)):
        at = place, kept[place], None
        on_level[place] = (np.abs(values[place] - level[at]) <= leeway[at]).any(axis=0)
    return on_level


def _coarseness(outputs: Outputs) -> Floats:
    """The kW by which a counter's whole units make even a steady output jump."""
    return outputs.resolution_kwh * outputs.from_counter * (HOUR / outputs.step)
