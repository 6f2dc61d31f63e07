"""Samples at which an inverter is held back, by its own rating or by an order."""

import numpy as np

from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import Quantity
from sunwarden_kernels.outputs import Basis

AT_THE_LIMIT = 0.97
FLAT = 0.003


def under_orders(expectation: Expectation) -> Mask:
    """Where a logged power limit binds, on the device or on anything above it."""
    outputs, devices = expectation.outputs, expectation.outputs.devices
    held = np.zeros(outputs.values.shape, np.bool_)
    if limit := outputs.measured.by_quantity.get(Quantity.POWER_LIMIT):
        power = outputs.values[limit.rows] * expectation.kw_per_unit[limit.rows, None]
        held[limit.rows] = np.maximum(power, 0) >= AT_THE_LIMIT * limit.values
        # Some loggers write a limit of zero for "none"; output above a limit shows that.
        held[limit.rows] &= power <= limit.values + 0.1 * expectation.full[limit.rows]
        # A dead inverter reports a limit of zero too, so only the plant's own zero is an order.
        held[limit.rows] &= (limit.values > 0) | (limit.rows == PLANT)[:, None]
        held = devices.inherited(held)
        held[PLANT] |= held[expectation.whole[-1]]
    return held


def clipped(expectation: Expectation, memory: Memory) -> Mask:
    """Where an inverter sits at its rating or its known ceiling, or is flat along with its peers.

    One inverter that is flat on its own, below its ceiling, is derated, and that is a fault.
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
    for group in np.unique(groups.of[rows]):
        peers = groups.of[rows] == group
        shared = (own | flat)[peers].sum(axis=0) > peers.sum() / 2
        result[rows[peers]] = own[peers] | shared
    # The inputs of a clipping inverter are throttled, and not all by the same amount.
    for level in devices.levels[1:]:
        result[level] |= (
            result[devices.parent[level]] & devices.are(Kind.INVERTER)[devices.parent[level], None]
        )
    return result
