"""The job that packs the readings of release 0.1.0."""

from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue

PACKING = JobKind(
    "packing", Queue.BACKFILL, "sunwarden.readings.old_blocks.pack_old_blocks", is_routine=True
)
