"""The work that is waiting or under way in the current tenant."""

from dataclasses import dataclass
from enum import StrEnum
from uuid import UUID, uuid5

from django.db.models import Max, QuerySet

from sunwarden.analysis.status import statuses_of
from sunwarden.assets.models import Plant
from sunwarden.data_lifecycle import exports
from sunwarden.data_lifecycle.models import Export, ExportStatus
from sunwarden.intake import uploads
from sunwarden.intake.models import Import, ImportStatus
from sunwarden.jobs.queue import pending_jobs
from sunwarden.performance.jobs import PERFORMANCE


class OpenJobKind(StrEnum):
    IMPORT = "import"
    ANALYSIS = "analysis"
    PERFORMANCE = "performance"
    CURVES = "curves"
    EXPORT = "export"


@dataclass(frozen=True)
class OpenJob:
    kind: OpenJobKind
    subject: Plant | Import | Export
    plant: Plant | None
    progress: float | None = None
    has_failed: bool = False

    @property
    def pk(self) -> UUID:
        return uuid5(self.subject.pk, self.kind)


def open_jobs(plants: QuerySet[Plant], with_exports: bool) -> list[OpenJob]:
    """In the order in which data flows."""
    by_id = {plant.id: plant for plant in plants.order_by("name")}
    queued = Import.objects.filter(plant__in=by_id, status=ImportStatus.QUEUED)
    jobs = [
        OpenJob(OpenJobKind.IMPORT, record, by_id[record.plant_id], uploads.progress_of(record))
        for record in queued.order_by("created_at")
    ]
    jobs += [
        OpenJob(OpenJobKind.ANALYSIS, by_id[id], by_id[id], status.progress, bool(status.failed_at))
        for id, status in statuses_of(list(by_id.values())).items()
        if not status.is_current
    ]
    unrated = pending_jobs([PERFORMANCE], by_id).values_list("subject").annotate(Max("failed_at"))
    jobs += [
        OpenJob(OpenJobKind.PERFORMANCE, by_id[id], by_id[id], has_failed=bool(failed_at))
        for id, failed_at in sorted(unrated, key=lambda row: by_id[row[0]].name)
    ]
    traced = plants.filter(curves__is_pending=True).distinct().order_by("name")
    jobs += [OpenJob(OpenJobKind.CURVES, plant, plant) for plant in traced]
    if with_exports:
        waiting = Export.objects.filter(status=ExportStatus.QUEUED)
        jobs += [
            OpenJob(OpenJobKind.EXPORT, each, None, exports.progress_of(each)) for each in waiting
        ]
    return jobs
