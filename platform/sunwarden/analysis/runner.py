"""Analyses a plant from its earliest stale day, a slice of days in each transaction."""

from datetime import date

from django.utils import timezone

from sunwarden.analysis.clock import record_arrival, schedule_silence_check
from sunwarden.analysis.episodes import EpisodeChanges
from sunwarden.analysis.jobs import HISTORY
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.analysis.neighbours import share_energies
from sunwarden.analysis.rules import judge_rules
from sunwarden.analysis.signals import analysis_finished, history_analysed
from sunwarden.analysis.slices import Slice
from sunwarden.analysis.upgrades import Upgrade, follow_upgrade
from sunwarden.assets.counts import lasting_counts
from sunwarden.assets.layout import Layout
from sunwarden.assets.plants import plant_for_worker
from sunwarden.db import rows
from sunwarden.db.locks import Lock, lock_now
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue, is_pending
from sunwarden_kernels.detection.checkpoints import VERSION


def analyse(job: Job) -> None:
    """Work out one slice of a plant's days. Live work that needs more becomes a history."""
    since, is_live = job.since, job.kind != HISTORY.name
    if is_live and is_pending(HISTORY, job.subject):
        enqueue(HISTORY, job.subject, **since)
        return
    lock_now(Lock.ANALYSIS, job.subject)
    if not (plant := plant_for_worker(job.subject)):
        return
    stored = rows.fetch(AnalysisStatus, "plant_id = %b", plant.id)
    status = stored[0] if stored else AnalysisStatus.objects.create(plant=plant, version=VERSION)
    current = Slice.before(since["results"], layout := Layout.cached(plant), status)
    if is_live and not current.is_final:
        enqueue(HISTORY, plant.id, **since)
        return
    record_arrival(status, plant)
    upgrade = follow_upgrade(status, since["results"])
    next_day = current.run()
    judge_rules(layout, since["results"], next_day, current.episodes)
    if not next_day and status.rewound_to is None:
        next_day = current.day_to_reopen()
    first = status.rewound_to = min(status.rewound_to or current.start, current.start)
    if next_day:
        enqueue(HISTORY, plant.id, **since | {"results": next_day})
        done = 0 if current.start == first else status.progress
        status.progress = done * (1 - current.share) + current.share
        rows.update(status)
        return
    latest = current.finish()
    # Neighbours and seasons go by whole days, and a live day is complete only towards its end.
    has_receded = bool(status.last_reading_at and (not latest or latest < status.last_reading_at))
    is_revised = has_receded or first != current.last_day
    has_new_days = "new_data" in since and (current.is_complete or is_revised)
    has_changed = has_new_days and share_energies(status, plant, since["new_data"], first)
    if status.seasons is None or is_revised or has_changed:
        status.seasons = current.seasons()
    status.last_reading_at, status.suspected_limit_kw = latest, current.suspected_limit_kw
    status.screen = current.screen()
    status.equipment_counts = lasting_counts(layout)
    status.rewound_to, status.progress, status.finished_at = None, 1, timezone.now()
    rows.update(status)
    schedule_silence_check(status, plant)
    # A history's earlier slices have changed episodes too.
    changes = current.changes if is_live else None
    _send_signals(layout, first, since.get("alarms", first), upgrade, changes)


def _send_signals(
    layout: Layout,
    changed_since: date,
    alarms_since: date,
    upgrade: Upgrade | None,
    changes: EpisodeChanges | None,
) -> None:
    if changed_since <= layout.plant.kept_from:
        # Alarms from before the kept readings still follow a new name.
        changed_since = alarms_since = date.min
        history_analysed.send(layout.plant)
    analysis_finished.send(
        layout.plant,
        layout=layout,
        changed_since=changed_since,
        alarms_since=alarms_since,
        upgrade=upgrade,
        changes=changes,
    )
