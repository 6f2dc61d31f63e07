"""Runs one job's handler here and now, and tells which jobs wait."""

from contextlib import nullcontext
from unittest.mock import patch

from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import pending_jobs


def handle(owner, kind, subject=None, *, attempts=1, now=None):
    subject = subject or owner.organization
    job = Job(kind=kind.name, subject=subject.id, attempts=attempts, dirty_ranges={})
    with owner.tenant(), patch("django.utils.timezone.now", lambda: now) if now else nullcontext():
        kind.handler(job)


def waiting(subject, *kinds):
    return pending_jobs(kinds, [subject.id])
