"""A day's readings brought to one grid, with energy turned into mean power."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Singles, fill, total
from sunwarden_kernels.counters import Counter, rises
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import DAY, HOUR, Quantity
from sunwarden_kernels.quality import rated_kw, screened
from sunwarden_kernels.series import DayReadings, Series, resample
from sunwarden_kernels.sun import Site, sky

ENERGIES = (Quantity.ENERGY, Quantity.ENERGY_TOTAL, Quantity.ENERGY_TODAY)
OUTPUTS = (Quantity.AC_POWER, *ENERGIES, Quantity.DC_POWER, Quantity.DC_CURRENT)
# The grid divides the hour, so that samples add up to whole hours.
GRID_STEPS = [step for step in range(60, HOUR + 1, 30) if HOUR % step == 0]
Counters = dict[str, Counter]


@dataclass
class Measurement:
    """One quantity, a row for each device in `rows`. A daily figure takes a clear day's shape."""

    rows: Integers
    values: Singles
    # At which it was logged.
    step: Integers


class Measurements:
    """`counters` carries the counters' state from the day before, and is updated."""

    def __init__(self, readings: DayReadings, devices: Devices, site: Site, counters: Counters):
        steps = [series.step for series in readings.series if series.quantity in OUTPUTS]
        self.step = max(step for step in GRID_STEPS if step <= min(steps, default=HOUR))
        self.times = np.arange(readings.start, readings.end, self.step)
        self.sky = sky(site, self.times + self.step // 2)
        self.by_quantity: dict[Quantity, Measurement] = {}
        # The energy that each kind of channel accounts for, gaps that a counter bridged included.
        self.kwh = {quantity: np.full(len(devices), np.nan) for quantity in ENERGIES}
        self.resolution_kwh = np.zeros(len(devices))
        self._devices, self._counters = devices, counters
        lit = self.times[self.sky.elevation > 0]
        self._sunrise = int(lit[0]) if lit.size else readings.end
        shape = self.sky.clear if self.sky.clear.any() else np.ones(len(self.times))
        self._shape = (shape * DAY / (shape.sum() * self.step)).astype(np.float32)
        # Finer readings come later, and so win.
        for series in sorted(readings.series, key=lambda series: -series.step):
            self._add(screened(series, devices))

    def _add(self, series: Series) -> None:
        values, start = series.unflagged, series.start
        if series.quantity is Quantity.ENERGY or self._is_daily_energy(series):
            self._account(series, total(values))
            values = values * (HOUR / series.step)
        elif series.quantity.is_counter:
            values = self._power_from_counter(series)
            start -= series.step
        if series.step == DAY:
            on_grid = (values * self._shape).astype(np.float32)
        else:
            on_grid = resample(values, start, series.step, self.times, self.step)
        known = ~np.isnan(on_grid).all(axis=1)
        rows = series.devices[known]
        new = Measurement(
            rows, on_grid if known.all() else on_grid[known], np.full(len(rows), series.step)
        )
        old = self.by_quantity.get(series.quantity)
        self.by_quantity[series.quantity] = _laid_over(old, new) if old else new

    @staticmethod
    def _is_daily_energy(series: Series) -> bool:
        return series.quantity is Quantity.ENERGY_TODAY and series.step == DAY

    def _account(self, series: Series, kwh: Floats) -> None:
        """Grids within a day hold different intervals; a daily figure is all of them again."""
        known = self.kwh[series.quantity]
        before = known[series.devices]
        coarser = self.by_quantity.get(series.quantity)
        daily = np.isin(series.devices, coarser.rows[coarser.step == DAY] if coarser else [])
        known[series.devices] = np.where(
            daily, fill(before, kwh), total(np.array([before, kwh]), 0)
        )

    def _power_from_counter(self, series: Series) -> Floats:
        """Column n is the mean power in the step that ends at reading n."""
        times = series.times + (DAY if series.step == DAY else 0)
        power = np.full(series.values.shape, np.nan)
        day_kwh = np.full(len(power), np.nan)
        rated, resets = rated_kw(self._devices), series.quantity is Quantity.ENERGY_TODAY
        for place, (row, values) in enumerate(zip(series.devices, series.unflagged, strict=True)):
            key = f"{self._devices.keys[row]}.{series.quantity}"
            counter = self._counters.setdefault(key, Counter())
            found = rises(counter, values, times, float(rated[row]), resets, self._sunrise)
            day_kwh[place] = total(found.kwh)
            # A day may be an hour longer than its step.
            in_one_step = times - found.since <= series.step * 1.05
            power[place, in_one_step] = found.kwh[in_one_step] * (HOUR / series.step)
            for late in np.flatnonzero(~in_one_step & (found.kwh > 0)):
                power[place, (times > found.since[late]) & (times <= times[late])] = np.nan
            if series.step < DAY and np.isfinite(counter.resolution):
                self.resolution_kwh[row] = counter.resolution
        self._account(series, day_kwh)
        return power


def _laid_over(old: Measurement, new: Measurement) -> Measurement:
    rows = np.union1d(old.rows, new.rows)
    values = np.full((len(rows), old.values.shape[1]), np.nan, np.float32)
    step = np.zeros(len(rows), np.int64)
    for part in (old, new):
        places = np.searchsorted(rows, part.rows)
        # A spread daily figure says nothing about a gap in finer readings.
        values[places[step[places] == DAY]] = np.nan
        values[places] = fill(part.values, values[places])
        step[places] = part.step
    return Measurement(rows, values, step)
