"""Whether a plant's results are up to date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import F, OuterRef, Q, Subquery
from django.db.models.functions import Greatest, Now

from sunwarden.analysis.jobs import ANALYSES, REFRESH
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.models import Plant
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import pending_jobs
from sunwarden.readings.models import PushCache
from sunwarden_kernels.detection.checkpoints import VERSION

_SHOWN = (
    "progress",
    "rewound_to",
    "finished_at",
    "version",
    "suspected_limit_kw",
)


@dataclass(frozen=True)
class AnalysisProgress:
    """Whether a plant's analysis is current, how far it has come, and its last error."""

    is_current: bool
    progress: float
    error: str | None
    finished_at: datetime | None
    failed_at: datetime | None
    last_reading_at: datetime | None
    is_recalculating: bool
    suspected_limit_kw: float | None


def status_of(plant: Plant) -> AnalysisProgress:
    return statuses_of([plant])[plant.id]


def statuses_of(plants: Sequence[Plant]) -> dict[UUID, AnalysisProgress]:
    ids = [plant.id for plant in plants]
    # Of a plant's jobs, the one that failed last wins.
    is_put_off = Q(kind=REFRESH.name, due_at__gt=Now(), attempts=0)
    waiting = pending_jobs([*ANALYSES, REFRESH], ids).exclude(is_put_off)
    jobs = {job.subject: job for job in waiting.order_by(F("failed_at").asc(nulls_first=True))}
    pushes = PushCache.objects.filter(plant=OuterRef("plant"), last_reading_at__isnull=False)
    screened = pushes.order_by("-last_reading_at").values("last_reading_at")[:1]
    latest = Greatest("last_reading_at", Subquery(screened))
    annotated = AnalysisStatus.objects.filter(plant__in=ids).annotate(latest=latest)
    stored = annotated.values_list("plant", "latest", *_SHOWN, named=True)
    statuses = {status.plant: status for status in stored}
    return {
        id: _status(statuses.get(id) or AnalysisStatus(version=VERSION), jobs.get(id)) for id in ids
    }


def _status(status: Any, job: Job | None) -> AnalysisProgress:
    progress = status.progress if status.rewound_to else 0
    return AnalysisProgress(
        is_current=not job,
        progress=progress if job else 1,
        error=job.error or None if job else None,
        finished_at=status.finished_at,
        failed_at=job.failed_at if job else None,
        last_reading_at=getattr(status, "latest", None),
        is_recalculating=status.version < VERSION,
        suspected_limit_kw=status.suspected_limit_kw,
    )
