"""Works out and stores a plant's useful time and its downtime, for every day since its first."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, fields
from datetime import date, datetime, timedelta
from functools import cached_property
from math import inf, isnan

import numpy as np

from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.models import Plant
from sunwarden.db import rows
from sunwarden.db.bulk import array, execute
from sunwarden.performance.inputs import Inputs
from sunwarden.performance.models import SAMPLE, SHARE, Downtime, UsefulDay
from sunwarden_kernels.arrays import Mask, finite_or_none
from sunwarden_kernels.availability.categories import MIN_THRESHOLD
from sunwarden_kernels.availability.production import Habits, Production
from sunwarden_kernels.availability.stretches import (
    Gap,
    Stretch,
    gaps_of,
    shown_by_counter,
    stretches_of,
)
from sunwarden_kernels.counters import Counter
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import HOUR, Quantity
from sunwarden_kernels.measurements import OUTPUTS, ChannelState, Measurements
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.days import Day, rated_rows
from sunwarden_kernels.series import DayReadings, day_bounds

ONE_DAY = timedelta(days=1)
# Readings that are further apart are two histories, or one has a wrong date. No silence joins them.
MAX_SILENCE = timedelta(days=366)
_FIRST_DAYS = """
    SELECT id, (
        SELECT day FROM analysis_deviceday
        WHERE organization_id = sunwarden_organization() AND equipment_id = id ORDER BY day LIMIT 1
    ) FROM unnest(%b::uuid[]) AS id
"""


def known_until(plant: Plant) -> datetime | None:
    """Return the time of the last reading, or for a live plant that up to which more were due."""
    times = rows.select(AnalysisStatus, "greatest(heard_until, clock)", "plant_id = %b", plant.id)
    return times[0][0] if times else None


class DowntimeWriter:
    """Replaces the days from `since` until `before`, or without that up to `last`.

    `days` are all that have output, and no reading is due after `until`. Give `add` each day of
    `outputs` in turn, and then save.
    """

    def __init__(
        self,
        inputs: Inputs,
        days: list[date],
        since: date,
        before: date | None,
        until: datetime | None,
        last: date,
    ) -> None:
        self._inputs, self._layout, self._plant = inputs, inputs.layout, inputs.layout.plant
        self._days, self._until = days, until.timestamp() if until else inf
        span = (self._plant.id, since, before or date.max)
        for model in (UsefulDay, Downtime):
            rows.delete(model, "plant_id = %b AND day >= %b AND day < %b", *span)
        latest = "plant_id = %b AND day < %b ORDER BY day DESC LIMIT 1"
        earlier = next(iter(rows.fetch(UsefulDay, latest, self._plant.id, since)), None)
        self.first = since if earlier else max(since, days[0] if days else date.max)
        self.last = before - ONE_DAY if before else last
        self._previous, self._habits = earlier, Habits()
        if earlier:
            self._habits = Habits(np.frombuffer(earlier.habits, "<f8").reshape(-1, 2).copy())
            stale = self._plant.downtime.filter(shown_on__gte=since)
            stale.filter(day__gte=since - MAX_SILENCE).update(shown_later=0, shown_on=None)
        self._useful: list[UsefulDay] = []
        self._stretches: list[Downtime] = []
        self._loaded_from = self.first
        # The lifetime counters after the last day that was read.
        self._counters = self._still_counters()
        self._stored_days: list[UsefulDay] = []

    def outputs(self) -> Iterator[tuple[date, Outputs]]:
        """Yield the outputs of every day, also of those that have no readings."""
        state = self._inputs.state_for(self.first)
        # Only the day before is read, so a counter that has long been silent starts from here.
        for key, (value, time, moved) in self._still_counters().items():
            counter = state.counters.setdefault(key, Counter())
            counter.value, counter.time, counter.moved_time = value, time, moved
        day = self.first
        for logged, outputs in self._inputs.read(day - ONE_DAY, self.last, state):
            yield from self._empty_days(day, logged)
            self._counters = {
                key: (counter.value, counter.time, counter.moved_time)
                for key, counter in state.counters.items()
                if f".{Quantity.ENERGY_TOTAL}" in key and not isnan(counter.value)
            }
            if logged < day:
                continue
            has_output = any(s.quantity in OUTPUTS for s in outputs.measured.readings.series)
            yield logged, outputs if has_output else self._on_usual_grid(outputs.measured.readings)
            day = logged + ONE_DAY
        yield from self._empty_days(day, self.last + ONE_DAY)

    def _empty_days(self, day: date, before: date) -> Iterator[tuple[date, Outputs]]:
        while day < before:
            if self._counts(day):
                readings = DayReadings(day, *day_bounds(day, self._plant.zone), [])
                yield day, self._on_usual_grid(readings)
            day += ONE_DAY

    def _on_usual_grid(self, readings: DayReadings) -> Outputs:
        devices, site = self._layout.on(readings.day), self._layout.site(readings.day)
        step = self._previous.step if self._previous else HOUR
        return Outputs(Measurements(readings, devices, site, ChannelState(), step), devices)

    def _counts(self, day: date) -> bool:
        place = bisect_left(self._days, day)
        if place == len(self._days) or self._days[place] == day:
            return True
        # Retention may have removed the readings before the gap.
        since = self._days[place - 1] if place else self._plant.kept_from
        return since == date.min or self._days[place] - since <= MAX_SILENCE

    def add(self, figures: Day) -> None:
        outputs, day = figures.outputs, figures.outputs.measured.readings.day
        if not (self._counts(day) and (judged := self._judged(day))):
            return
        production = Production(figures, judged, self._due(outputs), self._habits)
        stood_since = {
            outputs.devices.rows[device]: moved
            for key, (_, _, moved) in self._still_counters().items()
            if (device := key.partition(".")[0]) in outputs.devices.rows
        }
        self._useful.append(useful := self._useful_day(production))
        self._previous = useful
        for stretch in stretches_of(production, figures, self._inputs.snow(outputs)):
            values = asdict(stretch)
            owner = self._layout.equipment[values.pop("row")]
            self._stretches.append(Downtime(plant=self._plant, equipment=owner, day=day, **values))
        # Several gaps may each cover a part of one stretch.
        shown = defaultdict[tuple[int, int], float](float)
        for gap in gaps_of(production, stood_since):
            for place, share in self._shown(gap):
                if (row := self._stretches[place]).day == day:
                    shown[place, gap.row] += share
                    row.shown = min(max(row.shown, shown[place, gap.row]), 1)
                elif share > row.shown_later:
                    row.shown_later, row.shown_on = share, day

    def save(self) -> None:
        UsefulDay.objects.bulk_create(self._useful, batch_size=500)
        shown = [row for row in self._stretches if row.pk and row.shown_on]
        Downtime.objects.bulk_update(shown, ["shown_later", "shown_on"], batch_size=500)
        Downtime.objects.bulk_create([r for r in self._stretches if not r.pk], batch_size=500)

    def _still_counters(self) -> dict[str, tuple[float, int, int]]:
        return self._previous.still_counters if self._previous else {}

    def _judged(self, day: date) -> list[int]:
        """List the inverters, or the plant if none of them has logged any output yet.

        One that nobody declared counts from its first reading.
        """
        devices = self._layout.on(day)
        inverters = rated_rows(devices)[:-1]
        if not any(self._first_days.get(row, date.max) <= day for row in inverters):
            is_known = self._first_days.get(PLANT, date.max) <= day
            return [PLANT] if is_known and devices.in_service[PLANT] else []
        return [
            r for r in inverters if devices.declared[r] or self._first_days.get(r, date.max) <= day
        ]

    @cached_property
    def _first_days(self) -> dict[int, date]:
        """The first day with output of the plant and of each inverter, by row."""
        devices = self._layout.on(date.max)
        keys = self._layout.keys[np.unique([PLANT, *devices.inverter])]
        firsts = execute(_FIRST_DAYS, [array(keys)])
        return {self._layout.rows[id]: day for id, day in firsts if day}

    def _due(self, outputs: Outputs) -> Mask:
        """Mark the samples from the plant's first reading to its last, but for unfetched ones."""
        times = outputs.times
        due: Mask = (times <= self._until) | outputs.is_daily[PLANT]
        if not self._previous:
            due &= np.logical_or.accumulate(~np.isnan(outputs.values).all(axis=0))
        for start, end in (span for spans in self._plant.unfetched.values() for span in spans):
            due &= (times < start) | (times >= (end or inf)) | ~np.isnan(outputs.values[PLANT])
        return due

    def _useful_day(self, production: Production) -> UsefulDay:
        outputs, start = production.outputs, production.outputs.measured.readings.start
        samples = np.empty(len(outputs.times), SAMPLE)
        samples["light"] = np.ceil(np.clip(10_000 * production.light - 0.01, 0, 60_000))
        samples["kw"] = production.possible
        lit = np.flatnonzero(samples["light"] > 10 * MIN_THRESHOLD)
        first, end = (int(lit[0]), int(lit[-1]) + 1) if lit.size else (0, 0)
        shares = np.empty(len(production.rows), SHARE)
        shares["id"], shares["share"] = self._layout.keys[production.rows], production.shares
        still = {
            key: [value, min(time, start), moved]
            for key, (value, time, moved) in self._counters.items()
            if moved < start
        }
        return UsefulDay(
            organization_id=self._plant.organization_id,
            plant=self._plant,
            day=outputs.measured.readings.day,
            dc_kw=finite_or_none(production.dc_kw),
            start=int(outputs.times[first]),
            step=outputs.step,
            samples=samples[first:end].tobytes(),
            shares=shares.tobytes(),
            habits=self._habits.sums.astype("<f8").tobytes(),
            still_counters=still,
        )

    def _shown(self, gap: Gap) -> Iterator[tuple[int, float]]:
        """Yield the places of the stretches in a gap, each with the share that shows production."""
        first = datetime.fromtimestamp(gap.since, self._plant.zone).date()
        if first < self._loaded_from:
            span = (self._plant.id, first, self._loaded_from)
            earlier = "plant_id = %b AND day >= %b AND day < %b ORDER BY day"
            self._stored_days[:0] = rows.fetch(UsefulDay, earlier, *span)
            self._stretches += rows.fetch(Downtime, earlier, *span)
            self._loaded_from = first
        owner = self._layout.equipment[gap.row].id
        found = {
            place: Stretch(gap.row, *(getattr(row, each.name) for each in fields(Stretch)[1:]))
            for place, row in enumerate(self._stretches)
            if row.start < gap.until and row.end > gap.since
            if gap.row == PLANT or row.equipment_id == owner
        }
        if found:
            days = [day for day in (*self._stored_days, *self._useful) if day.day >= first]
            kw = [np.frombuffer(day.samples, SAMPLE)["kw"] for day in days]
            pairs = list(zip(days, kw, strict=True))
            times = np.concatenate([d.start + d.step * np.arange(len(each)) for d, each in pairs])
            kwh = np.concatenate([each * (d.step / HOUR) for d, each in pairs], dtype=np.float64)
            shares = shown_by_counter(gap, list(found.values()), times, kwh)
            yield from zip(found, shares.tolist(), strict=True)
