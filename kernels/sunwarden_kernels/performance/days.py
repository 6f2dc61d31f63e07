"""The sums that are kept of a day, for the plant and each inverter. Ratios are made of sums."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from sunwarden_kernels.arrays import Floats, Mask, divide, fill, total
from sunwarden_kernels.basis import Basis
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.curtailment import Constraints, Curtailed, Curtailment, Samples
from sunwarden_kernels.performance.day_light import day_light, missing_share
from sunwarden_kernels.performance.plane import Model, Source, SourceKind, Weather
from sunwarden_kernels.pv_model import Tracker, temperature_factor
from sunwarden_kernels.released_names import keep_released_names
from sunwarden_kernels.sun import DARK_ELEVATION, Site

# In kW/m². The threshold is that of Tereso (2021).
MIN_IRRADIANCE = 0.05
# In degrees. Without measured irradiance, a device should work under a sun this high.
DAYLIGHT_ELEVATION = 5
# Output is flat while it changes by less than this share from one reading to the next.
FLAT = 0.004
HOURS = 24


class Hourly(IntEnum):
    """The rows of a day's hourly table, in kWh, kWh/m², kW and kW/m².

    The first four are sums over the samples that can be compared.
    """

    KWH = 0
    LIGHT = 1
    CORRECTED_LIGHT = 2
    CLEAR_LIGHT = 3
    PEAK_KW = 4
    PEAK_LIGHT = 5
    # 1 if at any sample it was out, curtailed for a known cause, or flat.
    DOWN = 6
    LIMITED = 7
    FLAT = 8
    MEAN_KW = 9


@dataclass(frozen=True)
class DaySums:
    """One device's sums for a day. NaN is what cannot be had.

    `reference_kwh` is installed power × irradiation / 1 kW/m². The performance ratio is
    `matched_kwh` over it, and the corrected ratio is `matched_kwh / expected_kwh`. Both add
    `credited_kwh` to the energy, so that curtailment does not lower them.
    """

    dc_kw: float
    energy_kwh: float
    matched_kwh: float
    reference_kwh: float
    expected_kwh: float
    # The same over the samples that have a temperature, and over those with DC power.
    warm_kwh: float
    warm_expected_kwh: float
    dc_kwh: float
    dc_matched_kwh: float
    dc_reference_kwh: float
    daylight_hours: float
    logged_hours: float
    counted_hours: float
    down_hours: float
    # The part of `energy_kwh` that was made in excluded times.
    excluded_kwh: float = 0
    # Curtailed energy by cause, and what would have been clipped in those samples anyway.
    grid_operator_kwh: float = np.nan
    trader_kwh: float = np.nan
    export_limit_kwh: float = np.nan
    clipped_kwh: float = np.nan
    # The curtailed energy that goes with `matched_kwh`, and with `warm_kwh`.
    credited_kwh: float = np.nan
    warm_credited_kwh: float = np.nan
    # The plant's alone: the whole day's kWh/m² on its plane; and the shares of its output that
    # `energy_kwh` lacks, and that fell in excluded times.
    irradiation: float = np.nan
    missing_share: float = np.nan
    excluded_share: float = np.nan


@dataclass(frozen=True)
class DeviceDay:
    """One device's day. `hours` is (`Hourly`, 24)."""

    row: int
    sums: DaySums
    hours: Floats
    is_daily: bool
    curtailed: Curtailed | None = None


def rated_rows(devices: Devices) -> list[int]:
    """List the rows that get performance figures: the inverters, then the plant."""
    inverters = devices.are(Kind.INVERTER) & ~devices.are_units & devices.in_service
    return [*np.flatnonzero(inverters).tolist(), PLANT]


def installed_kw(devices: Devices) -> Floats:
    """Give each device's DC size in kW.

    Inverters with no size of their own share the rest of the plant's, by rating or equally.
    """
    inverters, sizes = rated_rows(devices)[:-1], devices.dc_kw.copy()
    rest = sizes[PLANT] - np.nansum(sizes[inverters])
    if (rows := [row for row in inverters if np.isnan(sizes[row])]) and rest > 0:
        weights = np.ones(len(rows)) if np.isnan(devices.ac_kw[rows]).any() else devices.ac_kw[rows]
        sizes[rows] = rest * weights / weights.sum()
    return sizes


class Day:
    """Works out one day's performance sums, after IEC 61724-1.

    Parameters
    ----------
    outputs, weather : the plant's day, and one source's weather on it
    site, model : the default orientation, and the modules' parameters
    on_site : the rows of real equipment, whose temperatures are used first
    excluded, down : (devices, samples), the times left out and the outages. What is marked for a
        device must be marked for all below it too.
    constraints : the export limit, negative prices and commanded stops, if there are any
    """

    def __init__(
        self,
        outputs: Outputs,
        weather: Weather,
        site: Site,
        model: Model,
        on_site: Sequence[int],
        excluded: Mask,
        down: Mask,
        constraints: Constraints | None = None,
    ) -> None:
        self.outputs, self._weather, self._site, self._model = outputs, weather, site, model
        self._on_site, self.excluded, self.in_outage = on_site, excluded, down
        devices = outputs.devices
        self._rows, self._sizes = rated_rows(devices), installed_kw(devices)
        self._inverters = self._rows[:-1]
        self._planes: dict[tuple[tuple[float, float], Tracker | None], Floats] = {}
        self._dc, self._energy = _dc_kw(outputs), outputs.energy_kwh()
        self._metered = outputs.metered
        sizes = self._sizes[self._inverters]
        weights = fill(sizes, 1 if np.isnan(sizes).all() else np.nanmean(sizes))
        self._weights = weights / max(weights.sum(), 1e-9)
        self._constraints = constraints or Constraints()
        kind = SourceKind.CLEAR_SKY if weather.is_daily else weather.source.kind
        self.curtailment = Curtailment(outputs, kind, self._constraints)
        if (stops := self.curtailment.other_stops()) is not None:
            self.excluded = excluded | stops

    @property
    def has_daily_weather(self) -> bool:
        return self._weather.is_daily

    @property
    def source(self) -> Source:
        return self._weather.source

    def clear_light(self) -> Floats:
        """Give a clear sky's irradiance on the plant's plane by sample, in kW/m²."""
        if self.source.kind is SourceKind.CLEAR_SKY:
            return self.light(PLANT)
        return self.outputs.sky.clear

    def devices(self) -> Iterator[DeviceDay]:
        """Yield the sums of each inverter that has readings, then the plant's."""
        for row in self._rows:
            if self.outputs.basis[row] != Basis.NONE or not np.isnan(self._energy[row]):
                yield self._device_day(row)

    def output(self, row: int) -> Floats:
        """Give a device's kW by sample. The plant's is its meter's, if logged as finely."""
        if row == PLANT and self._metered is not None:
            return self._metered
        return self.outputs.values[row].astype(np.float64) * self.outputs.kw_per_unit[row]

    def light(self, row: int) -> Floats:
        """Give the irradiance on a device's plane by sample, in kW/m²."""
        devices = self.outputs.devices
        if row == PLANT and self._inverters:
            return self._weights @ np.array([self.light(inverter) for inverter in self._inverters])
        declared = np.array([devices.tilt[row], devices.azimuth[row]])
        facing = fill(declared, [self._site.tilt, self._site.azimuth])
        key = (float(facing[0]), float(facing[1])), devices.trackers[row]
        if key not in self._planes:
            self._planes[key] = self._weather.on_mount(*key)
        return self._planes[key]

    def should_work(self, row: int, light: Floats) -> Mask:
        """Mark the daylight that availability counts: by that irradiance, or else by the sun."""
        is_measured = not (self.source.kind is SourceKind.CLEAR_SKY or self.outputs.is_daily[row])
        is_high = self.outputs.sky.elevation > DAYLIGHT_ELEVATION
        return np.where(np.isnan(light) | (not is_measured), is_high, light >= MIN_IRRADIANCE)

    def corrected_light(self, row: int) -> Floats:
        """Give the irradiance that would yield the same power at 25 °C, in kW/m²."""
        return (light := self.light(row)) * fill(self._temperature_factor(light), 1)

    def outage_kw(self) -> Floats:
        """Give what outages took of the plant's output, by sample. NaN if it is unknown."""
        power, light, down = self.output(PLANT), self.corrected_light(PLANT), self._shares(PLANT)[2]
        if not down.any():
            return down
        usable = ~np.isnan(power) & (light >= MIN_IRRADIANCE) & ~self.excluded[PLANT]
        return down * self.curtailment.unclipped_kw(Samples(PLANT, power, light, 1 - down, usable))

    def _temperature_factor(self, light: Floats) -> Floats:
        return temperature_factor(self._weather.warmth(light, self._on_site), self._model.gamma_pdc)

    def _device_day(self, row: int) -> DeviceDay:
        outputs, size, hours = self.outputs, self._sizes[row], self.outputs.step / HOUR
        is_daily, sun = bool(outputs.is_daily[row]), outputs.sky.elevation
        part, power, dc, light = self._outside_exclusions(row)
        matched = (part > 0) & ~np.isnan(power + light)
        if is_daily or self._weather.is_daily:
            # A day's total cannot be split, so it is compared whole or not at all.
            matched &= matched[outputs.sky.clear > 2 * MIN_IRRADIANCE].all() & (light > 0)
        else:
            matched &= light >= MIN_IRRADIANCE
        factor = self._temperature_factor(light)
        corrected = light * fill(factor, 1)
        logged, known, down = self._shares(row)
        samples = Samples(row, np.maximum(power, 0), corrected, 1 - divide(down, part), matched)
        share = 1 if row == PLANT else self._weights[self._inverters.index(row)]
        curtailed = self.curtailment.of(samples, share)
        can_rate = matched & self._is_absolute(row) & (size > 0)
        if curtailed and not self._constraints.lowers_ratio:
            # What cannot be credited is left out.
            can_rate &= ~np.isnan(curtailed.total_kw)
        is_metered = row == PLANT and self._metered is not None
        rated = can_rate & (is_metered or outputs.basis[row] == Basis.AC_POWER)
        warm, with_dc = rated & ~np.isnan(factor), can_rate & ~np.isnan(dc)

        def summed(values: Floats, where: Mask) -> float:
            return float((values * part)[where].sum() * hours) if where.any() else np.nan

        should_work = self.should_work(row, light)
        lit = sun > DARK_ELEVATION
        sums = DaySums(
            dc_kw=float(size),
            energy_kwh=float(self._energy[row]),
            matched_kwh=summed(np.maximum(power, 0), rated),
            reference_kwh=summed(size * light, rated),
            expected_kwh=summed(size * corrected, rated),
            warm_kwh=summed(np.maximum(power, 0), warm),
            warm_expected_kwh=summed(size * corrected, warm),
            dc_kwh=summed(dc, with_dc),
            dc_matched_kwh=summed(np.maximum(power, 0), with_dc & rated),
            dc_reference_kwh=summed(size * light, with_dc),
            daylight_hours=lit.sum() * hours,
            logged_hours=float(logged[lit].sum() * hours),
            counted_hours=float(known[should_work].sum() * hours),
            down_hours=float(down[should_work].sum() * hours),
            excluded_kwh=float(self._energy[row] * self._excluded_share(row)),
        )
        if curtailed and (held := curtailed.held & ~np.isnan(curtailed.total_kw)).any():
            kwh = {f"{cause}_kwh": summed(kw, held) for cause, kw in curtailed.kw.items()}
            if not self._constraints.lowers_ratio:
                kwh["credited_kwh"] = summed(curtailed.total_kw, rated)
                kwh["warm_credited_kwh"] = summed(curtailed.total_kw, warm)
            sums = replace(sums, clipped_kwh=summed(curtailed.clipped_kw, held), **kwh)
        if row == PLANT:
            sums = self._with_whole_day(sums, part)
        # An hour without the temperature that the others have would be off by several percent.
        matched &= ~np.isnan(factor) | np.isnan(factor).all()
        table = self._hourly_table(samples, light, matched, down > 0, curtailed)
        return DeviceDay(row, sums, table, is_daily or self._weather.is_daily, curtailed)

    def _with_whole_day(self, sums: DaySums, part: Floats) -> DaySums:
        """Add what a comparison with a budget needs, which is of all of the day's samples."""
        outputs, hours = self.outputs, self.outputs.step / HOUR
        light = day_light(self.light(PLANT), outputs.sky.clear, hours)
        each = np.array([self.output(row) for row in self._inverters])
        if self._metered is None and not np.isnan(each).all():
            rows, sizes = self._inverters, self._weights
        else:
            rows, sizes, each = [PLANT], np.ones(1), self.output(PLANT)[None]
        # What a device failed to log during its outage is lost, and not missing.
        logged = sizes @ (~np.isnan(each) | self.in_outage[rows])
        has_caught_up = any(map(outputs.counted_earlier_days, outputs.measured.rises))
        unlogged, sampled = float(light.weights @ (1 - logged)), float(np.nansum(each) * hours)
        return replace(
            sums,
            irradiation=light.irradiation if self._is_absolute(PLANT) else np.nan,
            missing_share=missing_share(unlogged, sampled, sums.energy_kwh, has_caught_up),
            excluded_share=float(light.weights @ np.maximum(logged - part, 0)),
        )

    def _outside_exclusions(self, row: int) -> tuple[Floats, Floats, Floats, Floats]:
        """By sample: the share of the device that is not excluded; then AC, DC and irradiance.

        These three are of that share, scaled up to the whole device.
        """
        outputs, inverters = self.outputs, self._inverters
        part, whole = ~self.excluded[row] * 1.0, (self.output(row), self._dc[row], self.light(row))
        free = ~self.excluded[inverters]
        if row != PLANT or not (partly := ~self.excluded[row] & ~free.all(axis=0)).any():
            return part, *whole
        if outputs.is_daily[row] or self._weather.is_daily:
            # An inverter's daily total cannot be split either.
            free &= free[:, outputs.sky.clear > 2 * MIN_IRRADIANCE].all(axis=1, keepdims=True)
            partly = ~self.excluded[row] & ~free.all(axis=0)
        part = np.where(partly, self._weights @ free, part)

        def scaled_up(each: Floats) -> Floats:
            """Silent inverters are taken to do as the others, if those are the majority."""
            known = self._weights @ (free & ~np.isnan(each))
            return divide(total(np.where(free, each, np.nan), 0), known * (known > 0.499 * part))

        each = self._inverter_outputs()
        power = scaled_up(each)
        if self._metered is not None:
            # The meter's reading is shared out by what each inverter gave, where that is known.
            of_all = power * part + np.where(free, 0, each).sum(axis=0)
            is_ac = outputs.basis[PLANT] == Basis.AC_POWER
            power = power * fill(divide(self._metered, of_all), 1 if is_ac else np.nan)
        lights = self._weights[:, None] * np.array([self.light(i) for i in inverters])
        light = divide((lights * free).sum(axis=0), part)
        of_part = (power, scaled_up(self._dc[inverters]), light)
        power, dc, light = (np.where(partly, a, b) for a, b in zip(of_part, whole, strict=True))
        return part, power, dc, light

    def _inverter_outputs(self) -> Floats:
        """By inverter and sample. NaN for those that are not logged as the plant's sum is."""
        measured_as = self.outputs.measured_as
        alike = measured_as[self._inverters] == measured_as[PLANT]
        return np.where(alike[:, None], [self.output(row) for row in self._inverters], np.nan)

    def _excluded_share(self, row: int) -> float:
        """The share of the day's output that was made in excluded times."""
        rows = self._inverters if row == PLANT else []
        if not self.excluded[[row, *rows]].any():
            return 0
        if rows and (each := fill(self._inverter_outputs(), 0)).any():
            excluded = self.excluded[rows]
        else:
            each = fill(self.output(row), 0)
            excluded = self._weights @ self.excluded[rows] if rows else self.excluded[row]
        each = np.maximum(each, 0)
        return float(fill(divide((each * excluded).sum(), each.sum()), 0))

    def _shares(self, row: int) -> tuple[Floats, Floats, Floats]:
        """By sample: how much of the device is logged, is known to work or not, and is out.

        The last two leave out what is excluded.
        """
        inverters, has_reading = self._inverters, ~np.isnan(self.outputs.values)
        logged, free = has_reading[row] * 1.0, ~self.excluded[row]
        if row != PLANT:
            down = self.in_outage[row] * 1.0 * free
            return logged, np.maximum(logged * free, down), down

        def share(of: Mask) -> Floats:
            if not inverters:
                return of[PLANT] * 1.0 * free
            return self._weights @ (of[inverters] & ~self.excluded[inverters])

        part, down = share(np.ones_like(has_reading)), share(self.in_outage)
        reporting, known = logged * part, down
        if has_reading[inverters].any():
            logged = self._weights @ has_reading[inverters]
            reporting, known = share(has_reading), share(has_reading | self.in_outage)
        if self._metered is not None:
            logged = ~np.isnan(self._metered) * 1.0
            reporting = logged * part
        # While nothing is logged, the dead inverters must not be all that counts.
        counts = (reporting > 0) | (down > 0.999 * part)
        return logged, np.maximum(known, reporting) * counts, down * counts

    def _hourly_table(
        self, samples: Samples, light: Floats, matched: Mask, down: Mask, held: Curtailed | None
    ) -> Floats:
        outputs, row, power, corrected = self.outputs, samples.row, samples.power, samples.light
        limited = held.held if held else np.zeros_like(down)
        starts, lag = outputs.hour_starts, max(int(outputs.logged_step[row]) // outputs.step, 1)
        steady = np.abs(power - np.roll(power, lag)) <= FLAT * power
        flat = steady & np.roll(steady, lag) & (power > 0) & ~outputs.is_daily[row]
        sums = np.where(matched, [power, light, corrected, outputs.sky.clear], 0)
        peaks = np.where(matched, [power, corrected, down, limited, flat], 0)
        measured = np.maximum(self.output(row), 0)
        known = np.add.reduceat(~np.isnan(measured), starts, dtype=np.float64)
        mean = divide(np.add.reduceat(fill(measured, 0), starts), known)
        hourly_sums = np.add.reduceat(sums * outputs.step / HOUR, starts, axis=1)
        table = np.vstack([hourly_sums, np.maximum.reduceat(peaks, starts, axis=1), mean])
        # Daylight saving adds or skips an hour at night, so the day is fitted by its end.
        padded = np.pad(table, ((0, 0), (max(HOURS - table.shape[1], 0), 0)))
        return padded[:, -HOURS:].astype(np.float32)

    def _is_absolute(self, row: int) -> bool:
        """Whether the irradiance is true in size, and not only in how it changes."""
        devices = self.outputs.devices
        rows = self._inverters if row == PLANT and self._inverters else [row]
        tilt, azimuth = devices.tilt[rows], devices.azimuth[rows]
        is_oriented = (tilt == 0) | ~np.isnan(tilt + azimuth) | devices.is_tracked[rows]
        is_placed = not self._weather.needs_orientation or is_oriented.all()
        return bool(is_placed) and self._weather.source.kind is not SourceKind.CLEAR_SKY


def _dc_kw(outputs: Outputs) -> Floats:
    """A device's DC power, else its voltage × current, else the sum of all its children's."""
    devices = outputs.devices

    def logged(quantity: Quantity) -> Floats:
        values = np.full_like(outputs.values, np.nan)
        if measurement := outputs.measured.by_quantity.get(quantity):
            values[measurement.rows] = measurement.values
        return values

    product = logged(Quantity.DC_CURRENT) * logged(Quantity.DC_VOLTAGE) / 1000
    power = fill(logged(Quantity.DC_POWER), product)
    is_expected = devices.declared | devices.are(Kind.INVERTER)
    for rows in reversed(devices.levels):
        has_power = ~np.isnan(power[rows]).all(axis=1)
        rows = rows[devices.produces[rows] & (is_expected[rows] | has_power)]
        sums = np.zeros_like(power)
        np.add.at(sums, devices.parent[rows], power[rows])
        parents = np.unique(devices.parent[rows])
        power[parents] = fill(power[parents], sums[parents])
    return power


keep_released_names(__name__)
