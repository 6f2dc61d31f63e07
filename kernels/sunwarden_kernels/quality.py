"""Flags readings that cannot be true. Blank nights and a small standby draw are normal."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import DAY, HOUR, Flag, Quantity
from sunwarden_kernels.series import DayReadings, Series
from sunwarden_kernels.sun import DARK_ELEVATION, Site, sky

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
POWERS = (Quantity.AC_POWER, Quantity.DC_POWER)
LIGHTS = (Quantity.POA_IRRADIANCE, Quantity.GHI, Quantity.DNI, Quantity.DHI)
TEMPERATURES = (Quantity.AIR_TEMPERATURE, Quantity.MODULE_TEMPERATURE)
# Below these a reading is an offset, standby or a leak, and may well stand still.
TRIFLES = dict.fromkeys(POWERS, 0.05) | dict.fromkeys(LIGHTS, 20) | {Quantity.DC_CURRENT: 0.5}

# Of the nameplate: the edge of a cloud on a cold day stays below the one, standby above the other.
MOST_OUTPUT, MOST_DRAW = 2.0, 0.2
# Times the rest of the day. One break in heavy cloud can come near, but not past the nameplate.
SPIKE, SPIKE_PAST_NAMEPLATE, PAST_NAMEPLATE = 8, 1.5, 1.3
SPIKE_KELVIN = 25
FROZEN_SECONDS, FROZEN_READINGS, FROZEN_TEMPERATURE_SECONDS = 2 * HOUR, 4, 8 * HOUR
# A channel with fewer different readings in a day is too coarse to be called frozen.
LIVELY = 8


def screened(readings: DayReadings, devices: Devices, site: Site) -> DayReadings:
    """The day with its flags completed. Its values are untouched.

    A channel is judged by that day alone: its own readings, its siblings' and its power limit.
    """
    return replace(
        readings, series=[_screened(series, readings, devices, site) for series in readings.series]
    )


def rated_kw(devices: Devices) -> Floats:
    """The most that each device is built to give."""
    return np.fmax(devices.dc_kw, devices.ac_kw)


def completeness(readings: DayReadings, site: Site) -> float:
    """The share of daylight that one channel's good readings cover; NaN in polar night."""
    minutes = np.arange(readings.start, readings.end, 60)
    covered = np.zeros(len(minutes), np.bool_)
    for series in readings.series:
        good = np.append(~np.isnan(series.unflagged[0]), False)
        slots = (minutes - series.start) // series.step * (series.step < DAY)
        covered |= good[np.clip(slots, -1, len(good) - 1)]
    lit = sky(site, minutes[::5]).elevation.repeat(5)[: len(minutes)] >= DARK_ELEVATION
    return float(divide(covered[lit].sum(), lit.sum()))


def _screened(series: Series, readings: DayReadings, devices: Devices, site: Site) -> Series:
    rated = np.full((len(series.devices), 1), np.nan)
    if series.quantity in (*POWERS, Quantity.ENERGY):
        hours = series.step / HOUR if series.quantity is Quantity.ENERGY else 1
        rated = rated_kw(devices)[series.devices, None] * hours
    elif series.quantity in LIGHTS:
        rated[:] = 1200
    series = _flagged(series, _out_of_range(series, rated), Flag.OUT_OF_RANGE)
    if series.values.shape[1] > FROZEN_READINGS and series.quantity in (*TRIFLES, *TEMPERATURES):
        series = _flagged(series, _spikes(series, rated), Flag.SPIKE)
        series = _flagged(series, _frozen(series, readings, devices, site), Flag.FROZEN)
    return series


def _flagged(series: Series, where: Mask, flag: Flag) -> Series:
    if not where.any():
        return series
    return replace(
        series, flags=np.where(where & (series.flags == 0), np.uint8(flag), series.flags)
    )


def _out_of_range(series: Series, rated: Floats) -> Mask:
    values, (low, high) = series.unflagged, LIMITS[series.quantity]
    outside = (values < low) | (values > high)
    if series.quantity not in LIGHTS and not np.isnan(rated).all():
        beyond = (values > MOST_OUTPUT * rated) | (values < -MOST_DRAW * rated)
        # When much of a day is beyond it, the nameplate or the unit is wrong: the import says so.
        stray = beyond.sum(axis=1) <= np.maximum((np.abs(values) > 0.01 * rated).sum(axis=1) / 4, 1)
        outside |= beyond & stray[:, None]
    return outside


def _spikes(series: Series, rated: Floats) -> Mask:
    """Single readings far from both neighbours, and for output far above the rest of the day."""
    values = series.unflagged
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=np.nan)
    higher = np.fmax(padded[:, :-2], padded[:, 2:])
    if series.quantity in TEMPERATURES:
        lower = np.minimum(padded[:, :-2], padded[:, 2:])
        leaps = (values - higher > SPIKE_KELVIN) | (lower - values > SPIKE_KELVIN)
        return leaps & ~np.isnan(lower) & (series.step <= 900)
    spikes = (values > SPIKE_PAST_NAMEPLATE * higher) & (values > 10 * TRIFLES[series.quantity])
    rows = np.flatnonzero(spikes.any(axis=1))
    rest = np.fmax.reduce(np.where(spikes[rows], np.nan, values[rows]), axis=1, keepdims=True)
    past_nameplate = values[rows] > PAST_NAMEPLATE * rated[rows]
    factor = np.where(
        past_nameplate, SPIKE_PAST_NAMEPLATE, np.where(rated[rows] > 0, np.inf, SPIKE)
    )
    # With no other output to go by, it may be all that a failing device gave.
    spikes[rows] &= values[rows] > factor * np.where(rest > TRIFLES[series.quantity], rest, np.nan)
    return spikes


def _frozen(series: Series, readings: DayReadings, devices: Devices, site: Site) -> Mask:
    """Runs of one value. The first reading of a run is the last good one."""
    values, is_temperature = series.unflagged, series.quantity in TEMPERATURES
    seconds = FROZEN_TEMPERATURE_SECONDS if is_temperature else FROZEN_SECONDS
    needed = max(seconds // series.step, FROZEN_READINGS)
    repeats = (values[:, 1:] == values[:, :-1]) & (
        values[:, 1:] > TRIFLES.get(series.quantity, -np.inf)
    )
    frozen = np.zeros(values.shape, np.bool_)
    for row in np.flatnonzero(repeats.sum(axis=1) >= needed):
        day, device = values[row], series.devices[row]
        is_lively = len(np.unique(day[~np.isnan(day)])) >= LIVELY
        siblings = devices.parent[series.devices] == devices.parent[device]
        edges = np.flatnonzero(np.diff(repeats[row], prepend=False, append=False)).tolist()
        for first, last in list(pairwise(edges))[::2]:
            if last - first < needed or (not is_temperature and day[first] < 0.05 * np.nanmax(day)):
                continue
            elevation = sky(site, series.times[first : last + 1]).elevation
            in_the_dark = not is_temperature and (elevation < -DARK_ELEVATION).any()
            held_back = series.quantity not in (*LIGHTS, *TEMPERATURES) and (
                _is_plateau(day, first)
                or _is_limit(day[first], device, readings)
                or (repeats[siblings, first:last].mean(axis=1) > 0.5).sum()
                > max(siblings.sum() / 2, 1)
            )
            frozen[row, first + 1 : last + 1] = in_the_dark or (is_lively and not held_back)
    return frozen


def _is_plateau(day: Floats, first: int) -> bool:
    """A level that output was cut down to, or never passes, is clipping or curtailment."""
    level = day[first]
    return bool(day[max(first - 1, 0)] > 1.15 * level or level >= 0.98 * np.nanmax(day))


def _is_limit(level: float, device: int, readings: DayReadings) -> bool:
    limits = [s for s in readings.series if s.quantity is Quantity.POWER_LIMIT]
    return any((np.abs(s.values[s.devices == device] - level) < 0.03 * level).any() for s in limits)
