"""Flags readings that cannot be true. Blank nights and a small standby draw are normal."""

from dataclasses import replace

import numpy as np

from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import HOUR, Flag, Quantity
from sunwarden_kernels.series import Series

LIMITS = {
    Quantity.AC_POWER: (-1e7, 1e7),
    Quantity.DC_POWER: (-1e7, 1e7),
    Quantity.POWER_LIMIT: (0, 1e7),
    Quantity.DC_CURRENT: (-100, 20_000),
    Quantity.DC_VOLTAGE: (-50, 2000),
    Quantity.ENERGY: (-1e8, 1e8),
    Quantity.ENERGY_TODAY: (0, 1e8),
    Quantity.ENERGY_TOTAL: (0, 1e13),
    Quantity.POA_IRRADIANCE: (-20, 2000),
    Quantity.GHI: (-20, 2000),
    Quantity.DNI: (-20, 1420),
    Quantity.DHI: (-20, 1200),
    Quantity.AIR_TEMPERATURE: (-70, 65),
    Quantity.MODULE_TEMPERATURE: (-70, 120),
    Quantity.WIND_SPEED: (0, 115),
}
# Of the nameplate: the edge of a cloud on a cold day stays below the one, standby above the other.
MOST_OUTPUT, MOST_DRAW = 2.0, 0.2


def screened(series: Series, devices: Devices) -> Series:
    """The series with its flags completed. Its values are untouched."""
    low, high = (np.full((len(series.devices), 1), float(end)) for end in LIMITS[series.quantity])
    if series.quantity in (Quantity.AC_POWER, Quantity.DC_POWER, Quantity.ENERGY):
        hours = series.step / HOUR if series.quantity is Quantity.ENERGY else 1
        rated = rated_kw(devices)[series.devices, None] * hours
        low, high = np.fmax(low, -MOST_DRAW * rated), np.fmin(high, MOST_OUTPUT * rated)
    kind = series.values.dtype
    outside = (series.values < low.astype(kind)) | (series.values > high.astype(kind))
    if not outside.any():
        return series
    flags = np.where(outside & (series.flags == 0), np.uint8(Flag.OUT_OF_RANGE), series.flags)
    return replace(series, flags=flags)


def rated_kw(devices: Devices) -> Floats:
    """The most that each device is built to give. An inverter's array may be its larger side."""
    return np.fmax(devices.dc_kw, devices.ac_kw)
