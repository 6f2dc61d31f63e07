"""Exports are made by a worker, and kept for a week."""

import tempfile
from datetime import timedelta
from functools import partial

from sunwarden.data_lifecycle.archive import write_archive
from sunwarden.data_lifecycle.jobs import EXPORT
from sunwarden.data_lifecycle.models import Export, ExportPart, ExportStatus
from sunwarden.db import bulk
from sunwarden.db.locks import Lock, lock
from sunwarden.jobs.models import MAX_ATTEMPTS, Job
from sunwarden.jobs.progress import note_progress, noted_progress
from sunwarden.jobs.queue import enqueue
from sunwarden.tenants.scope import current_organization

LIFE = timedelta(days=7)


def request_export() -> Export:
    """One at a time. A finished one gives way to the new."""
    lock(Lock.EXPORT_REQUEST, current_organization())
    Export.objects.exclude(status=ExportStatus.QUEUED).delete()
    enqueue(EXPORT)
    return Export.objects.first() or Export.objects.create()


def progress_of(export: Export) -> float:
    return noted_progress(export.id) if export.status == ExportStatus.QUEUED else 1


def make_export(job: Job) -> None:
    queued = Export.objects.filter(status=ExportStatus.QUEUED)
    if job.attempts > MAX_ATTEMPTS:
        queued.update(status=ExportStatus.FAILED)
    elif export := queued.first():
        with tempfile.TemporaryFile() as file:
            write_archive(file, partial(note_progress, export.id))
            queued.update(status=ExportStatus.DONE, size=file.tell())
            file.seek(0)
            for content in iter(partial(file.read, bulk.PART_BYTES), b""):
                bulk.insert(ExportPart, export_id=export.id, content=content)
