"""Whether a plant's results are up to date."""

from dataclasses import dataclass
from datetime import datetime

from sunwarden.analysis.models import Run
from sunwarden.assets.models import Plant


@dataclass(frozen=True)
class Status:
    is_current: bool
    progress: float
    finished_at: datetime | None
    failed_at: datetime | None
    error: str | None


def status_of(plant: Plant) -> Status:
    is_current = not plant.stale_marks.exists()
    run = Run.objects.filter(plant=plant).first() or Run()
    progress = 1 if is_current else run.progress if run.rewound_to else 0
    return Status(is_current, progress, run.finished_at, run.failed_at, run.error or None)
