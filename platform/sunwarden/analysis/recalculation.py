"""Works a plant's kept history out again with a new detector, beside its live analysis.

Each slice is stored as a draft, which nothing else reads. The last slice puts the drafts in the
place of the plant's checkpoints and episodes.
"""

import json
from datetime import date

from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Max
from psycopg.types.json import Jsonb

from sunwarden.analysis.episodes import save_episodes
from sunwarden.analysis.jobs import ANALYSES, RECALCULATION
from sunwarden.analysis.models import DETECTED_KINDS, AnalysisStatus, DraftCheckpoint
from sunwarden.analysis.signals import analysis_finished
from sunwarden.analysis.slices import Slice
from sunwarden.analysis.upgrades import RECALCULATED, outdated
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.plants import plant_for_worker
from sunwarden.db import bulk
from sunwarden.db.locks import BusyError, Lock, lock_now
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue, pending_jobs
from sunwarden_kernels.detection.checkpoints import VERSION

# Within the database, since each has megabytes.
_COPY_DRAFTS = """
    INSERT INTO analysis_checkpoint (plant_id, day, version, memory)
    SELECT plant_id, day, version, memory FROM analysis_draftcheckpoint WHERE plant_id = %b
"""


def recalculate(job: Job) -> None:
    """Work out the next slice of an outdated plant's history."""
    plant = plant_for_worker(job.subject)
    if not (plant and (status := outdated().filter(plant=plant).first())):
        return
    drafts, layout = plant.draft_checkpoints.all(), Layout(plant)
    drafts.exclude(day__lt=job.since.get("results", date.max), version=VERSION).delete()
    if drafts.exists():
        current = Slice(layout, status, DraftCheckpoint)
    else:
        current = Slice.before(plant.kept_from, layout, status)
    if not current.is_final:
        _save_draft(plant, current)
        enqueue(RECALCULATION, plant.id)
        return
    lock_now(Lock.ANALYSIS, plant.id)
    if not _has_changed(plant, job):
        status.refresh_from_db()
        _replace_results(layout, status)


def _save_draft(plant: Plant, current: Slice) -> None:
    day, memory, episodes = current.draft()
    # As with checkpoints, only each month's last is kept.
    same_month = plant.draft_checkpoints.filter(day__gte=day.replace(day=1))
    episodes = [*(same_month.values_list("episodes", flat=True).first() or ()), *episodes]
    same_month.delete()
    bulk.insert(
        DraftCheckpoint,
        plant_id=plant.id,
        day=day,
        version=VERSION,
        memory=memory,
        episodes=Jsonb(episodes, lambda rows: json.dumps(rows, cls=DjangoJSONEncoder)),
    )


def _has_changed(plant: Plant, job: Job) -> bool:
    """Tell whether the plant has changes that its live analysis, or the drafts, do not show.

    In both cases another request follows, so this one may end.
    """
    last = plant.draft_checkpoints.aggregate(day=Max("day"))["day"] or date.min
    later = pending_jobs([RECALCULATION], [plant.id]).exclude(id=job.id)
    is_stale = any(other.since.get("results", date.max) <= last for other in later)
    return is_stale or pending_jobs(ANALYSES, [plant.id]).exists()


def _replace_results(layout: Layout, status: AnalysisStatus) -> None:
    """Put the drafts in place, and analyse the days after them."""
    plant, drafts = layout.plant, layout.plant.draft_checkpoints.order_by("day")
    plant.checkpoints.filter(day__gte=plant.kept_from).delete()
    plant.episodes.filter(kind__in=DETECTED_KINDS, settled_on__gte=plant.kept_from).delete()
    bulk.execute(_COPY_DRAFTS, [plant.id])
    for episodes in drafts.values_list("episodes", flat=True):
        save_episodes(plant, episodes)
    drafts.delete()
    current = Slice.before(date.max, layout, status)
    while day := current.run() or current.day_to_reopen():
        current = Slice.before(day, layout, status)
    status.last_reading_at = current.finish()
    # What has come meanwhile may show a new fault, which the live analysis must announce.
    if pending_jobs(ANALYSES, [plant.id]).exists():
        raise BusyError
    status.seasons, status.version = current.seasons(), VERSION
    status.upgrade_began_at = status.upgrade_read_until = None
    status.save()
    analysis_finished.send(
        plant, layout=layout, changed_since=date.min, alarms_since=date.min, upgrade=RECALCULATED
    )
