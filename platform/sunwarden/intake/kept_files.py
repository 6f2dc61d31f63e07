"""Keeps a plant's newest files in the database, so that they can be read again."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from uuid import UUID

from django.db.models import Sum
from django.db.models.functions import Length

from sunwarden.assets.models import Plant
from sunwarden.db import bulk
from sunwarden.intake.confirmed_mappings import withdraw_mapping
from sunwarden.intake.models import Import, ImportStatus, UploadPart

# For each plant, of the files that have been stored.
MAX_KEPT_BYTES, MAX_KEPT_FILES = 256 * 2**20, 1000


def keep_file(record: Import, parts: Iterable[bytes]) -> None:
    for content in parts:
        bulk.insert(UploadPart, upload_id=record.id, content=content)


def have_files(records: Sequence[Import]) -> dict[UUID, bool]:
    ids = set(UploadPart.objects.filter(upload__in=records).values_list("upload_id", flat=True))
    return {record.id: record.id in ids for record in records}


def forget_upload(record: Import) -> None:
    """Let go of what an import that is refused or undone leaves: its file and its mapping."""
    if record.replaces and record.replaces.status == ImportStatus.DONE:
        record.parts.update(upload=record.replaces)
    else:
        record.parts.all().delete()
    withdraw_mapping(record)


def drop_old_files(plant: Plant) -> None:
    parts = UploadPart.objects.filter(upload__plant=plant, upload__status=ImportStatus.DONE)
    sizes = parts.values_list("upload").annotate(size=Sum(Length("content")))
    newest = list(sizes.order_by("-upload__created_at"))
    fitting = [(id, size) for id, size in newest if size <= MAX_KEPT_BYTES][:MAX_KEPT_FILES]
    totals = zip(fitting, accumulate(size for _, size in fitting), strict=True)
    kept = {id for (id, _), total in totals if total <= MAX_KEPT_BYTES}
    UploadPart.objects.filter(upload__in=[id for id, _ in newest if id not in kept]).delete()
