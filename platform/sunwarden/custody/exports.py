"""Exports are made by a worker, and kept for a week."""

import tempfile
from datetime import timedelta
from functools import partial
from uuid import UUID

from django.db.models import F

from sunwarden import bulk
from sunwarden.custody.archive import write_archive
from sunwarden.custody.models import Export, ExportPart, ExportStatus
from sunwarden.locks import Lock, lock
from sunwarden.progress import note_progress, noted_progress
from sunwarden.queues import MOST_ATTEMPTS, Work
from sunwarden.tenants.scope import current_organization, tenant
from sunwarden.turns import wake

LIFE = timedelta(days=7)


def request_export() -> Export:
    """One at a time. A finished one gives way to the new."""
    lock(Lock.EXPORT_REQUEST, organization := current_organization())
    Export.objects.exclude(status=ExportStatus.QUEUED).delete()
    wake(Work.EXPORT, organization)
    return Export.objects.first() or Export.objects.create()


def progress_of(export: Export) -> float:
    return noted_progress(export.id) if export.status == ExportStatus.QUEUED else 1


def make_export(organization_id: UUID) -> None:
    queued = Export.objects.filter(status=ExportStatus.QUEUED)
    with tempfile.TemporaryFile() as file:
        # Counted in a transaction of its own, which outlives a crash in the next.
        with tenant(organization_id):
            if not (export := queued.first()):
                return
            if export.attempts >= MOST_ATTEMPTS:
                queued.update(status=ExportStatus.FAILED)
                return
            queued.update(attempts=F("attempts") + 1)
        with tenant(organization_id, snapshot=True):
            write_archive(file, partial(note_progress, export.id))
        with tenant(organization_id):
            if queued.update(status=ExportStatus.DONE, size=file.tell()):
                file.seek(0)
                for content in iter(partial(file.read, bulk.PART_BYTES), b""):
                    bulk.insert(ExportPart, export_id=export.id, content=content)
