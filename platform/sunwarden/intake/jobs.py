"""The jobs that import a plant's files."""

from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue

IMPORT = JobKind("import", Queue.BACKFILL, "sunwarden.intake.uploads.import_next_upload")
SCAN = JobKind("scan", Queue.BACKFILL, "sunwarden.intake.folders.scan_folders", is_routine=True)
