"""A battery's figures: the sums of each day, and its efficiency and capacity from those."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import nan, sqrt

import numpy as np

from sunwarden_kernels.arrays import Floats, divide, total
from sunwarden_kernels.glossary import EquipmentKind
from sunwarden_kernels.measurements import Measurements
from sunwarden_kernels.metering import TwoWays, charge_at

# An efficiency needs this many cycles for each day, up to the second figure. [res-asset-kpi]
MIN_CYCLES_A_DAY, MIN_CYCLES = 0.3, 5
# Above this, the readings contradict each other by more than meters err. [physics]
MAX_EFFICIENCY = 1.02
# A discharge shows the capacity if it is this deep, and a period if its discharges add up to the
# second figure. Both are shares of a full battery, which is logged to 1 %. [judgement]
DEEP, MIN_SWINGS = 0.2, 1
# Charging at under this share of the day's highest discharge is noise. [judgement]
TRICKLE = 0.02
# Capacity follows the temperature, so a trend needs a year, and this many months of it. [judgement]
TREND_MONTHS, MIN_TREND_MONTHS = 12, 6


@dataclass(frozen=True)
class BatterySums:
    """What is kept of a battery's day, beside its charge and discharge. NaN is not known."""

    # The state of charge, in %.
    lowest_charge: float
    mean_charge: float
    highest_charge: float
    # Over the time for which all three are known. The gain is a share of a full battery.
    matched_in_kwh: float
    matched_out_kwh: float
    gain: float
    # What its deep discharges gave, and the sum of their depths, as a share.
    swing_kwh: float
    swing: float


def state_of_charge(measured: Measurements) -> Floats:
    """Give the state of charge of all batteries by sample, in %, weighted by their capacities."""
    devices = measured.devices
    rows = np.flatnonzero(devices.are(EquipmentKind.BATTERY) & devices.in_service)
    states = np.array([charge_at(measured, row, measured.times) for row in rows.tolist()])
    states, sizes = states.reshape(len(rows), len(measured.times)), devices.capacity_kwh[rows]
    weights = np.ones(len(rows)) if np.isnan(sizes).any() else sizes
    return divide(weights @ np.nan_to_num(states), weights @ ~np.isnan(states))


def battery_sums(measured: Measurements, row: int, ways: TwoWays) -> BatterySums:
    """Sum up the day of the battery in `row`, whose flows are `ways`."""
    state = charge_at(measured, row, np.append(measured.times, measured.readings.end))
    logged = state[~np.isnan(state)]
    levels = (logged.min(), logged.mean(), logged.max()) if logged.size else (nan, nan, nan)
    net, gains = ways.out - ways.into, np.diff(state) / 100
    matched, swings = [nan, nan, nan], (nan, nan)
    if not ways.is_estimated:
        if (known := ~np.isnan(net.kw + gains)).any():
            matched = [float(total(f.kw[known])) * net.hours for f in (ways.into, ways.out)]
            matched.append(float(gains[known].sum()))
            swings = _deep_discharges(np.where(known, net.kw * net.hours, nan), state / 100)
        else:
            matched = [(ways.out - net).kwh, (net + ways.into).kwh, nan]
    return BatterySums(*map(float, (*levels, *matched, *swings)))


def _deep_discharges(kwh: Floats, state: Floats) -> tuple[float, float]:
    """The energy and the depth of the deep discharges. `state` is at the edges of the samples."""
    is_giving = kwh >= -TRICKLE * np.fmax.reduce(kwh, initial=0)
    energy = depth = 0.0
    for first, end in np.flatnonzero(np.diff(is_giving, prepend=False, append=False)).reshape(
        -1, 2
    ):
        # A stamp may mark the end of its interval, and then the peak is one reading earlier.
        before = first - (first > 0 and not np.isnan(kwh[first - 1]))
        fall = float(state[before : first + 1].max() - state[end - 1 : end + 1].min())
        if fall >= DEEP and (given := float(kwh[first:end].sum())) > 0:
            energy, depth = energy + given, depth + fall
    return energy, depth


def usable_capacity(swing_kwh: float, swing: float) -> float:
    """Give the kWh that a full battery delivers, or NaN with too few deep discharges."""
    return swing_kwh / swing if swing >= MIN_SWINGS else nan


def round_trip_efficiency(
    in_kwh: float, out_kwh: float, gain: float, capacity_kwh: float, days: int
) -> float:
    """Give energy out over energy in, corrected for what was left in store.

    A battery that ends ΔE fuller has (out + η ΔE) / in, and one that ends emptier has
    out / (in + |ΔE| / η), where η² is the result. Both are one quadratic in η. `gain` is ΔE as a
    share of `capacity_kwh`, or NaN if it is not known. With too few cycles the result is NaN.
    """
    # Without ΔE, only many cycles make up for it.
    needed = MIN_CYCLES if np.isnan(gain) else min(MIN_CYCLES_A_DAY * days, MIN_CYCLES)
    if not (in_kwh > 0 and out_kwh >= needed * capacity_kwh):
        return nan
    stored = float(np.nan_to_num(gain)) * capacity_kwh
    one_way = (stored + sqrt(stored**2 + 4 * in_kwh * out_kwh)) / (2 * in_kwh)
    return one_way**2 if one_way**2 <= MAX_EFFICIENCY else nan


def capacity_trend(months: Sequence[date], kwh: Sequence[float]) -> float:
    """Give the change of capacity in % a year, by Theil and Sen's median of slopes.

    `months` ascend, and `kwh` has each one's usable capacity or NaN. The per cents are of the
    line's value in the first month. With too few months the result is NaN.
    """
    known = ~np.isnan(np.array(kwh, np.float64))
    sizes = np.array(kwh, np.float64)[known]
    numbers = np.array([12 * month.year + month.month for month in months], np.int64)[known]
    if len(sizes) < MIN_TREND_MONTHS or np.ptp(numbers) + 1 < TREND_MONTHS:
        return nan
    years, (earlier, later) = (numbers - numbers[0]) / 12, np.triu_indices(len(sizes), 1)
    slope = np.median((sizes[later] - sizes[earlier]) / (years[later] - years[earlier]))
    return float(divide(100 * slope, np.median(sizes - slope * years)))
