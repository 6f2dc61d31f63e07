"""The job that sends a schedule's next report, and what reports keep of a closed month."""

from datetime import date
from typing import Any

from django.dispatch import receiver

from sunwarden.assets.models import Plant
from sunwarden.contracts.signals import issuing_month
from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue

# Its subject is the schedule.
REPORT = JobKind(
    "report", Queue.BACKFILL, "sunwarden.reports.sending.send_due", needs_snapshot=True
)


@receiver(issuing_month)
def _keep_for_reports(sender: Plant, first: date, last: date, **_: object) -> dict[str, Any]:
    # It loads Babel, which Django's set-up must not.
    from sunwarden.reports.records import issued_part

    return issued_part(sender, first, last)
