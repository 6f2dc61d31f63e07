"""Works out a plant's days from its earliest stale one, a slice in each transaction."""

from datetime import date, timedelta

from django.utils import timezone

from sunwarden.alarms.reconcile import reconcile_kind
from sunwarden.alarms.revaluation import revalue
from sunwarden.analysis.models import DeviceDay
from sunwarden.analysis.upgrades import RECALCULATED
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import DayValue, Plant
from sunwarden.assets.plants import plant_for_worker
from sunwarden.db import rows
from sunwarden.db.bulk import array
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.performance.day_writer import DayWriter
from sunwarden.performance.downtime import DowntimeWriter, known_until
from sunwarden.performance.flow_days import save_flow_days
from sunwarden.performance.inputs import Inputs
from sunwarden.performance.jobs import PERFORMANCE
from sunwarden.performance.models import PerformanceDay, PerformanceStatus
from sunwarden.performance.ranking import ageing_source, rank_sources
from sunwarden.performance.signals import plant_rated
from sunwarden.performance.trends import save_trends
from sunwarden.performance.warranty import save_breaches
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.glossary import AlarmKind

SLICE_DAYS = 200
# Sources are ranked again when this many days have changed, or while there are no more.
RANKING_DAYS = 30


def rate(job: Job) -> None:
    """Work out one slice of a plant's days, and after the last its trends and warranty alarms."""
    if not (plant := plant_for_worker(job.subject)):
        return
    inputs = Inputs(layout := Layout.cached(plant))
    stored = rows.fetch(PerformanceStatus, "plant_id = %b", plant.id)
    status = stored[0] if stored else PerformanceStatus.objects.get_or_create(plant=plant)[0]
    root, kept = layout.equipment[PLANT].id, "equipment_id = %b AND day >= %b ORDER BY day"
    days = [day for (day,) in rows.select(DeviceDay, "day", kept, root, plant.kept_from)]
    since = job.since["results"]
    if _should_rank(status, inputs, job.since.get("new_data", date.max), days):
        before = _names(status), ageing_source(status.sources)
        status.sources = rank_sources(inputs, days)
        since = since if (_names(status), ageing_source(status.sources)) == before else date.min
    until = known_until(plant)
    last = max([until.astimezone(plant.zone).date() if until else date.min, *days[-1:]])
    # Downtime also has the days without readings, so it goes on from where it ended.
    since = max(min(since, status.downtime_until or date.min, last), plant.kept_from)
    left = [day for day in days if day >= since]
    rest = left[SLICE_DAYS:]
    is_stale, span = "day >= %b AND day < %b", (since, rest[0] if rest else date.max)
    rows.delete(PerformanceDay, f"equipment_id = ANY(%b) AND {is_stale}", array(layout.keys), *span)
    has_values = rows.delete(DayValue, f"plant_id = %b AND {is_stale}", plant.id, *span) > 0
    downtime = DowntimeWriter(inputs, days, since, rest[0] if rest else None, until, last)
    if downtime.first <= downtime.last:
        writer = DayWriter(inputs, status, downtime.first, downtime.last)
        has_values |= writer.save(downtime, set(left))
    status.downtime_until = rest[0] if rest else last
    save_flow_days(inputs, since, rest[0] if rest else None)
    status.is_upgrading |= "upgrade" in job.since
    if rest:
        enqueue(PERFORMANCE, plant.id, results=rest[0])
    if has_trends := not rest and not _trends_can_wait(plant, status, since):
        save_trends(layout, status)
        status.trends_until = days[-1] if days else None
    rows.update(status)
    if has_values:
        revalue(plant, since)
    if has_trends and save_breaches(plant):
        reconcile_kind(plant, AlarmKind.DEGRADATION, RECALCULATED if status.is_upgrading else None)
    if not rest:
        plant_rated.send(plant, since=since)


def _trends_can_wait(plant: Plant, status: PerformanceStatus, since: date) -> bool:
    """Tell whether to skip the trends.

    They read the whole history, so a live plant gets them once a day, and not in a silent night.
    """
    if not plant.fed_live_at or timezone.now() - plant.fed_live_at > timedelta(days=1):
        return False
    return since == status.trends_until == plant.fed_live_at.astimezone(plant.zone).date()


def _should_rank(status: PerformanceStatus, inputs: Inputs, since: date, days: list[date]) -> bool:
    changed = sum(day >= since for day in days)
    is_known = set(_names(status)) == {source.name for source in inputs.sources}
    has_lost_days = bool(status.trends_until and status.trends_until not in days)
    if not is_known or has_lost_days:
        return True
    return changed > RANKING_DAYS or (changed > 0 and len(days) <= RANKING_DAYS)


def _names(status: PerformanceStatus) -> list[str]:
    return [source["name"] for source in status.sources]
