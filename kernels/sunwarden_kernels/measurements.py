"""A day's good readings brought to one grid, with energy turned into mean power."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Singles, divide, fill, total
from sunwarden_kernels.counter_checks import LoggedPower
from sunwarden_kernels.counter_replacements import awaits_new_unit, restarted, spliced
from sunwarden_kernels.counter_scales import in_one_unit
from sunwarden_kernels.counters import Counter, Rises, rises
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.frozen_runs import Stuck
from sunwarden_kernels.glossary import DAILY_COUNTERS, DAY, HOUR, LIFETIME_COUNTERS, Quantity
from sunwarden_kernels.meter_counters import round_the_clock_rises
from sunwarden_kernels.quality import at_midnight, most_kw, rated_kw, screened
from sunwarden_kernels.released_names import keep_released_names
from sunwarden_kernels.series import DayReadings, Series, resample
from sunwarden_kernels.sums import row_counts
from sunwarden_kernels.sun import Site, sky_over
from sunwarden_kernels.uneven import fill_between_readings

ENERGIES = (Quantity.ENERGY, Quantity.ENERGY_TOTAL, Quantity.ENERGY_TODAY)
IMPORT_ENERGIES = (
    Quantity.IMPORT_ENERGY,
    Quantity.IMPORT_ENERGY_TOTAL,
    Quantity.IMPORT_ENERGY_TODAY,
)
ALL_ENERGIES = (*ENERGIES, *IMPORT_ENERGIES)
OUTPUTS = (Quantity.AC_POWER, *ENERGIES, Quantity.DC_POWER, Quantity.DC_CURRENT)
# The grid divides the hour, so that samples add up to whole hours.
GRID_STEPS = [step for step in range(60, HOUR + 1, 30) if HOUR % step == 0]
# Stamps wander, and a day may be an hour longer than its step.
ONE_STEP = 1.25
# A daily counter is followed in place of a total if its unit is under this share of the total's,
# and it covers this share of the daylight that the total does.
FINER_UNIT, MIN_COVERAGE = 0.75, 0.9


@dataclass
class ChannelState:
    """The counters and frozen values of a plant's channels, kept from one day to the next."""

    counters: dict[str, Counter] = field(default_factory=dict)
    stuck: Stuck = field(default_factory=dict)


@dataclass
class Measurement:
    """One quantity on the day's grid, with a row for each device in `rows`.

    A daily figure takes a clear day's shape.
    """

    rows: Integers
    values: Singles
    # The step at which each row was logged, in seconds.
    step: Integers


class Measurements:
    """A day's screened readings on one grid, by quantity. Making it updates `state`.

    The grid's `step` is in seconds, and by default that of the outputs.
    """

    def __init__(
        self,
        readings: DayReadings,
        devices: Devices,
        site: Site,
        state: ChannelState,
        step: int = 0,
    ):
        self.readings, self.frozen = screened(readings, devices, site, state.stuck)
        state.stuck = at_midnight(self.readings, self.frozen, devices)
        self.step = step or _grid_step(readings, devices)
        self.times = np.arange(readings.start, readings.end, self.step)
        self.sky = sky_over(site, readings.start, readings.end, self.step)
        self.by_quantity: dict[Quantity, Measurement] = {}
        # The day's energy by each kind of channel, gaps that a counter bridged included.
        self.kwh = {quantity: np.full(len(devices), np.nan) for quantity in ALL_ENERGIES}
        self._units = {quantity: np.zeros(len(devices)) for quantity in ALL_ENERGIES}
        self.rises: dict[int, Rises] = {}
        # The seconds from each counter's first rise of the day to its last, gaps included.
        self.spans: dict[tuple[int, Quantity], int] = {}
        # The counters that logged power corrected, and those that it only contradicts.
        self.overruled: set[tuple[int, Quantity]] = set()
        self.contradicted: set[tuple[int, Quantity]] = set()
        self.devices, self._counters = devices, state.counters
        lit = self.times[self.sky.elevation > 0]
        self._sunrise = int(lit[0]) if lit.size else readings.end
        shape = self.sky.clear if self.sky.clear.any() else np.ones(len(self.times))
        # A clear day's course, with a mean of 1.
        self.shape = (shape * DAY / (shape.sum() * self.step)).astype(np.float32)
        for quantity in sorted({series.quantity for series in readings.series} - {Quantity.STATUS}):
            of_quantity = [series for series in self.readings.series if series.quantity is quantity]
            finer = sorted(
                (s for s in of_quantity if s.step < DAY), key=lambda series: -series.step
            )
            parts = self._counted(finer) if quantity.is_counter else self._sampled(finer)
            daily = [self._daily(series) for series in of_quantity if series.step == DAY]
            self.by_quantity[quantity] = merged = _overlay([*daily, *parts], len(self.times))
            if len(finer) > 1 and quantity not in ALL_ENERGIES:
                middles = self.times + self.step // 2
                fill_between_readings(merged.values, merged.rows, middles, finer)
        self.resolution_kwh = self._choose_counters()

    def of(self, row: int, *quantities: Quantity) -> Singles | None:
        """Give a device's values of the first of these quantities that it has."""
        for measurement in filter(None, map(self.by_quantity.get, quantities)):
            if (found := measurement.rows == row).any():
                return measurement.values[found.argmax()]
        return None

    def _choose_counters(self) -> Floats:
        """Keep the finer counter of a device that has both. Returns each device's unit in kWh."""
        counters = (Quantity.ENERGY_TOTAL, Quantity.ENERGY_TODAY)
        total_unit, daily_unit = (self._units[quantity] for quantity in counters)
        if not all(quantity in self.by_quantity for quantity in counters):
            return np.maximum(total_unit, daily_unit)
        of_total, of_daily = map(self._daylight_samples, counters)
        # A counter that has never moved has a unit of 0, and may be of any coarseness.
        coarsest = np.where(total_unit > 0, total_unit, np.inf)
        is_finer = (daily_unit > 0) & (daily_unit < FINER_UNIT * coarsest)
        takes_daily = (of_daily > 0) & (
            (of_total == 0) | (is_finer & (of_daily >= MIN_COVERAGE * of_total))
        )
        totals = self.by_quantity[Quantity.ENERGY_TOTAL]
        kept = ~takes_daily[totals.rows]
        self.by_quantity[Quantity.ENERGY_TOTAL] = Measurement(
            totals.rows[kept], totals.values[kept], totals.step[kept]
        )
        # Where they differ by more than rounding, the total has bridged a gap between days.
        total_kwh, daily_kwh = (self.kwh[quantity] for quantity in counters)
        agree = np.abs(total_kwh - daily_kwh) <= coarsest + daily_unit
        total_kwh[takes_daily & is_finer & agree] = np.nan
        return np.where(takes_daily, daily_unit, total_unit)

    def _daylight_samples(self, quantity: Quantity) -> Integers:
        """Count each device's daylight samples that are not spread from a daily figure."""
        measurement, counts = self.by_quantity[quantity], np.zeros(len(self.devices), np.int64)
        known = ~np.isnan(measurement.values[:, self.sky.elevation > 0])
        counts[measurement.rows] = known.sum(axis=1) * (measurement.step < DAY)
        return counts

    def _sampled(self, all_series: list[Series]) -> list[Measurement]:
        parts = []
        for series in all_series:
            values = series.unflagged
            if series.quantity in ALL_ENERGIES:
                kwh = self.kwh[series.quantity]
                kwh[series.devices] = total(np.array([kwh[series.devices], total(values)]), 0)
                values = values * (HOUR / series.step)
            on_grid = resample(values, series.start, series.step, self.times, self.step)
            parts.append(Measurement(series.devices, on_grid, np.full(len(values), series.step)))
        return parts

    def _daily(self, series: Series) -> Measurement:
        """A daily total is the better figure for the day's energy: it has no gaps."""
        figures = mean = series.unflagged[:, 0].astype(np.float64)
        if series.quantity in LIFETIME_COUNTERS:
            end = np.array([self.readings.end])
            by_device = [
                self._rises(row, f"{series.quantity} by day", value[None], end, resets=False)
                for row, value in zip(series.devices.tolist(), figures, strict=True)
            ]
            figures = np.array([total(rise.kwh) for rise in by_device])
            mean = np.array([total(rise.within(ONE_STEP * DAY).kwh) for rise in by_device])
        if series.quantity in ALL_ENERGIES:
            kwh = self.kwh[series.quantity]
            # A total's rise may hold days that its finer readings have already counted.
            if series.quantity in LIFETIME_COUNTERS:
                kwh[series.devices] = fill(kwh[series.devices], figures)
            else:
                kwh[series.devices] = fill(figures, kwh[series.devices])
            mean = mean * HOUR / DAY
        shaped = (mean[:, None] * self.shape).astype(np.float32)
        return Measurement(series.devices, shaped, np.full(len(mean), DAY))

    def _counted(self, all_series: list[Series]) -> list[Measurement]:
        """A counter's readings are followed in the order of time, whatever grids they are on."""
        if not all_series:
            return []
        quantity = all_series[0].quantity
        rows = np.unique(np.concatenate([series.devices for series in all_series]))
        times = np.unique(np.concatenate([series.times for series in all_series]))
        values, steps = np.full((len(rows), len(times)), np.nan), np.zeros(len(rows), np.int64)
        for series in reversed(all_series):
            at = np.ix_(np.searchsorted(rows, series.devices), np.searchsorted(times, series.times))
            values[at] = fill(values[at], series.unflagged)
            steps[at[0][:, 0]] = series.step
        power = np.empty((len(rows), len(self.times)), np.float32)
        edges = np.append(self.times, self.readings.end)
        for place, row in enumerate(rows.tolist()):
            resets = quantity in DAILY_COUNTERS
            is_pv = quantity in ENERGIES and self.devices.measures_pv[row]
            is_sunlit = is_pv and self.devices.follows_the_sun[row]
            logged = self._logged_power(row, edges) if is_sunlit else None
            day_rises = self._rises(row, quantity, values[place], times, resets, logged)
            self.kwh[quantity][row] = total(day_rises.kwh)
            self.spans[row, quantity] = int((day_rises.until[-1:] - day_rises.since[:1]).sum())
            if logged and (extra := logged.correction(self._counter(row, quantity), day_rises)):
                self.kwh[quantity][row] += extra
                self.overruled.add((row, quantity))
            elif logged and logged.contradicts(day_rises):
                self.contradicted.add((row, quantity))
            self._units[quantity][row] = day_rises.resolution
            if is_pv and (row not in self.rises or not resets):
                self.rises[row] = day_rises
            kwh, seconds = day_rises.within(ONE_STEP * steps[place]).spread_over(edges)
            power[place] = divide(kwh * HOUR, np.where(seconds >= self.step / 2, seconds, 0))
        return [Measurement(rows, power, steps)]

    @cached_property
    def _most_kw(self) -> Floats:
        return most_kw(self.devices)

    def _logged_power(self, row: int, edges: Integers) -> LoggedPower | None:
        power = self.by_quantity.get(Quantity.AC_POWER)
        if not (power and (found := (power.rows == row) & (power.step < DAY)).any()):
            return None
        return LoggedPower(power.values[found.argmax()], edges, self.sky.elevation)

    def _counter(self, row: int, name: str) -> Counter:
        return self._counters.setdefault(f"{self.devices.keys[row]}.{name}", Counter())

    def _rises(
        self,
        row: int,
        name: str,
        values: Floats,
        times: Integers,
        resets: bool,
        logged: LoggedPower | None = None,
    ) -> Rises:
        counter, rated = self._counter(row, name), float(rated_kw(self.devices)[row])
        shown = None
        if day := self.devices.part_replaced_on[row]:
            last_read = counter.time or self.readings.start
            if last_read <= self._start_of(self.devices.replaced_on[row]):
                vars(counter).update(vars(restarted(counter)))
            if not resets and awaits_new_unit(counter, self._start_of(day), self.readings.start):
                values, shown = spliced(counter, values, times, rated)
        if self.devices.follows_the_sun[row]:
            ratio = logged.counter_over_power(values, times) if logged else np.nan
            values = in_one_unit(counter, values, times, rated, resets, ratio, self._most_kw[row])
            found = rises(counter, values, times, rated, resets, self._sunrise)
        else:
            found = round_the_clock_rises(counter, values, times, resets, self.readings.start)
        if shown is not None:
            counter.value, counter.doubted = shown * counter.scale, np.nan
        return found

    def _start_of(self, ordinal: float) -> int:
        """When a day began, to within a change of the clocks."""
        return self.readings.start - int(self.readings.day.toordinal() - ordinal) * DAY


def _grid_step(readings: DayReadings, devices: Devices) -> int:
    """The finest step of any PV output, unless only a few stray readings have it.

    Meters and batteries set it only on a day without such output.
    """
    outputs = [series for series in readings.series if series.quantity in OUTPUTS]
    if not devices.measures_pv.all():
        outputs = [series for series in outputs if devices.measures_pv[series.devices].any()]
        if all(series.step == DAY for series in outputs):
            outputs = [s for s in readings.series if devices.has_flows[s.devices].any()]
    hours = dict.fromkeys((series.step for series in outputs), 0.0)
    if len(hours) > 1:
        for series in outputs:
            filled = np.count_nonzero(~np.isnan(series.values).all(axis=0))
            hours[series.step] += filled * series.step / HOUR
    min_hours = min(1, max(hours.values(), default=0))
    finest = min((step for step in hours if hours[step] >= min_hours), default=HOUR)
    return max(step for step in GRID_STEPS if step <= finest)


def _overlay(parts: list[Measurement], samples: int) -> Measurement:
    """Merge the parts, with later ones winning. Devices left with no value get no row."""
    known = [row_counts(part.values) > 0 for part in parts]
    if len(parts) == 1:
        part, kept = parts[0], known[0].nonzero()[0]
        if len(kept) == len(part.rows):
            return part
        kept = kept[part.rows[kept].argsort()]
        return Measurement(part.rows[kept], part.values.take(kept, axis=0), part.step[kept])
    rows = np.unique(np.concatenate([part.rows[k] for part, k in zip(parts, known, strict=True)]))
    values = np.full((len(rows), samples), np.nan, np.float32)
    step, max_filled = np.zeros((2, len(rows)), np.int64)
    for part, chosen in zip(parts, known, strict=True):
        places = np.searchsorted(rows, part.rows[chosen])
        # A spread daily figure says nothing about a gap in finer readings.
        was_daily = places[step[places] == DAY]
        values[was_daily], max_filled[was_daily] = np.nan, 0
        values[places] = fill(part.values[chosen], values[places])
        filled = row_counts(part.values)[chosen]
        step[places] = np.where(filled >= max_filled[places], part.step[chosen], step[places])
        max_filled[places] = np.maximum(max_filled[places], filled)
    return Measurement(rows, values, step)


keep_released_names(__name__)
