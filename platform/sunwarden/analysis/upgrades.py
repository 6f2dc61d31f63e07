"""Finds the plants whose history an older detector worked out, and asks for its recalculation."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

from django.db.models import QuerySet
from django.utils import timezone

from sunwarden.analysis.jobs import RECALCULATION
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.assets.models import Plant
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden_kernels.detection.checkpoints import VERSION


@dataclass(frozen=True)
class Upgrade:
    """Tells the older detector's time from the new one's, of which alone people are to hear."""

    # When the new detector first analysed the plant.
    began_at: datetime
    # The last reading that the older one had analysed.
    read_until: datetime


# The recalculation sees no new reading, so all that it changes is the upgrade's doing.
RECALCULATED = Upgrade(datetime.max.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC))


def outdated() -> QuerySet[AnalysisStatus]:
    """Return the statuses of the plants that have yet to be recalculated."""
    return AnalysisStatus.objects.filter(version__lt=VERSION)


def request_recalculations(job: Job) -> None:
    """Have each of the organization's outdated plants recalculated."""
    for plant_id in outdated().values_list("plant_id", flat=True):
        enqueue(RECALCULATION, plant_id)


def follow_upgrade(status: AnalysisStatus, stale_from: date) -> Upgrade | None:
    """If a plant that is being analysed is outdated, tell its recalculation of the change.

    Call it under the plant's analysis lock, and save the status.
    """
    if status.version >= VERSION:
        return None
    enqueue(RECALCULATION, status.plant_id, results=stale_from)
    return _begin(status)


def pending_upgrade(plant: Plant) -> Upgrade | None:
    """Return an outdated plant's upgrade, though no analysis may have begun it yet."""
    status = outdated().filter(plant=plant).first()
    return _begin(status) if status else None


def _begin(status: AnalysisStatus) -> Upgrade:
    if not status.upgrade_began_at:
        status.upgrade_began_at, status.upgrade_read_until = timezone.now(), status.last_reading_at
    read_until = status.upgrade_read_until or datetime.min.replace(tzinfo=UTC)
    return Upgrade(status.upgrade_began_at, read_until)
