"""Tells a frozen reading from output that is flat because it is clipped or curtailed."""

from dataclasses import dataclass

import numpy as np

from sunwarden_kernels import _loops
from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, row_medians
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import HOUR, LIGHTS, POWER_LIMITS, TEMPERATURES, Quantity
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.series import DayReadings, Series
from sunwarden_kernels.sun import DARK_ELEVATION, Site, sun_elevation

MIN_SECONDS, MIN_READINGS = 2 * HOUR, 4
# Temperatures stand still on calm nights, so some of the time must be under a high sun.
TEMPERATURE_SECONDS, SUNLIT_SECONDS, SUNLIT_ELEVATION = 8 * HOUR, 3 * HOUR, 10
# A channel with fewer different readings in a day is too coarse to be called frozen.
MIN_DISTINCT_READINGS, COARSE_STEPS = 8, 12
# A limit can only lower output. This far above what its siblings allow, a value is stale. At the
# day's peak it takes the second factor: an inverter that faces west clips while the others fade.
BEYOND_SIBLINGS, BEYOND_SIBLINGS_AT_PEAK = 1.25, 2.5


# The values at which channels stood frozen when the day before ended, by `channel_key`.
Stuck = dict[str, float]


@dataclass(frozen=True)
class FrozenRun:
    """A time during which a channel repeated a stale value.

    The reading at `start` is the last good one, and the one at `known_at` gave it away.
    """

    device: int
    quantity: Quantity
    value: float
    start: int
    end: int
    known_at: int


def frozen_runs(
    series: Series,
    noise_floor: float,
    readings: DayReadings,
    devices: Devices,
    site: Site,
    stuck: Stuck,
) -> list[FrozenRun]:
    """Find the frozen runs in one day of a series.

    Values up to `noise_floor` are an offset, standby or a leak, and may well stand still.
    """
    values = series.unflagged
    is_temperature = series.quantity in TEMPERATURES
    seconds = TEMPERATURE_SECONDS if is_temperature else MIN_SECONDS
    needed = max(seconds // series.step, MIN_READINGS)
    runs = _continued_runs(series, devices, stuck) if stuck else []
    # Most rows repeat too seldom for a run. The count may miss a bridged blank at either end.
    counts = _loops.row_repeats(np.ascontiguousarray(values, np.float32), noise_floor)
    rows = np.flatnonzero(counts >= needed - 2)
    if not rows.size:
        return runs
    _, repeats = _repeats(series, rows, noise_floor, runs)
    if not (stretches := _long_stretches(repeats, needed)):
        return runs
    times = series.times
    held, repeats = _repeats(series, np.arange(len(values)), noise_floor, runs)
    elevation = sun_elevation(site, times)
    channels = _Channels(series, noise_floor, held, repeats, readings, devices, elevation)
    for place, first, last in stretches:
        row = int(rows[place])
        if known := channels.first_proof(row, first, last, needed):
            device, value = int(series.devices[row]), float(values[row, first])
            moments = (int(times[sample]) for sample in (first, last, known))
            runs.append(FrozenRun(device, series.quantity, value, *moments))
    return runs


def _repeats(
    series: Series, rows: Integers, noise_floor: float, continued: list[FrozenRun]
) -> tuple[Floats, Mask]:
    """The bridged values of these rows, and where the next is the same, outside known runs."""
    held = _bridged(series.unflagged[rows])
    repeats = (held[:, 1:] == held[:, :-1]) & (held[:, 1:] > noise_floor)
    for run in continued:
        repeats[series.devices[rows] == run.device] &= series.times[1:] > run.end
    return held, repeats


def _long_stretches(repeats: Mask, needed: int) -> list[list[int]]:
    """The row, the first sample and the last of each stretch of at least `needed` repeats."""
    padded = np.zeros((len(repeats), repeats.shape[1] + 2), np.bool_)
    padded[:, 1:-1] = repeats
    rows, edges = np.nonzero(padded[:, 1:] != padded[:, :-1])
    firsts, lasts = edges[::2], edges[1::2]
    stretches = np.array([rows[::2], firsts, lasts]).T[lasts - firsts >= needed]
    return list(stretches.tolist())


def channel_key(devices: Devices, row: int, quantity: Quantity) -> str:
    return f"{devices.keys[row]}.{quantity}"


def _continued_runs(series: Series, devices: Devices, stuck: Stuck) -> list[FrozenRun]:
    runs = []
    for device, day in zip(series.devices.tolist(), series.unflagged, strict=True):
        if (value := stuck.get(channel_key(devices, device, series.quantity))) is not None:
            known = ~np.isnan(day)
            times = series.times[known][np.logical_and.accumulate(day[known] == value)]
            if times.size:
                start, end = int(times[0]), int(times[-1])
                runs.append(FrozenRun(device, series.quantity, value, start - 1, end, start))
    return runs


def still_stuck(runs: list[FrozenRun], readings: DayReadings, devices: Devices) -> Stuck:
    """Pick the runs that last until their channel's last reading, to continue them next day."""
    return {
        channel_key(devices, run.device, run.quantity): run.value
        for run in runs
        for series in readings.series
        if series.quantity is run.quantity and run.device in series.devices
        if np.isnan(series.values[series.devices == run.device][0, series.times > run.end]).all()
    }


def _bridged(values: Floats) -> Floats:
    """A blank or two between equal values does not end their run."""
    if not np.isnan(values).any():
        return values
    held = values.copy()
    for width in (1, 2):
        across = values[:, : -width - 1] == values[:, width + 1 :]
        for shift in range(1, width + 1):
            inner = held[:, shift : shift - width - 1]
            np.copyto(inner, values[:, : -width - 1], where=across & np.isnan(inner))
    return held


@dataclass(frozen=True)
class _Channels:
    series: Series
    noise_floor: float
    values: Floats
    repeats: Mask
    readings: DayReadings
    devices: Devices
    elevation: Floats

    def first_proof(self, row: int, first: int, last: int, needed: int) -> int | None:
        """The first sample that shows a run to be frozen, if any does."""
        day, quantity, sun = self.values[row], self.series.quantity, self.elevation
        places, level = np.arange(len(day)), day[first]
        during, highest = (places > first) & (places <= last), np.fmax.accumulate(day)
        is_new = np.zeros(len(day), np.bool_)
        is_new[np.unique(day, return_index=True)[1]] = True
        has_varied = (is_new & ~np.isnan(day)).cumsum() >= MIN_DISTINCT_READINGS
        if quantity in TEMPERATURES:
            sunlit = (during & (sun > SUNLIT_ELEVATION)).cumsum() * self.series.step
            proven = has_varied & (sunlit >= SUNLIT_SECONDS)
        elif level < 0.05 * np.nanmax(day):
            return None
        else:
            too_dark = (sun < -DARK_ELEVATION) | ((sun < DARK_ELEVATION) & (level > 0.3 * highest))
            # Nothing begins its day at a level that it then keeps.
            at_dawn = np.isnan(day[:first]).all() and sun[first] < SUNLIT_ELEVATION
            signs = during & (too_dark | (at_dawn and sun[last] > 2 * SUNLIT_ELEVATION))
            # In poor light, a reading in coarse steps may rest on one of them for hours.
            resolution = np.fmin.reduce(np.diff(np.unique(day[: first + 1])), initial=np.inf)
            has_varied &= level > max(4 * self.noise_floor, COARSE_STEPS * resolution)
            if quantity in LIGHTS:
                signs |= has_varied
            elif self.devices.export_limit_kw is not None:
                # Output that follows a steady load stands still for as long as there is light.
                signs = during & (sun < -DARK_ELEVATION)
            else:
                below_peak = has_varied & (level < 0.98 * highest)
                signs |= self._beside_siblings(row, first, during, below_peak)
            proven = np.logical_or.accumulate(signs)
        proven &= places >= first + needed
        return int(proven.argmax()) if proven.any() else None

    def _beside_siblings(self, row: int, first: int, during: Mask, below_peak: Mask) -> Mask:
        day, devices, device = self.values[row], self.devices, self.series.devices[row]
        family = devices.parent if devices.are(Kind.INVERTER)[device] else devices.inverter
        siblings = family[self.series.devices] == family[device]
        siblings[row] = False
        still = self.repeats[siblings][:, during[1:]].mean(axis=1) > 0.3
        signs = np.zeros(len(day), np.bool_)
        before_it = np.fmax.reduce(day[max(first - 2, 0) : first], initial=0) / day[first]
        if not siblings.any():
            # Alone, output that rose or was cut to a level may have been curtailed.
            return below_peak & (1 < before_it < 1.05) & (not self._is_limit(day[first], device))
        if not (before_it > 1.15 or self._is_limit(day[first], device) or still.mean() > 1 / 3):
            signs |= below_peak
        if still.mean() < 1 / 2:
            others = row_medians(self.values[siblings][~still].T)
            before = slice(max(first - 12, 0), first + 1)
            usual = np.fmax.reduce(divide(day[before], others[before]))
            is_peak = day[first] >= np.fmax.reduce(day[: first + 1])
            may_face_away = is_peak and devices.are(Kind.INVERTER)[device]
            factor = BEYOND_SIBLINGS_AT_PEAK if may_face_away else BEYOND_SIBLINGS
            beyond = during & (day > factor * usual * others) & (others > 0)
            signs |= (beyond.cumsum() >= MIN_READINGS) & (day[first] > 4 * self.noise_floor)
        return signs

    def _is_limit(self, level: float, device: int) -> bool:
        limits = [s for s in self.readings.series if s.quantity in POWER_LIMITS]
        near = (np.abs(s.values[s.devices == device] - level) < 0.03 * level for s in limits)
        return any(matches.any() for matches in near)
