"""Works out a plant's days from its earliest stale one, a slice in each transaction."""

from dataclasses import asdict
from datetime import date, datetime, timedelta
from math import isnan

from django.utils import timezone

from sunwarden.analysis.models import DeviceDay
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.locks import Lock, lock_now
from sunwarden.performance.hours import packed
from sunwarden.performance.inputs import Inputs
from sunwarden.performance.models import Job, Mark, PerformanceDay
from sunwarden.performance.ranking import ageing_source, rank_sources
from sunwarden.performance.trends import save_trends
from sunwarden.queues import Work
from sunwarden.turns import wake

SLICE_DAYS = 200
# A live plant's figures are refreshed this often, not at each push.
LIVE_DELAY, JUST_FED = timedelta(minutes=15), timedelta(minutes=1)
# Sources are ranked again when this many days have changed, or while there are no more.
RANKING_DAYS = 30


def request(plant: Plant, since: date) -> None:
    now = timezone.now()
    is_live = plant.fed_live_at and now - plant.fed_live_at < JUST_FED
    waits = is_live and since >= now.date() - timedelta(days=2)
    Mark.objects.create(plant=plant, from_day=since, due_at=now + LIVE_DELAY if waits else now)
    if not waits:
        wake(Work.PERFORMANCE, plant.organization_id, plant.id)


def hurry(plant: Plant) -> bool:
    """For someone who is waiting. False once the figures are current."""
    later = plant.performance_marks.filter(due_at__gt=timezone.now())
    free = list(later.select_for_update(skip_locked=True).values_list("id", flat=True))
    if Mark.objects.filter(id__in=free).update(due_at=timezone.now()):
        wake(Work.PERFORMANCE, plant.organization_id, plant.id)
    return plant.performance_marks.exists()


def advance(plant: Plant) -> bool:
    """Work out one slice, and tell whether the trends were made anew."""
    lock_now(Lock.PERFORMANCE, plant.id)
    if not (marks := list(plant.performance_marks.all())):
        return False
    plant.refresh_from_db()
    inputs, (job, _) = Inputs(layout := Layout(plant)), Job.objects.get_or_create(plant=plant)
    root = DeviceDay.objects.filter(equipment=layout.equipment[0], day__gte=plant.kept_from)
    days = list(root.order_by("day").values_list("day", flat=True))
    since = min(mark.from_day for mark in marks)
    if _should_rank(job, inputs, marks, days):
        before, job.sources = (_names(job), ageing_source(job.sources)), rank_sources(inputs, days)
        since = since if (_names(job), ageing_source(job.sources)) == before else date.min
    since = max(since, plant.kept_from)
    left = [day for day in days if day >= since]
    rest = left[SLICE_DAYS:]
    stale = PerformanceDay.objects.filter(equipment__in=layout.rows, day__gte=since)
    (stale.filter(day__lt=rest[0]) if rest else stale).delete()
    if left:
        _save_days(inputs, job, left[0], left[:SLICE_DAYS][-1])
    Mark.objects.filter(id__in=[mark.id for mark in marks]).delete()
    if rest:
        Mark.objects.create(plant=plant, from_day=rest[0], due_at=timezone.now(), is_sequel=True)
    if has_trends := not rest and not _trends_can_wait(plant, job, since):
        save_trends(layout, job)
        job.trends_until = days[-1] if days else None
    job.error, job.failed_at = "", None
    job.save()
    return has_trends


def _trends_can_wait(plant: Plant, job: Job, since: date) -> bool:
    """They read the whole history, so a live plant gets them once a day."""
    is_live = plant.fed_live_at and timezone.now() - plant.fed_live_at < 2 * LIVE_DELAY
    return bool(is_live) and since == job.trends_until == plant.today()


def failure_since(plant: Plant, time: datetime) -> str | None:
    return (
        Job.objects.filter(plant=plant, failed_at__gt=time).values_list("error", flat=True).first()
    )


def _should_rank(job: Job, inputs: Inputs, marks: list[Mark], days: list[date]) -> bool:
    since = min((mark.from_day for mark in marks if not mark.is_sequel), default=date.max)
    changed = sum(day >= since for day in days)
    is_known = set(_names(job)) == {source.name for source in inputs.sources}
    has_lost_days = bool(job.trends_until and job.trends_until not in days)
    if not is_known or has_lost_days:
        return True
    return changed > RANKING_DAYS or (changed > 0 and len(days) <= RANKING_DAYS)


def _names(job: Job) -> list[str]:
    return [source["name"] for source in job.sources]


def _save_days(inputs: Inputs, job: Job, first: date, last: date) -> None:
    sources, ageing = inputs.ranked(job.sources), ageing_source(job.sources)
    rows = []
    for day, outputs in inputs.outputs(first, last):
        source, figures = inputs.day(outputs, sources)
        second = {}
        if ageing and source.name != ageing:
            used, by_other = inputs.day(outputs, [s for s in sources if s.name == ageing])
            if used.name == ageing:
                second = {found.row: found for found in by_other.devices()}
        rows += [
            PerformanceDay(
                organization_id=inputs.layout.plant.organization_id,
                equipment=inputs.layout.equipment[found.row],
                day=day,
                source=source.name,
                is_daily=found.is_daily,
                hours=packed(found, second.get(found.row)),
                **{name: None if isnan(sum) else sum for name, sum in asdict(found.sums).items()},
            )
            for found in figures.devices()
        ]
    PerformanceDay.objects.bulk_create(rows, batch_size=500)
