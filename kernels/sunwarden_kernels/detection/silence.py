"""Silence: no readings, at hours when there should be some."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from sunwarden_kernels.arrays import Integers, Mask
from sunwarden_kernels.detection.conditions import Conditions
from sunwarden_kernels.detection.episodes import Episode, Pattern
from sunwarden_kernels.detection.memory import Memory
from sunwarden_kernels.detection.repairs import apply_repairs
from sunwarden_kernels.devices import PLANT, Devices
from sunwarden_kernels.glossary import DAY, HOUR, AlarmKind, Flag, Quantity
from sunwarden_kernels.measurements import OUTPUTS
from sunwarden_kernels.series import DayReadings, Series, day_bounds
from sunwarden_kernels.sums import row_sums, span_sums
from sunwarden_kernels.sun import DARK_ELEVATION, Site, sky_over

KIND = AlarmKind.NO_DATA
STEP = 300
WATCHED = (*OUTPUTS, Quantity.POA_IRRADIANCE, Quantity.GHI)
# Loggers sleep until their inverters wake, which on a dull day takes this much sun.
WAKING_ELEVATION, NEWCOMER_ELEVATION = 8, 15
USUAL_SHARE, USUAL_AFTER_DAYS, LEARNING = 0.75, 3, 0.1
# No polar night is longer.
LONGEST_DARK_DAYS = 190


def follow_empty_days(
    memory: Memory, before: date, devices: Devices, site: Site, conditions: Conditions
) -> list[Episode]:
    """Count the silence of the days with no readings at all, from the last one that had some."""
    ended: list[Episode] = []
    for readings in _empty_days(date.fromisoformat(memory.last_day or str(before)), before, site):
        ended += apply_repairs(memory, conditions.repairs, readings.start)
        if all(episode.pattern is not Pattern.SILENT for episode in memory.open_on(PLANT, KIND)):
            ended += Silence(readings, devices, site, memory, conditions).follow()
    return ended


def _empty_days(after: date, before: date, site: Site) -> Iterator[DayReadings]:
    for number in range(1, min((before - after).days, LONGEST_DARK_DAYS)):
        day = after + timedelta(days=number)
        yield DayReadings(day, *day_bounds(day, site.zone), [])


class Silence:
    def __init__(
        self,
        readings: DayReadings,
        devices: Devices,
        site: Site,
        memory: Memory,
        conditions: Conditions,
    ) -> None:
        self._readings, self._devices, self._memory = readings, devices, memory
        self._conditions = conditions
        self.times = np.arange(readings.start, readings.end, STEP)
        self._elevation = sky_over(site, readings.start, readings.end, STEP).elevation
        self._hours = self.times // HOUR % 24
        self._own = np.zeros((len(devices), len(self.times)), np.bool_)
        self._stamps = np.array([readings.start - 1])
        self._listen()

    def follow(self, out: Mask | None = None, producing: Mask | None = None) -> list[Episode]:
        """`out` marks the outages, by device, and `producing` when any device was well awake."""
        memory, devices, own = self._memory, self._devices, self._own
        watched = devices.in_service & (~devices.may_be_unused | memory.has_produced)
        has_own = watched & (memory.logged_step > 0)
        known, heard = has_own.copy(), own.copy()
        # Before its first reading a device is not silent, but new.
        lacking = ~own & has_own[:, None]
        lacking[memory.days_heard == 0] &= np.logical_or.accumulate(own[memory.days_heard == 0], 1)
        whole, below = lacking.copy(), np.zeros_like(own)
        for rows in reversed(devices.levels):
            rows = rows[known[rows]]
            parents = np.unique(devices.parent[rows])
            below[parents] = devices.all_children(whole, rows)[parents]
            whole[parents] = below[parents] & (lacking[parents] | ~has_own[parents, None])
            heard[parents] |= ~devices.all_children(~heard, rows)[parents]
            known[parents] = True
            # An only child speaks for itself.
            single = np.bincount(devices.parent[rows], minlength=len(devices)) == 1
            below[single] &= whole[single]
            np.maximum.at(memory.longest_step, devices.parent[rows], memory.longest_step[rows])
        excused = self._conditions.shut_down(devices, self.times, STEP)
        excused |= (
            devices.inherited(memory.with_open(AlarmKind.OUTAGE)[:, None]) if out is None else out
        )
        excused[1:] |= devices.inherited(below)[devices.parent[1:]]
        silent = lacking | below
        ended: list[Episode] = []
        pending = memory.with_open(KIND) | (memory.silent_seconds > 0)
        due = silent & ~excused & (self._elevation > 0)
        for row in np.flatnonzero((due.any(axis=1) | pending) & known).tolist():
            due[row] &= self._due(row, producing)
            ended += self._follow(row, silent[row], due[row], below[row], whole[row])
        # The day on which a silence begins teaches too, or new hours would be an alarm every day.
        is_new = memory.silent_since >= self._readings.start
        self._learn(heard, ~memory.with_open(KIND) | is_new)
        return ended

    def _listen(self) -> None:
        """A reading is heard for the length of its step."""
        steps = np.zeros(len(self._devices), np.int64)
        for series in self._readings.series:
            if series.quantity not in WATCHED:
                continue
            known = ~np.isnan(series.values) & (series.flags != np.uint8(Flag.SENTINEL))
            if not known.any():
                continue
            present = series.devices[known.any(axis=1)]
            steps[present] = np.minimum(np.where(steps[present], steps[present], DAY), series.step)
            if series.step == DAY:
                self._own[series.devices] |= known[:, :1]
                continue
            self._stamps = np.union1d(self._stamps, series.times[known.any(axis=0)])
            self._own[series.devices] |= self._on_grid(known, series)
        self._memory.logged_step = np.where(steps > 0, steps, self._memory.logged_step)
        self._memory.longest_step = self._memory.logged_step.copy()
        if steps.any():
            self._memory.heard_until = max(
                int(self._stamps[-1]), self._readings.end if steps[steps > 0].min() == DAY else 0
            )

    def _on_grid(self, known: Mask, series: Series) -> Mask:
        if (series.start, series.step, known.shape[1]) == (self.times[0], STEP, len(self.times)):
            return known
        running = np.zeros((len(known), known.shape[1] + 1), np.int16)
        known.cumsum(axis=1, out=running[:, 1:])
        first = (self.times - series.start) // series.step
        last = (self.times + STEP - 1 - series.start) // series.step + 1
        first, last = np.clip([first, last], 0, known.shape[1])
        return running.take(last, axis=1) > running.take(first, axis=1)

    def _due(self, row: int, producing: Mask | None) -> Mask:
        memory, conditions, sun = self._memory, self._conditions, self._elevation
        if memory.longest_step[row] == DAY:
            # A day's total is sent on the next.
            others_came = any(series.step == DAY for series in self._readings.series)
            overdue = conditions.clock >= self._readings.end + DAY
            return (sun > DARK_ELEVATION) & (conditions.is_over or others_came or overdue)
        usual = memory.heard_at[:, row] >= USUAL_SHARE
        if memory.logs_at_night[row]:
            due = sun > 0
        elif memory.days_heard[row] >= USUAL_AFTER_DAYS:
            due = usual[self._hours] & (sun > min(WAKING_ELEVATION, max(sun.max() / 2, 5)))
        else:
            due = sun > NEWCOMER_ELEVATION
        if producing is not None:
            due |= (
                producing & (sun > DARK_ELEVATION) & (usual[self._hours] | (sun > WAKING_ELEVATION))
            )
        if conditions.is_over:
            return due
        return due & (
            (self.times <= int(self._stamps[-1])) | (self.times + STEP <= conditions.clock)
        )

    def _follow(self, row: int, silent: Mask, due: Mask, below: Mask, whole: Mask) -> list[Episode]:
        memory, ended = self._memory, []
        step = int(memory.longest_step[row])
        needed = max(self._conditions.rules.silence_seconds, 2 * step if step < DAY else 0)
        episode = next(iter(memory.open_on(row, KIND)), None)
        edges = np.flatnonzero(np.diff(silent, prepend=~silent[:1], append=~silent[-1:])).tolist()
        for first, last in pairwise(edges):
            if not silent[first]:
                memory.silent_seconds[row] = 0
                if episode:
                    ended.append(memory.close(episode, int(self.times[first])))
                    episode = None
            elif not episode and due[first:last].any():
                if not memory.silent_seconds[row]:
                    overnight = first == 0 or self._elevation[first] < DARK_ELEVATION
                    start = first + (
                        int(due[first:last].argmax()) if overnight and step < DAY else 0
                    )
                    memory.silent_since[row] = self.times[start]
                seconds = memory.silent_seconds[row] + due[first:last].cumsum() * STEP
                memory.silent_seconds[row] = seconds[-1]
                if seconds[-1] >= needed:
                    at = first + int((seconds >= needed).argmax())
                    part = Pattern.INPUTS_SILENT if below[at] else Pattern.OWN_SILENT
                    episode = self._open(row, at, Pattern.SILENT if whole[at] else part)
        return ended

    def _open(self, row: int, sample: int, pattern: Pattern) -> Episode:
        memory, time = self._memory, int(self.times[sample])
        daily = bool(memory.longest_step[row] == DAY)
        # Another device's reading tells that this one's is missing; else the interval must pass.
        later = self._stamps[self._stamps >= time]
        known_at = int(later[0]) if self._own[:, sample].any() and later.size else time + STEP
        episode = Episode(
            memory.keys[row],
            KIND,
            pattern,
            int(memory.silent_since[row]),
            self._readings.end - 1 if daily else known_at,
            daily_data=daily,
        )
        memory.open.append(episode)
        return episode

    def _learn(self, heard: Mask, chosen: Mask) -> None:
        memory = self._memory
        present = heard.any(axis=1)
        rows: Integers = np.flatnonzero(present & chosen)
        starts = np.flatnonzero(np.diff(self._hours, prepend=-1))
        lengths = np.diff(starts, append=len(self.times))
        shares = span_sums(heard[rows], starts) / lengths
        at = np.ix_(self._hours[starts], rows)
        rate = np.maximum(1 / (memory.days_heard[rows] + 1), LEARNING)
        memory.heard_at[at] += rate * (shares.T - memory.heard_at[at])
        memory.days_heard += present
        if (night := self._elevation < -2 * DARK_ELEVATION).any():
            memory.logs_at_night[rows] = row_sums(heard & night)[rows] / night.sum() > USUAL_SHARE
