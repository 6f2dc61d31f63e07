"""What each inverter gave on a day, when it was down, and what the plant could have given."""

from dataclasses import dataclass, field

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, divide, fill
from sunwarden_kernels.detection.detectors.outage import OVERDUE_UNITS
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.measurements import ENERGIES
from sunwarden_kernels.performance.days import MIN_IRRADIANCE, Day, installed_kw
from sunwarden_kernels.performance.plane import SourceKind

# A gap this short, or of one reading, is no silence. It is as the readings around it are.
MAX_GAP_SECONDS = 900
# A device gives nothing under this share of what it could; or under the next, in a known outage.
# The last is its standby, as a share of its full output. [physics]
NOTHING, NOTHING_IN_OUTAGE, STANDBY = 0.02, 0.05, 0.001
# Without a sensor, a device should run once the others give this share of their full output; or,
# with no others, under a sun this high in degrees, or at this share of its height at noon. [real]
OTHERS_RUN, HIGH_SUN, NEAR_NOON = 0.08, 20, 0.9
# The performance ratio that is assumed until the plant has shown its own.
USUAL_RATIO = 0.8
# What a working device may fall short of its expected output by, as a share: beside others or a
# sensor, by a weather service, and by a clear sky, which knows of no clouds. [physics]
DOUBT, DOUBT_MODELLED, DOUBT_BLIND = 0.1, 0.5, 0.85
# What is kept of the earlier days' sums on a day that adds to them.
KEPT = 0.8


@dataclass
class Habits:
    """Running sums, as a numerator and a denominator, of what a working plant has lately done.

    They are its kW over the measured light and over the clear sky's, its meter over its inverters,
    and then each inverter's kW over its share of the plant's.
    """

    sums: Floats = field(default_factory=lambda: np.zeros((3, 2)))

    BY_LIGHT, BY_CLEAR_SKY, METER, FIRST_INVERTER = range(4)

    def resize(self, inverters: int) -> None:
        if len(self.sums) != self.FIRST_INVERTER + inverters:
            self.sums = np.vstack([self.sums[: self.FIRST_INVERTER], np.zeros((inverters, 2))])

    def learn(self, place: int, values: Floats, over: Floats, where: Mask) -> float:
        """Add a day's samples, and return the ratio. It is NaN until there have been any."""
        if (known := where & ~np.isnan(values + over)).any():
            self.sums[place] = KEPT * self.sums[place] + (values[known].sum(), over[known].sum())
        return self.ratio(place)

    def ratio(self, place: int) -> float:
        return float(divide(*self.sums[place]))


def shares_of(devices: Devices, rows: list[int]) -> Floats:
    """Weigh the devices by DC power, or else by AC rating, or else equally. The sum is 1."""
    sizes = installed_kw(devices)[rows]
    if np.isnan(sizes).all():
        sizes = devices.ac_kw[rows]
    weights = fill(sizes, 1 if np.isnan(sizes).all() else np.nanmean(sizes))
    return divide(weights, weights.sum())


def runs_of(marked: Mask) -> Integers:
    """List the runs of marked samples, each as its first sample and the one after its last."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


class Production:
    """One day of the devices in `rows`: the inverters, or the plant if those log nothing.

    Tables are (rows, samples). `light` is in kW/m², and 0 where no reading is `due`. `possible` is
    the plant's kW with nothing down. Making it updates `habits`.
    """

    def __init__(self, day: Day, rows: list[int], due: Mask, habits: Habits) -> None:
        self.outputs = outputs = day.outputs
        self.rows, self.shares = rows, shares_of(outputs.devices, rows)
        self.dc_kw = float(installed_kw(outputs.devices)[PLANT])
        self.hours, self.metered = outputs.step / HOUR, None if PLANT in rows else outputs.metered
        self.kw = np.array([self._kw(row) for row in rows])
        if self.metered is not None:
            self.kw[np.isnan(self.kw) & (self.metered <= 0)] = 0
        habits.resize(len(rows))
        levels = fill(
            np.array([habits.ratio(Habits.FIRST_INVERTER + n) for n in range(len(rows))]), 1
        )
        # Each device's output, scaled up to the whole plant.
        scaled = self.kw / (self.shares * levels)[:, None]
        self._full = next(
            kw
            for kw in (
                USUAL_RATIO * self.dc_kw,
                habits.ratio(Habits.BY_CLEAR_SKY),
                fill(scaled, 0).max(),
            )
            if not np.isnan(kw)
        )
        self._clear = day.clear_light()
        self._take_light(day, np.fmax.reduce(scaled), due)
        self.silent, self.idle = self._silent_and_idle(day, scaled)
        self._learn(day, habits)

    def _kw(self, row: int) -> Floats:
        """A blank is filled from the device's other channels. Amperes stand in for unknown kW."""
        outputs = self.outputs
        if row == PLANT and outputs.metered is not None:
            kw = outputs.metered.copy()
        else:
            kw = outputs.values[row].astype(np.float64) * fill(outputs.kw_per_unit, 1)[row]
        for quantity in (*ENERGIES, Quantity.DC_POWER):
            other = outputs.measured.by_quantity.get(quantity)
            if other and (found := (other.rows == row) & (other.step <= HOUR)).any():
                kw = fill(kw, other.values[found.argmax()])
        return kw

    def _take_light(self, day: Day, best: Floats, due: Mask) -> None:
        """The weather's light, or a clear sky's where that is missing."""
        light, kind = day.light(PLANT).copy(), day.source.kind
        # A sensor that sees nothing while the plant runs well is broken or covered.
        light[(light < MIN_IRRADIANCE / 5) & (best > 2 * OTHERS_RUN * self._full)] = np.nan
        if (known := np.flatnonzero(~np.isnan(light))).size:
            gaps = np.flatnonzero(self._short(np.isnan(light), self.outputs.step))
            light[gaps] = np.interp(gaps, known, light[known])
        self._has_weather = ~np.isnan(light) & (kind is not SourceKind.CLEAR_SKY)
        self._is_sensor = kind is not SourceKind.MODELLED and not day.has_daily_weather
        self.light = fill(light, self._clear) * due

    def _short(self, marked: Mask, logged_step: int) -> Mask:
        """Keep only the runs that are too short to be a silence."""
        short, most = np.zeros_like(marked), max(MAX_GAP_SECONDS, min(logged_step, HOUR))
        for first, end in runs_of(marked):
            short[first:end] = (end - first) * self.outputs.step <= most
        return short

    def _silent_and_idle(self, day: Day, scaled: Floats) -> tuple[Mask, Mask]:
        outputs, is_measured = self.outputs, self._has_weather & self._is_sensor
        best, in_outage = np.fmax.reduce(scaled), day.in_outage[self.rows]
        could = np.fmax(best, np.where(is_measured, self.light * self._full, 0))
        limit = np.where(in_outage, NOTHING_IN_OUTAGE, NOTHING) * could
        idle, silent = scaled <= np.maximum(limit, STANDBY * self._full), np.isnan(scaled)
        is_running = ~(idle | silent).all(axis=0)
        sun = outputs.sky.elevation
        is_high = sun > max(min(HIGH_SUN, NEAR_NOON * sun.max()), 0)
        should_run = np.where(is_running, best >= OTHERS_RUN * self._full, is_high)
        should_run = np.where(is_measured, self.light > 0, should_run)
        # The least that the plant would give. A coarse counter stands still for a part of that.
        mean = divide(fill(scaled, 0).sum(axis=0), (~silent).sum(axis=0))
        blind = np.fmax(mean, (1 - DOUBT_BLIND) * self._clear * self._full)
        least = np.where(is_measured, self.light * self._full, blind) * self.hours
        # A standing export limit is the plant's own design, so a stop for it is no downtime.
        idle &= in_outage | ~day.curtailment.at_export_limit
        for place, row in enumerate(self.rows):
            gaps = self._short(silent[place], int(outputs.logged_step[row]))
            for first, end in runs_of(gaps):
                idle[place, first:end] = idle[place, max(first - 1, 0) : end + 1].sum() == 2
            silent[place] &= ~gaps
            unit = outputs.resolution_kwh[row] * outputs.from_counter[row] / self.shares[place]
            for first, end in runs_of(silent[place] | idle[place]):
                run = slice(first, end)
                is_overdue = silent[place, run].any() or least[run].sum() >= OVERDUE_UNITS * unit
                if not (in_outage[place, run].any() or (should_run[run].any() and is_overdue)):
                    silent[place, run] = idle[place, run] = False
        return silent, idle

    def _learn(self, day: Day, habits: Habits) -> None:
        works = ~(self.silent | self.idle | np.isnan(self.kw))
        shown = divide(np.where(works, np.maximum(self.kw, 0), 0).sum(axis=0), self.shares @ works)
        is_free = (self.light > MIN_IRRADIANCE) & ~day.curtailment.ordered(PLANT)
        by_light = habits.learn(Habits.BY_LIGHT, shown, self.light, is_free & self._has_weather)
        by_clear = habits.learn(Habits.BY_CLEAR_SKY, shown, self._clear, is_free)
        ratios = fill(np.array([by_light, by_clear]), USUAL_RATIO * self.dc_kw)
        modelled = np.where(self._has_weather, ratios[0] * self.light, ratios[1] * self._clear)
        self.possible = fill(shown, modelled)
        doubt = np.where(
            self._has_weather, DOUBT if self._is_sensor else DOUBT_MODELLED, DOUBT_BLIND
        )
        self.doubt = np.where(np.isnan(shown), doubt, DOUBT)
        all_work = is_free & works.all(axis=0)
        levels = [
            habits.learn(Habits.FIRST_INVERTER + place, kw, share * shown, all_work)
            for place, (kw, share) in enumerate(zip(self.kw, self.shares, strict=True))
        ]
        # Each device's usual part of the plant's output.
        self.parts = self.shares * fill(np.array(levels), 1)
        if self.metered is not None:
            ratio = habits.learn(Habits.METER, self.metered, self.kw.sum(axis=0), all_work)
            self.metered = self.metered / (ratio if ratio > 0 else 1)
        is_amperes = np.isnan(self.outputs.kw_per_unit[self.rows]) & works.any(axis=1)
        if (is_amperes & ~np.isnan(self.outputs.values[self.rows]).all(axis=1)).any():
            habits.sums[: Habits.METER], self.possible[:] = 0, np.nan
