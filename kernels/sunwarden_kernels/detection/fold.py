"""One step of the fold. A history, a live push and a rewind are all this same code."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
from scipy.ndimage import maximum_filter1d

from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.detection import sensors
from sunwarden_kernels.detection.comparison import compare
from sunwarden_kernels.detection.conditions import Conditions, Detector
from sunwarden_kernels.detection.dips import follow_dips, shaded_hours
from sunwarden_kernels.detection.episodes import Episode
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.frozen import follow_frozen
from sunwarden_kernels.detection.inputs import unused_inputs
from sunwarden_kernels.detection.late_energy import join_partial_days, withdraw_disproved_outages
from sunwarden_kernels.detection.limits import under_orders
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.detection.outages import find_outages
from sunwarden_kernels.detection.outside import Witness, compare_outside
from sunwarden_kernels.detection.published import follow_quantiles
from sunwarden_kernels.detection.repairs import apply_repairs
from sunwarden_kernels.detection.silence import Silence, follow_empty_days
from sunwarden_kernels.detection.snow import Snow
from sunwarden_kernels.detection.underperformance import Judge, retire_oldest_day
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.measurements import Measurements
from sunwarden_kernels.outputs import Basis, Outputs
from sunwarden_kernels.series import DayReadings
from sunwarden_kernels.sun import Site

# A day is judged once this share of a clear day's energy has passed.
DAY_CLOSES_AT = 0.97
# At this share of the plant's full output, every logger is awake.
AWAKE = 0.08


def fold_day(
    memory: Memory, readings: DayReadings, devices: Devices, site: Site, conditions: Conditions
) -> tuple[Outputs, list[Episode]]:
    """Update the memory with a day that has readings. Return its outputs and what it ended."""
    memory.follow(devices.keys)
    ended = follow_empty_days(
        memory, readings.day, devices, site, replace(conditions, is_over=True)
    )
    memory.last_day = readings.day.isoformat()
    outputs = Outputs(Measurements(readings, devices, site, memory.carried), devices)
    _date_pending(memory, readings)
    ended += _end_retired(memory, devices, readings.start)
    ended += apply_repairs(memory, conditions.repairs, readings.start)
    ended += follow_frozen(outputs, memory)
    silence = Silence(readings, devices, site, memory, conditions)
    if not (devices.produces & (outputs.basis != Basis.NONE)).any():
        return outputs, ended + silence.follow()
    day = _Day(outputs, memory, site, conditions)
    samples = (silence.times - readings.start) // outputs.step
    awake = (day.expectation.brightness[PLANT] >= AWAKE) & ~outputs.is_daily[PLANT]
    ended += silence.follow(day.down.take(samples, axis=1), awake[samples])
    return outputs, ended + day.close()


def fold_clock(
    memory: Memory, devices: Devices, site: Site, conditions: Conditions
) -> list[Episode]:
    """After a live plant's last day of readings, let the days pass up to its clock."""
    tomorrow = datetime.fromtimestamp(conditions.clock, site.zone).date() + timedelta(days=1)
    memory.follow(devices.keys)
    return follow_empty_days(memory, tomorrow, devices, site, conditions)


class _Day:
    """Outages are found sample by sample; all else when the day closes."""

    def __init__(self, outputs: Outputs, memory: Memory, site: Site, conditions: Conditions):
        self._outputs, self._memory, self._site = outputs, memory, site
        self._conditions, readings = conditions, outputs.measured.readings
        withdraw_disproved_outages(memory, outputs)
        retire_oldest_day(memory)
        memory.begin_day(readings.day.isoformat(), readings.start, readings.end)
        self.expectation = expectation = Expectation(outputs, memory)
        self._ordered = under_orders(expectation)
        self._curtailed = self._ordered.any(axis=0)
        self._ordered |= _by_the_day(
            conditions.shut_down(outputs.devices, outputs.times, outputs.step), outputs
        )
        self._snow = Snow(expectation, memory, site, readings.day, self._ordered)
        outages = find_outages(expectation, memory, self._ordered | self._snow.hides)
        self.down, self._idle, self._ended = outages.down, outages.idle, outages.ended
        clear_so_far = outputs.sky.clear.cumsum()
        self._closing = int(np.searchsorted(clear_so_far, DAY_CLOSES_AT * clear_so_far[-1]))
        lag = outputs.step if outputs.from_counter.any() else 0
        self._closed_at = _first_reading(readings, int(outputs.times[self._closing]) + lag)

    def close(self) -> list[Episode]:
        expectation, memory, outputs = self.expectation, self._memory, self._outputs
        snowy = memory.snow_is_certain or bool(self._snow.hides.any())
        mentions = unused_inputs(expectation, memory)
        mentions += sensors.follow_blind_sensors(expectation, memory, snowy)
        waiting = ~outputs.is_daily & (self._closed_at is None and not self._conditions.is_over)
        if not waiting[outputs.basis != Basis.NONE].all():
            self._judge(waiting)
        expectation.learn()
        return mentions + self._ended

    def _judge(self, waiting: Mask) -> None:
        expectation, memory, daily = self.expectation, self._memory, self._outputs.is_daily
        conditions, rules, ended = self._conditions, self._conditions.rules, self._ended
        excused = _with_edges(self.down, self._outputs) | self._idle | self._ordered
        day_end = memory.days[0][2] - 1
        known_at = [day_end if whole_days else self._closed_at for whole_days in daily.tolist()]
        comparison = compare(expectation, memory, excused, shaded_hours(memory), self._closing)
        usable = ~excused & ~self._curtailed
        outside = compare_outside(comparison, expectation, memory, self._site, conditions, usable)
        if outside and outside.witness is Witness.NEIGHBOURS:
            known_at[outside.row] = day_end
        comparison.share[waiting | join_partial_days(memory, comparison, ended)] = np.nan
        was_snowy = memory.snow_is_certain
        snowed = self._snow.unjudged(comparison.share, ended, known_at[PLANT])
        if rules.detector is Detector.QUANTILE and not waiting.any():
            ended += follow_quantiles(
                comparison, expectation, memory, self._site, rules, excused, self._closed_at
            )
            comparison.share[~daily & (expectation.groups.count(~daily) > 1)] = np.nan
        share = np.where(snowed, np.nan, comparison.share)
        judge = Judge(expectation, memory, known_at, rules.sensitivity.factor, outside)
        if outside and outside.witness in sensors.DRIFT and not snowed[outside.row]:
            drift = sensors.IrradianceDrift(outside, expectation, memory)
            ended += drift.follow(comparison, known_at[outside.row])
            judge.decline = drift.decline
        ended += judge.judge(comparison, snowed)
        ended += sensors.follow_high_readers(share, expectation, memory, known_at)
        by_hour = ~np.isnan(share) & ~daily & (not was_snowy)
        ended += follow_dips(comparison, memory, by_hour, self._closed_at, rules.sensitivity.factor)


def _with_edges(samples: Mask, outputs: Outputs) -> Mask:
    """The readings in which an outage begins and ends hold a part of it."""
    widened = samples.copy()
    for row in np.flatnonzero(samples.any(axis=1)):
        reach = int(outputs.logged_step[row]) // outputs.step
        widened[row] = maximum_filter1d(samples[row], 2 * reach + 1)
    return widened


def _by_the_day(samples: Mask, outputs: Outputs) -> Mask:
    """A day's total cannot be cleared of a part of its hours."""
    touched = (samples & (outputs.sky.elevation > 0)).any(axis=1)
    return samples | (outputs.is_daily & touched)[:, None]


def _first_reading(readings: DayReadings, since: int) -> int | None:
    stamps = [
        series.times[(series.times >= since) & ~np.isnan(series.values).all(axis=0)][:1]
        for series in readings.series
    ]
    return min((int(stamp[0]) for stamp in stamps if stamp.size), default=None)


def _date_pending(memory: Memory, readings: DayReadings) -> None:
    """A day whose readings stopped early is closed by the first reading after it."""
    for episode in memory.open:
        if episode.detected_at is None:
            episode.detected_at = _first_reading(readings, readings.start)


def _end_retired(memory: Memory, devices: Devices, now: int) -> list[Episode]:
    retired = [e for e in memory.open if not devices.in_service[memory.rows[e.device]]]
    return [memory.close(episode, now) for episode in retired]
