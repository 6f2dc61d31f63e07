"""The job that sends a schedule's next report. Its subject is the schedule."""

from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue

REPORT = JobKind(
    "report", Queue.BACKFILL, "sunwarden.reports.sending.send_due", needs_snapshot=True
)
