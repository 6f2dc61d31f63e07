"""One step of the fold. A history, a live push and a rewind are all this same code."""

import numpy as np

from sunwarden_kernels.arrays import Mask
from sunwarden_kernels.detection.comparison import Comparison, compare
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.expectation import Expectation
from sunwarden_kernels.detection.limits import under_orders
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.detection.outages import find_outages
from sunwarden_kernels.detection.underperformance import Judge, retire_oldest_day
from sunwarden_kernels.devices import Devices
from sunwarden_kernels.glossary import HOUR, AlarmKind
from sunwarden_kernels.measurements import Measurements
from sunwarden_kernels.outputs import Basis, Outputs
from sunwarden_kernels.series import DayReadings
from sunwarden_kernels.sun import Site

# A day is judged once this share of a clear day's energy has passed.
DAY_CLOSES_AT = 0.97
# An input is called unused after this long beside siblings at a fifth of their full output.
UNUSED_AFTER, UNUSED_BRIGHTNESS = 2 * HOUR, 0.2
# Energy that turns up late disproves an outage if it is this share of the supposed loss.
MADE_UP = 0.7


def fold_day(
    memory: Memory, readings: DayReadings, devices: Devices, site: Site, *, is_over: bool
) -> tuple[Outputs, list[Episode]]:
    """Update the memory with a day, and return its outputs and the episodes that it ended.

    `is_over` says that a later day has readings, so that no more of this one are to be expected.
    """
    memory.follow(devices.keys)
    outputs = Outputs(Measurements(readings, devices, site, memory.counters), devices)
    _date_pending(memory, readings)
    ended = _end_retired(memory, devices, readings.start)
    if not (devices.produces & (outputs.basis != Basis.NONE)).any():
        return outputs, ended
    _withdraw_what_counters_disprove(memory, outputs)
    retire_oldest_day(memory)
    memory.begin_day(readings.day.isoformat(), readings.start, readings.end)
    expectation = Expectation(outputs, memory)
    ordered = under_orders(expectation)
    outages = find_outages(expectation, memory, ordered)
    ended += _unused_inputs(expectation, memory)

    clear_so_far = outputs.sky.clear.cumsum()
    closing = int(np.searchsorted(clear_so_far, DAY_CLOSES_AT * clear_so_far[-1]))
    closed_at = _first_reading(readings, int(outputs.times[closing]) + _lag(outputs))
    comparison = compare(expectation, memory, outages.down, ordered, closing)
    waiting = ~outputs.is_daily & (closed_at is None and not is_over)
    partial = _join_partial_days(memory, comparison, outages.ended)
    comparison.share[waiting | partial] = np.nan
    detected_at = [readings.end - 1 if daily else closed_at for daily in outputs.is_daily.tolist()]
    judge = Judge(expectation, memory, detected_at)
    judge.judge(comparison)
    expectation.learn()
    return outputs, ended + outages.ended + judge.ended


def _lag(outputs: Outputs) -> int:
    return outputs.step if outputs.from_counter.any() else 0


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
    for episode in retired:
        episode.ended_at = now
        memory.open.remove(episode)
    return retired


def _withdraw_what_counters_disprove(memory: Memory, outputs: Outputs) -> None:
    """A counter that catches up across an outage of earlier days proves that it was none."""
    for outage in [episode for episode in memory.open if episode.kind is AlarmKind.OUTAGE]:
        if rises := outputs.measured.rises.get(memory.rows[outage.device]):
            caught_up = rises.kwh[rises.since <= outage.started_at + HOUR].sum()
            if 0 < outage.total_kwh < caught_up / MADE_UP:
                memory.open.remove(outage)


def _unused_inputs(expectation: Expectation, memory: Memory) -> list[Episode]:
    outputs = expectation.outputs
    mentions = []
    for row in np.flatnonzero(expectation.unproven & (memory.seconds_idle < UNUSED_AFTER)).tolist():
        idle = ~expectation.in_use[row] & ~np.isnan(outputs.values[row])
        idle &= expectation.brightness[row] >= UNUSED_BRIGHTNESS
        seconds = memory.seconds_idle[row] + idle.cumsum() * outputs.step
        memory.seconds_idle[row] = seconds[-1]
        if seconds[-1] >= UNUSED_AFTER:
            sample = int((seconds >= UNUSED_AFTER).argmax())
            daily = bool(outputs.is_daily[row])
            at = memory.days[0][2] - 1 if daily else outputs.read_at(row, sample)
            key = memory.keys[row]
            mentions.append(Episode(key, AlarmKind.SENSOR, Pattern.UNUSED_INPUT, at, at, at))
    return mentions


def _join_partial_days(
    memory: Memory, comparison: Comparison, outages_ended: list[Episode]
) -> Mask:
    """In daily totals, the days on which an outage began and ended look like underperformance.

    Give their loss to the outage, or drop an outage whose energy was only reported late.
    Return the devices whose day is accounted for.
    """
    partial = np.zeros(len(memory.keys), np.bool_)
    today, start, _ = memory.days[0]
    for outage in [episode for episode in outages_ended if episode.daily_data]:
        row = memory.rows[outage.device]
        surplus = comparison.actual_kwh[row] - comparison.expected_kwh[row]
        if 0 < outage.total_kwh < surplus / MADE_UP:
            outages_ended.remove(outage)
            partial[row] = True
        own_fault = memory.open_on(row, AlarmKind.UNDERPERFORMANCE)
        if comparison.share[row] < 0.9 and not own_fault:
            outage.add_loss(today, comparison.expected_kwh[row] - comparison.actual_kwh[row])
            partial[row] = True
    for outage in [e for e in memory.open if e.kind is AlarmKind.OUTAGE and e.daily_data]:
        for dip in memory.open_on(memory.rows[outage.device], AlarmKind.UNDERPERFORMANCE):
            if outage.started_at == start and start - dip.started_at <= 25 * HOUR:
                outage.lost_kwh = dip.lost_kwh | outage.lost_kwh
                memory.open.remove(dip)
    return partial
