"""Tells what the modules gave from AC readings that hold a battery's flows too."""

from functools import reduce
from operator import add

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, fill, total
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.measurements import Measurements
from sunwarden_kernels.metering import Flow, two_ways

# Readings that lack this share of a battery's discharge do not hold it: conversion loses far less.
# [physics]
MISSING_DISCHARGE = 0.5
# Under this many kW, or this share of its day's peak, a battery may only feed the inverter itself.
# [physics]
STANDBY_KW, STANDBY = 0.1, 0.03


def battery_behind(measured: Measurements, row: int) -> Flow | None:
    """Give the discharge less the charge that a device's AC readings hold, if that is known."""
    devices = measured.devices
    holder = devices.parent[row] if devices.are(Kind.METER)[row] else row
    behind = devices.are(Kind.BATTERY) & devices.in_service & (devices.parent != PLANT)
    rows = [each for each in np.flatnonzero(behind).tolist() if holder in devices.line_of(each)]
    nets = (ways.out - ways.into for ways in (two_ways(measured, each) for each in rows))
    known = [net for net in nets if net.is_known]
    return reduce(add, known) if known else None


def without_battery(ac: Flow, battery: Flow, dark: Mask) -> Flow:
    """Give the PV output of an inverter, or of a plant, with a battery behind it.

    `battery` is the discharge less the charge, and `dark` marks the samples without sun. The result
    has no samples if either has none. Readings that plainly show only the modules are left alone.
    """
    if not (ac.has_samples and battery.has_samples):
        unknown = ac.constant(np.nan).kw
        return Flow(unknown, ac.hours, max(ac.kwh - battery.kwh, 0), ac.coverage)
    standby = max(STANDBY_KW, STANDBY * np.nanmax(np.abs(battery.kw)))
    discharge = np.where((battery.kw > standby) & ~np.isnan(ac.kw), battery.kw, 0)
    if (discharge - np.fmax(ac.kw, 0)).clip(0).sum() > MISSING_DISCHARGE * discharge.sum():
        return ac
    # What is left over in the dark is lost in conversion, or charge from the grid.
    kw = np.where(dark & ~np.isnan(ac.kw), 0, np.maximum(ac.kw - battery.kw, 0))
    kwh = _kwh(fill(kw, np.maximum(ac.kw, 0)), ac)
    if (gaps := np.isnan(ac.kw))[~dark].any() or not ac.coverage:
        # A counter has the energy of its gaps too, even of one that took days.
        kwh += max(ac.kwh - _kwh(ac.kw, ac) - battery.kwh + _kwh(battery.kw[~gaps], ac), 0)
    return Flow(kw, ac.hours, kwh, ac.coverage)


def _kwh(kw: Floats, on: Flow) -> float:
    return float(fill(total(kw), 0)) * on.hours
