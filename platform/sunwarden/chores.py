"""Each kind of work: what is due, and how a slice of it is done. All are safe to repeat."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from typing import Any
from uuid import UUID

from django.db.models import QuerySet, Value
from django.db.models.functions import Now
from django.utils import timezone

from sunwarden import bulk
from sunwarden.alarms.reconcile import reconcile, reconcile_kind
from sunwarden.analysis import clock, runner
from sunwarden.analysis.models import Run
from sunwarden.assets.models import Plant, Source, StaleMark
from sunwarden.assets.staleness import is_in_backfill
from sunwarden.curves import jobs as curves
from sunwarden.curves.models import Curve
from sunwarden.custody.erasure import erase
from sunwarden.custody.exports import make_export
from sunwarden.custody.models import Export, ExportStatus
from sunwarden.custody.retention import retain
from sunwarden.intake.folders import scan_folders
from sunwarden.intake.models import Import, ImportStatus
from sunwarden.intake.uploads import import_next_upload
from sunwarden.performance import jobs as performance
from sunwarden.performance.models import Job, Mark
from sunwarden.performance.warranty import save_breaches
from sunwarden.queues import WORK_QUEUES, Queue, Work
from sunwarden.reports.sending import due_schedules, send_due
from sunwarden.tenants.directory import Statement, ask_each_organization
from sunwarden.tenants.models import Organization
from sunwarden.tenants.scope import tenant
from sunwarden.turns import Chore, wake
from sunwarden_kernels.glossary import AlarmKind


@dataclass(frozen=True)
class Method:
    """`do` takes the organization and the subject. `pause` is for work that is always due.

    A plant shows a failure in its row of `shown_in`.
    """

    do: Callable[[UUID, UUID], None]
    pause_seconds: float = 0
    shown_in: type[Run | Job] | None = None

    def show_failure(self, organization_id: UUID, plant_id: UUID, error: Exception) -> None:
        if not self.shown_in:
            return
        failure = {"error": f"{type(error).__name__}: {error}"[:500], "failed_at": timezone.now()}
        with tenant(organization_id):
            if Plant.objects.filter(id=plant_id).exists():
                self.shown_in.objects.update_or_create(plant_id=plant_id, defaults=failure)


def due(*queues: Queue) -> list[Chore]:
    """Of the current tenant. Every turn asks, so the statement is built and planned once."""
    return _as_chores(bulk.execute(*_due(*queues), prepare=True))


def due_everywhere() -> Iterator[tuple[UUID, list[Chore]]]:
    return ((id, _as_chores(rows)) for id, rows in ask_each_organization(_due(*WORK_QUEUES)))


def _as_chores(rows: Iterable[tuple[str, UUID]]) -> list[Chore]:
    return [Chore(Work(work), subject) for work, subject in rows]


@cache
def _due(*queues: Queue) -> Statement:
    now = Now()
    subjects: dict[Work, tuple[QuerySet[Any], str]] = {
        Work.ANALYSIS: (StaleMark.objects.exclude(is_in_backfill()), "plant"),
        Work.CLOCK: (clock.unheard(now), "organization"),
        Work.HISTORY: (StaleMark.objects.filter(is_history=True), "plant"),
        Work.IMPORT: (Import.objects.filter(status=ImportStatus.QUEUED), "plant"),
        Work.SCAN: (Source.objects.filter(watched=True), "plant"),
        Work.PERFORMANCE: (Mark.objects.filter(due_at__lte=now), "plant"),
        Work.CURVES: (Curve.objects.filter(is_pending=True), "plant"),
        Work.REPORT: (due_schedules(now).filter(organization__deleted_at=None), "id"),
        Work.EXPORT: (Export.objects.filter(status=ExportStatus.QUEUED), "organization"),
        Work.RETENTION: (Organization.objects.filter(deleted_at=None), "id"),
        Work.ERASURE: (Organization.objects.exclude(deleted_at=None), "id"),
    }
    first, *others = (
        rows.values_list(Value(work.value), subject)
        for work, (rows, subject) in subjects.items()
        if work.queue in queues
    )
    return first.union(*others).query.sql_with_params()


def _for_a_plant(do: Callable[[Plant], None]) -> Callable[[UUID, UUID], None]:
    def if_it_is_there(organization_id: UUID, plant_id: UUID) -> None:
        with tenant(organization_id):
            plant = Plant.objects.filter(id=plant_id).first()
        if plant:
            do(plant)

    return if_it_is_there


def _analyse(plant: Plant, is_history: bool) -> None:
    with tenant(plant.organization_id):
        if finished := runner.advance(plant, is_history):
            if finished.changed_since == date.min:
                curves.diagnose_again(plant)
            reconcile(finished.layout, finished.alarms_since)
            performance.request(plant, finished.changed_since)
    if finished and is_history:
        # Readings that came meanwhile found the plant in the other queue.
        wake(Work.ANALYSIS, plant.organization_id, plant.id)


def _rate(plant: Plant) -> None:
    with tenant(plant.organization_id):
        if performance.advance(plant) and save_breaches(plant):
            reconcile_kind(plant, AlarmKind.DEGRADATION)


def _diagnose(plant: Plant) -> None:
    with tenant(plant.organization_id):
        curves.diagnose_pending(plant)


def _tick(organization_id: UUID, _: UUID) -> None:
    with tenant(organization_id):
        clock.tick(timezone.now())


METHODS = {
    Work.ANALYSIS: Method(_for_a_plant(partial(_analyse, is_history=False)), shown_in=Run),
    Work.CLOCK: Method(_tick, pause_seconds=5),
    Work.HISTORY: Method(_for_a_plant(partial(_analyse, is_history=True)), shown_in=Run),
    Work.IMPORT: Method(import_next_upload),
    Work.SCAN: Method(scan_folders, pause_seconds=5),
    Work.PERFORMANCE: Method(_for_a_plant(_rate), shown_in=Job),
    Work.CURVES: Method(_for_a_plant(_diagnose)),
    Work.REPORT: Method(lambda owner, schedule: send_due(owner, schedule, timezone.now())),
    Work.EXPORT: Method(lambda owner, _: make_export(owner)),
    Work.RETENTION: Method(lambda owner, _: retain(owner, timezone.now()), pause_seconds=3600),
    Work.ERASURE: Method(lambda owner, _: erase(owner)),
}
