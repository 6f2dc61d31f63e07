"""Whether a plant's results are up to date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import F

from sunwarden.analysis.jobs import ANALYSES
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.models import Plant
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import pending_jobs

_SHOWN = ("progress", "rewound_to", "finished_at", "last_reading_at")


@dataclass(frozen=True)
class AnalysisProgress:
    """Whether a plant's analysis is current, how far it has come, and its last error."""

    is_current: bool
    progress: float
    error: str | None
    finished_at: datetime | None
    failed_at: datetime | None
    last_reading_at: datetime | None


def status_of(plant: Plant) -> AnalysisProgress:
    return statuses_of([plant])[plant.id]


def statuses_of(plants: Sequence[Plant]) -> dict[UUID, AnalysisProgress]:
    ids = [plant.id for plant in plants]
    # Of a plant's jobs, the one that failed last wins.
    waiting = pending_jobs(ANALYSES, ids).order_by(F("failed_at").asc(nulls_first=True))
    jobs = {job.subject: job for job in waiting}
    stored = AnalysisStatus.objects.filter(plant__in=ids).values_list("plant", *_SHOWN, named=True)
    statuses = {status.plant: status for status in stored}
    return {id: _status(statuses.get(id) or AnalysisStatus(), jobs.get(id)) for id in ids}


def _status(status: Any, job: Job | None) -> AnalysisProgress:
    if not job:
        return AnalysisProgress(True, 1, None, status.finished_at, None, status.last_reading_at)
    progress, error = status.progress if status.rewound_to else 0, job.error or None
    return AnalysisProgress(
        False, progress, error, status.finished_at, job.failed_at, status.last_reading_at
    )
