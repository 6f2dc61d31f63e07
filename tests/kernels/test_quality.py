"""The quick tests that pass over ordinary rows must hide nothing."""

from datetime import UTC, date

import numpy as np
import pytest

from sunwarden_kernels.devices import Device, Devices
from sunwarden_kernels.glossary import HOUR, EquipmentKind, Flag, Quantity
from sunwarden_kernels.quality import screened
from sunwarden_kernels.series import DayReadings, Series, day_bounds
from sunwarden_kernels.sun import Site

NAN = np.nan
DAY = date(2024, 3, 21)
DEVICES = Devices(
    [
        Device("plant", EquipmentKind.PLANT, -1),
        *(Device(key, EquipmentKind.INVERTER, 0, ac_kw=10) for key in "ab"),
    ]
)
HEALTHY = [*[0] * 7, 1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1, *[0] * 6]


def flags_with(changes, quantity, kind):
    """The flags, by sample, of the second of two inverters after these changes to its readings."""
    values = np.array([HEALTHY, HEALTHY], kind)
    values[1, list(changes)] = list(changes.values())
    start, end = day_bounds(DAY, UTC)
    # Temperatures leap only at a fine step.
    step = HOUR // 4 if quantity is Quantity.AIR_TEMPERATURE else HOUR
    series = Series(quantity, np.array([1, 2]), start, step, values, np.zeros((2, 24), np.uint8))
    checked, _ = screened(
        DayReadings(DAY, start, end, [series]), DEVICES, Site(0, 0, UTC, 0, 0), {}
    )
    healthy, changed = checked.series[0].flags
    assert not healthy.any()
    assert not series.flags.any()
    return {sample: flag for sample, flag in enumerate(changed.tolist()) if flag}


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("quantity", "changes", "expected"),
    [
        (Quantity.AC_POWER, {11: 20.1, 12: 20.1}, dict.fromkeys([11, 12], Flag.OUT_OF_RANGE)),
        (Quantity.AC_POWER, {2: -2.1}, {2: Flag.OUT_OF_RANGE}),
        (Quantity.AC_POWER, {2: -1.9}, {}),
        (Quantity.DC_VOLTAGE, {23: 2001}, {23: Flag.OUT_OF_RANGE}),
        (Quantity.AC_POWER, {11: 9, 12: 13.6, 13: 9}, {12: Flag.SPIKE}),
        (Quantity.AC_POWER, {11: 9, 12: 13.4, 13: 9}, {}),
        (Quantity.DC_CURRENT, {22: NAN, 23: 49}, {}),
        (Quantity.DC_CURRENT, {23: 49}, {23: Flag.SPIKE}),
        (Quantity.AIR_TEMPERATURE, {2: 25.5}, {2: Flag.SPIKE}),
        (Quantity.AC_POWER, {17: 2, 18: NAN, 19: NAN, 20: 2}, dict.fromkeys([17, 20], Flag.FROZEN)),
        (Quantity.AC_POWER, {17: 2, 18: NAN, 19: 2}, {}),
    ],
)
def test_a_fault_at_its_threshold_is_flagged(quantity, changes, expected, kind):
    assert flags_with(changes, quantity, kind) == expected
