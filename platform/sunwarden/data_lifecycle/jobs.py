"""The jobs that export, thin out and erase an organization's data."""

from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue

_APP = "sunwarden.data_lifecycle"
EXPORT = JobKind("export", Queue.BACKFILL, f"{_APP}.exports.make_export", needs_snapshot=True)
RETENTION = JobKind(
    "retention",
    Queue.BACKFILL,
    f"{_APP}.retention.apply_retention",
    is_hourly=True,
    is_routine=True,
)
# The part of it that drops one plant's old readings.
PLANT_RETENTION = JobKind(
    "plant_retention", Queue.BACKFILL, f"{_APP}.retention.drop_old_readings", is_routine=True
)
ERASURE = JobKind("erasure", Queue.BACKFILL, f"{_APP}.erasure.erase")
