"""Uploads: kept in the database at once, and imported by a worker in the order of their arrival."""

import logging
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from uuid import UUID

from django.db import InterfaceError, OperationalError
from django.utils import timezone

from sunwarden.assets.locks import lock_plant
from sunwarden.assets.models import Plant, Source
from sunwarden.db import bulk
from sunwarden.db.locks import Lock, lock
from sunwarden.errors import InputError
from sunwarden.intake.imports import run_import
from sunwarden.intake.jobs import IMPORT
from sunwarden.intake.models import Import, ImportStatus, UploadPart
from sunwarden.intake.questions import UnconfirmedError
from sunwarden.jobs.models import MAX_ATTEMPTS, Job
from sunwarden.jobs.progress import note_progress, noted_progress
from sunwarden.jobs.queue import enqueue
from sunwarden.sources.mapping import Mapping
from sunwarden.utils.names import clean_name, printable
from sunwarden.utils.temporary import on_disk

logger = logging.getLogger(__name__)


def queue_upload(
    plant: Plant,
    name: str,
    parts: Iterable[bytes],
    mapping: Mapping | None,
    ask: bool | None = None,
) -> Import:
    """Store an uploaded file, and queue its import."""
    record = Import.objects.create(
        plant=plant,
        name=clean_name(name, "file"),
        status=ImportStatus.QUEUED,
        mapping=mapping and mapping.model_dump(mode="json", exclude_unset=True),
        ask=ask,
    )
    keep_file(record, parts)
    enqueue(IMPORT, plant.id)
    return record


def keep_file(record: Import, parts: Iterable[bytes]) -> None:
    for content in parts:
        bulk.insert(UploadPart, upload_id=record.id, content=content)


def import_next_upload(job: Job) -> None:
    """Import the plant's oldest waiting upload, and queue the job again if more wait."""
    lock(Lock.PLANT, job.subject)
    waiting = Import.objects.filter(plant=job.subject, status=ImportStatus.QUEUED)
    if not (record := waiting.order_by("created_at").first()):
        return
    if job.attempts > MAX_ATTEMPTS:
        give_up(record)
    else:
        with on_disk(bulk.each_content(record.parts.order_by("id"))) as path:
            if import_or_fail(record, path) and not record.questions:
                record.parts.all().delete()
    if waiting.exists():
        enqueue(IMPORT, job.subject)


def retry_upload(record: Import) -> None:
    """Queue again an upload that failed through no fault of its file. Asking twice is harmless."""
    if record.questions:
        raise InputError(f"{record.name} waits for an answer. Confirm or discard it.", field="id")
    _queue_again(record)


def confirm_upload(record: Import) -> None:
    """Store a file that stopped to ask. Confirming twice is harmless."""
    _queue_again(record, ask=False)


def discard_upload(record: Import) -> None:
    """Give up a file that stopped to ask. Any other import is left as it is."""
    lock_plant(record.plant)
    record.refresh_from_db()
    if record.questions:
        record.parts.all().delete()
        record.error = " ".join(["It was discarded.", *(q["message"] for q in record.questions)])
        record.questions = []
        record.save()


def _queue_again(record: Import, **changes: object) -> None:
    failed = Import.objects.filter(id=record.id, status=ImportStatus.FAILED)
    if record.parts.exists() and failed.update(
        status=ImportStatus.QUEUED, error="", finished_at=None, questions=[], **changes
    ):
        enqueue(IMPORT, record.plant_id)
    record.refresh_from_db()
    if record.status in (ImportStatus.FAILED, ImportStatus.UNDONE):
        raise InputError(f"{record.name} was not kept. Upload it again.", field="id")


def retriable(records: Sequence[Import]) -> dict[UUID, bool]:
    """Tell for each import whether it failed, with no question open, and its file was kept."""
    kept = UploadPart.objects.filter(upload__in=records, upload__status=ImportStatus.FAILED)
    ids = set(kept.values_list("upload_id", flat=True))
    return {record.id: record.id in ids and not record.questions for record in records}


def import_or_fail(record: Import, path: Path, source: Source | None = None) -> bool:
    """Run an import that nobody is waiting for, and keep any error with its record.

    False after an internal error, when the same file may do better another time.
    """
    try:
        run_import(record, path, partial(note_progress, record.id), source)
    except UnconfirmedError as error:
        record.questions = [
            {"reason": each.reason, "message": printable(each.message)} for each in error.questions
        ]
        fail(record, f"{error} Nothing was stored. Confirm the import, or discard it.")
    except InputError as error:
        fail(record, str(error))
    except (OperationalError, InterfaceError):
        raise
    except Exception:
        logger.exception("Importing %s failed", record.id)
        fail(record, "An internal error stopped the import. It is in the worker's log.")
        return False
    return True


def give_up(record: Import) -> None:
    """Fail an import whose worker died at every attempt."""
    fail(record, "Its import was cut off again and again. Try it in smaller files.")


def fail(record: Import, reason: str) -> None:
    """Record that an import failed, and why."""
    record.status, record.error = ImportStatus.FAILED, printable(reason)
    record.report, record.finished_at = None, timezone.now()
    record.save()


def progress_of(record: Import) -> float:
    """Return the share of the import that is done, from 0 to 1."""
    return noted_progress(record.id) if record.status == ImportStatus.QUEUED else 1
