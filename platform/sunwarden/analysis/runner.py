"""Analyses a plant from its earliest stale day, a slice of days in each transaction."""

from collections import deque
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from typing import Any

from django.db.models import Max, Q
from django.db.models.functions import TruncMonth
from django.utils import timezone

from sunwarden.analysis import results
from sunwarden.analysis.clock import record_arrival, schedule_silence_check
from sunwarden.analysis.conditions import PlantConditions
from sunwarden.analysis.jobs import ANALYSIS, HISTORY
from sunwarden.analysis.models import DETECTED_KINDS, AnalysisStatus, Checkpoint
from sunwarden.analysis.neighbours import COMPLETE, reanalyse_neighbours
from sunwarden.analysis.safety import save_safety_episodes
from sunwarden.analysis.seasons import measure_seasons
from sunwarden.analysis.signals import analysis_finished, history_analysed
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.plants import plant_for_worker
from sunwarden.db import bulk
from sunwarden.db.locks import Lock, lock_now
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue, pending_jobs
from sunwarden.readings import store
from sunwarden.readings.windows import Windows
from sunwarden.sources.timestamps.future import latest_moment
from sunwarden_kernels.daily import daily_figures
from sunwarden_kernels.detection.fold import fold_clock, fold_day
from sunwarden_kernels.detection.memory import VERSION, Memory
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.series import DayReadings

ONE_DAY = timedelta(days=1)
# A slice is short enough to let other plants' jobs run, and to show progress.
MAX_SLICE_DAYS, CHANNEL_DAYS_PER_SLICE = 31, 28_000
# Late readings mostly belong to these last days. Older ones rewind to the end of a month.
DAYS_WITH_CHECKPOINTS = 3


def analyse(job: Job) -> None:
    """Work out one slice of a plant's days. Live work that needs more becomes a history."""
    since, is_live = job.since, job.kind == ANALYSIS.name
    if is_live and pending_jobs([HISTORY], [job.subject]).exists():
        enqueue(HISTORY, job.subject, **since)
        return
    lock_now(Lock.ANALYSIS, job.subject)
    if not (plant := plant_for_worker(job.subject)):
        return
    memory, start = _restore_checkpoint(plant, since["results"])
    status, _ = AnalysisStatus.objects.get_or_create(plant=plant)
    current = _Slice(layout := Layout(plant), memory, status.clock, start)
    if is_live and not current.is_final:
        enqueue(HISTORY, plant.id, **since)
        return
    record_arrival(status, plant)
    _delete_results(plant, start)
    next_day = current.run()
    if not next_day and status.rewound_to is None:
        next_day = current.day_to_reopen()
    first = status.rewound_to = min(status.rewound_to or start, start)
    if next_day:
        enqueue(HISTORY, plant.id, **since | {"results": next_day})
        done = 0 if start == first else status.progress
        status.progress = done * (1 - current.share) + current.share
        status.save()
        return
    current.finish()
    latest = datetime.fromtimestamp(memory.heard_until, UTC) if memory.heard_until else None
    save_safety_episodes(layout, latest)
    # Neighbours and seasons go by whole days, and a live day is complete only towards its end.
    has_receded = bool(status.last_reading_at and (not latest or latest < status.last_reading_at))
    is_revised = has_receded or first.isoformat() != memory.last_day
    has_new_days = "new_data" in since and (current.is_complete or is_revised)
    if has_new_days:
        reanalyse_neighbours(plant, first)
    if status.seasons is None or is_revised or has_new_days:
        status.seasons = current.seasons()
    status.last_reading_at = latest
    status.rewound_to, status.progress, status.finished_at = None, 1, timezone.now()
    status.save()
    schedule_silence_check(status, plant)
    _send_signals(layout, first, since.get("alarms", first))


def _send_signals(layout: Layout, changed_since: date, alarms_since: date) -> None:
    if changed_since <= layout.plant.kept_from:
        # Alarms from before the kept readings still follow a new name.
        changed_since = alarms_since = date.min
        history_analysed.send(layout.plant)
    analysis_finished.send(
        layout.plant, layout=layout, changed_since=changed_since, alarms_since=alarms_since
    )


def _restore_checkpoint(plant: Plant, stale_from: date) -> tuple[Memory, date]:
    usable = plant.checkpoints.filter(day__lt=max(stale_from, plant.kept_from), version=VERSION)
    if not (last := usable.order_by("day").values_list("day", flat=True).last()):
        return Memory(), plant.kept_from
    [memory] = bulk.each_content(usable.filter(day=last), "memory")
    return Memory.from_bytes(memory), max(last + ONE_DAY, plant.kept_from)


def _delete_results(plant: Plant, start: date) -> None:
    plant.checkpoints.filter(day__gte=start).delete()
    detected = plant.episodes.filter(kind__in=DETECTED_KINDS)
    detected.filter(Q(settled_on__gte=start) | Q(settled_on=None)).delete()


def _with_days_left(days: Iterator[DayReadings], limit: int) -> Iterator[tuple[DayReadings, int]]:
    """Yield each day with how many follow it, counted up to `limit`."""
    ahead = deque(islice(days, limit))
    while ahead:
        ahead.extend(islice(days, 1))
        yield ahead.popleft(), len(ahead)


class _Slice:
    """The days that one transaction analyses, from `start` on."""

    def __init__(self, layout: Layout, memory: Memory, clock: datetime | None, start: date) -> None:
        plant = layout.plant
        self._plant, self._memory, self._settings = plant, memory, plant.settings
        self._start, self._layout = start, layout
        # Not by a join, which the planner may begin with all the organization's equipment.
        modelled = [item.id for item in layout.equipment if item.is_modelled]
        self._windows = Windows(layout, plant.channels.exclude(equipment__in=modelled))
        self._conditions = PlantConditions(self._layout, clock)
        self._days, self.share = self._choose_days()
        # Whether the last day that it analysed has most of its readings.
        self.is_complete = True

    @property
    def is_final(self) -> bool:
        return self.share == 1

    def _choose_days(self) -> tuple[list[date], float]:
        """Return the slice's days, and their share of all the days that are left."""
        channels = self._windows.channel_ids
        # Blocks go by UTC, so the plant's day may lie in the block before or after.
        since = max(self._start, date.min + ONE_DAY) - ONE_DAY
        stored = store.day_range(channels, since, latest_moment().date() + ONE_DAY)
        if stored is None:
            return [], 1
        first = max(self._start, stored[0] - ONE_DAY)
        left = (stored[1] + ONE_DAY - first).days + 1
        length = min(max(CHANNEL_DAYS_PER_SLICE // len(channels), 1), MAX_SLICE_DAYS)
        length = left if left - length <= 2 + DAYS_WITH_CHECKPOINTS else length
        return [first + timedelta(days=number) for number in range(length)], length / left

    def run(self) -> date | None:
        """Analyse the slice. Return the day after it, if any readings are left."""
        days, is_final = self._days, self.is_final
        results.delete_days(self._layout, self._start, date.max if is_final else days[-1])
        if not days:
            return None
        self._conditions.load(days[0], days[-1])
        with_readings = self._windows.past_days(days[0], days[-1])
        analysed = 0
        with bulk.pipelined():
            for readings, left in _with_days_left(with_readings, DAYS_WITH_CHECKPOINTS + 1):
                self._analyse_day(readings, is_over=left > 0 or not is_final)
                analysed += 1
                if is_final and 0 < left <= DAYS_WITH_CHECKPOINTS:
                    self._keep_checkpoint(readings.day)
        if not is_final:
            self._keep_checkpoint(days[-1])
        if analysed > 1 or not is_final:
            self._thin_checkpoints(days[0])
        return None if is_final else days[-1] + ONE_DAY

    def day_to_reopen(self) -> date | None:
        """The last day, if a checkpoint took it to be over for readings that have since gone."""
        if not self._memory.last_day:
            return None
        last = date.fromisoformat(self._memory.last_day)
        return last if self._plant.kept_from <= last < self._start else None

    def finish(self) -> None:
        """Store the open episodes, and those of silence.

        What follows the last readings is never checkpointed, so each run works it out anew.
        """
        memory, latest, ended = self._memory, self._conditions.latest, []
        if latest.clock and memory.last_day:
            day = date.fromisoformat(memory.last_day)
            ended = fold_clock(memory, self._layout.on(day), self._layout.site(day), latest)
        results.save_episodes(self._plant, ended + memory.open, None)

    def seasons(self) -> dict[str, Any] | None:
        last = self._memory.last_day
        seasons = measure_seasons(
            self._layout, date.fromisoformat(last) if last else self._plant.today()
        )
        return asdict(seasons) if seasons else None

    def _analyse_day(self, readings: DayReadings, is_over: bool) -> None:
        plant, settings, day = self._plant, self._settings, readings.day
        devices, site = self._layout.on(day), self._layout.site(day)
        conditions = self._conditions.on(day, is_over)
        outputs, ended = fold_day(self._memory, readings, devices, site, conditions)
        in_use = ~devices.may_be_unused | self._memory.has_produced
        figures = daily_figures(
            outputs, in_use, site, day, settings.quarters, settings.indicator_hours
        )
        self.is_complete = bool(figures.completeness[PLANT] >= COMPLETE)
        results.save_day(self._layout, day, figures)
        results.save_episodes(plant, ended, day)

    def _keep_checkpoint(self, day: date) -> None:
        memory = self._memory.to_bytes()
        bulk.insert(Checkpoint, plant_id=self._plant.id, day=day, version=VERSION, memory=memory)

    def _thin_checkpoints(self, since: date) -> None:
        """Delete old checkpoints, but for the last few and the last of each month."""
        if not (latest := self._plant.checkpoints.aggregate(day=Max("day"))["day"]):
            return
        old = self._plant.checkpoints.filter(
            day__lte=latest - timedelta(days=DAYS_WITH_CHECKPOINTS),
            day__gte=max((since - timedelta(days=62)).replace(day=1), self._plant.kept_from),
        )
        month_ends = old.values(month=TruncMonth("day")).annotate(last=Max("day")).values("last")
        old.exclude(day__in=month_ends).delete()
