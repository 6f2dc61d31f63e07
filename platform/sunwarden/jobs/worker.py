"""The workers' loop: claim the next job, run it, and record how it went.

A claim is a short transaction that counts the attempt and leases the job, so both outlive a crash.
The handler then runs in a second transaction, which holds the job's row until it deletes it. No
lock outlives a transaction, so a connection pooler may pool by transaction.
"""

import logging
import time
from contextlib import suppress
from datetime import timedelta

from django.db import Error, InterfaceError, OperationalError, transaction
from django.db.models import F, OuterRef, Q, QuerySet, TextField
from django.db.models.functions import Concat, Now
from django.utils import timezone

from sunwarden.db.locks import BusyError, Lock, lock_now
from sunwarden.jobs.models import Job, TenantQueue
from sunwarden.jobs.queue import wake_workers
from sunwarden.jobs.registry import KINDS
from sunwarden.jobs.stats import JobOutcome, count_job
from sunwarden.tenants.scope import tenant
from sunwarden.utils.names import printable

# It has only to bridge the two transactions.
LEASE = timedelta(seconds=5)
BUSY_DELAY, MAX_BACKOFF_SECONDS = timedelta(seconds=1), 300
# A new request cuts a failing job's wait short, since a change may have mended it, until this.
MAX_EARLY_RETRIES = 8
# Any restart causes these errors, so users see them only from this attempt on.
TRANSIENT_ERRORS, ATTEMPTS_UNTIL_SHOWN = (OperationalError, InterfaceError), 3

logger = logging.getLogger(__name__)


def run_next_job(queue: str) -> bool:
    """Run the queue's next job, and tell whether there was one."""
    due = due_jobs().filter(queue=queue)
    if not (job := claim(due)):
        return False
    if due.exists():
        wake_workers(queue)
    _attempt(job)
    wake_workers(queue)
    return True


def due_jobs() -> QuerySet[Job]:
    """Return the jobs that may start now. Outside a tenant, they are those of all organizations.

    A new request waits behind a job of its kind and subject that is running or keeps failing.
    """
    jobs = Job._base_manager.annotate(key=Concat("kind", "subject", output_field=TextField()))
    is_ahead = Q(started_at__isnull=False) | Q(attempts__gte=MAX_EARLY_RETRIES)
    # One list for all rows: a subquery for each would take quadratic time on a backlog.
    is_behind = Q(key__in=jobs.filter(is_ahead).values("key"))
    return jobs.filter(is_ahead | ~is_behind, due_at__lte=Now())


@transaction.atomic
def claim(due: QuerySet[Job]) -> Job | None:
    """Take the oldest job of the organization that was served longest ago."""
    place = TenantQueue._base_manager.filter(
        organization=OuterRef("organization"), queue=OuterRef("queue")
    )
    in_order = due.alias(served_at=place.values("served_at")).order_by(
        F("served_at").asc(nulls_first=True), "due_at"
    )
    # A job that outlasts its lease is still locked, and so skipped.
    if not (job := in_order.select_for_update(skip_locked=True, of=["self"]).first()):
        return None
    _merge_requests(job)
    now = timezone.now()
    if job.started_at:
        logger.error("A worker was stopped, or died, during a job", extra=_log_fields(job))
        count_job(job.kind, JobOutcome.FAILED, 0)
        if job.attempts >= ATTEMPTS_UNTIL_SHOWN:
            job.failed_at, job.error = now, "Its worker was stopped, or died, during the last try."
    job.attempts += 1
    job.started_at, job.due_at = now, now + max(LEASE, backoff(job.attempts))
    job.save()
    TenantQueue._base_manager.bulk_create(
        [TenantQueue(organization_id=job.organization_id, queue=job.queue, served_at=Now())],
        update_conflicts=True,
        unique_fields=["organization", "queue"],
        update_fields=["served_at"],
    )
    return job


def execute(job: Job) -> None:
    """Run a claimed job's handler, and delete the job in the same transaction."""
    kind = KINDS[job.kind]
    with tenant(job.organization_id, snapshot=kind.needs_snapshot, writable=True):
        if _own_row(job).select_for_update().exists():
            # Two workers may each have claimed a request of this job at the same moment.
            lock_now(Lock.JOB, job.kind, job.subject)
            kind.handler(job)
            _own_row(job).delete()


def backoff(attempts: int) -> timedelta:
    """The wait after so many failed attempts: 0, 1, 3, 7 seconds and so on."""
    return timedelta(seconds=min(2 ** min(attempts - 1, 16) - 1, MAX_BACKOFF_SECONDS))


def _attempt(job: Job) -> None:
    began = time.monotonic()
    try:
        execute(job)
    except BusyError:
        _defer(job, BUSY_DELAY, attempts=job.attempts - 1)
    except Exception as error:
        logger.exception("Work failed", extra=_log_fields(job))
        count_job(job.kind, JobOutcome.FAILED, time.monotonic() - began)
        failure = {"failed_at": Now(), "error": printable(f"{type(error).__name__}: {error}")[:500]}
        is_shown = not isinstance(error, TRANSIENT_ERRORS) or job.attempts >= ATTEMPTS_UNTIL_SHOWN
        _defer(job, backoff(job.attempts), **failure if is_shown else {})
    else:
        count_job(job.kind, JobOutcome.DONE, seconds := time.monotonic() - began)
        level = logging.DEBUG if KINDS[job.kind].is_routine else logging.INFO
        logger.log(level, "Work done", extra=_log_fields(job) | {"seconds": round(seconds, 3)})


def _defer(job: Job, delay: timedelta, **changes: object) -> None:
    """Release the job until later. If the database is down, its lease runs out instead."""
    due_at = timezone.now() + delay
    with suppress(Error):
        _own_row(job).update(started_at=None, due_at=due_at, **changes)
    wake_workers(job.queue, due_at)


def _merge_requests(job: Job) -> None:
    alike = Job._base_manager.filter(kind=job.kind, subject=job.subject, started_at=None)
    others = list(alike.exclude(id=job.id).select_for_update(skip_locked=True))
    for other in others:
        for name, day in other.dirty_ranges.items():
            job.dirty_ranges[name] = min(day, job.dirty_ranges.get(name, day))
        job.created_at = min(job.created_at, other.created_at)
        if other.attempts > job.attempts:
            job.attempts, job.failed_at, job.error = other.attempts, other.failed_at, other.error
    Job._base_manager.filter(id__in=[other.id for other in others]).delete()


def _own_row(job: Job) -> QuerySet[Job]:
    """Select the job's row, unless the lease ran out and another worker has claimed it."""
    return Job._base_manager.filter(id=job.id, started_at=job.started_at)


def _log_fields(job: Job) -> dict[str, object]:
    return {"work": job.kind, "organization": job.organization_id, "subject": job.subject}
