"""Puts reports into the outbox. A month's messages and its schedule's step commit together."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.template.loader import render_to_string
from django.utils import timezone

from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications import outbox
from sunwarden.notifications.models import (
    Attachment,
    Contact,
    Delivery,
    DeliveryStatus,
    Medium,
    Purpose,
)
from sunwarden.notifications.outbox import MessageContent
from sunwarden.reports.data import MonthlyReport, is_being_analysed, load_report
from sunwarden.reports.files import ReportFile, file_of
from sunwarden.reports.jobs import REPORT
from sunwarden.reports.key_figures import key_figures
from sunwarden.reports.models import ReportFormat, ReportSchedule, plants_of
from sunwarden.reports.months import last_whole_month, shifted
from sunwarden.reports.schedules import due_time, plan
from sunwarden.reports.summary import cautions_of, period_of, summary_of
from sunwarden.services.rate_limits import RateLimit

# How long after its time a report waits for an analysis that is under way, and how often it looks.
MAX_WAIT, RECHECK_INTERVAL = timedelta(hours=1), timedelta(minutes=10)
# With the jobs' backoff, these take about two hours.
MAX_ATTEMPTS = 30
BY_HAND = RateLimit("reports sent by hand", 200, 24 * 3600)


@dataclass(frozen=True)
class ReportEmail:
    content: MessageContent
    files: list[ReportFile]


def render_email(report: MonthlyReport, formats: Sequence[str]) -> ReportEmail:
    files = [file_of(report, ReportFormat(form)) for form in formats]
    title = f"{report.subject.name}: report for {period_of(report)}"
    context = {
        "title": title,
        "note": " ".join(cautions_of(report)),
        "summary": " ".join(summary_of(report)),
        "figures": [
            (figure.measure.label, figure.measure.text(report.figures))
            for figure in key_figures(report)
            if figure.values[0] is not None
        ],
        "files": ", ".join(file.name for file in files),
        "organization": report.subject.organization.name,
    }
    text, html = (render_to_string(f"reports/email.{form}", context) for form in ("txt", "html"))
    return ReportEmail(MessageContent(text.strip() + "\n", title, html), files)


def send_now(schedule: ReportSchedule, now: datetime) -> list[Delivery]:
    """Send last month's report at once. The scheduled one still goes on its day."""
    BY_HAND.take(schedule.organization_id)
    return _send_month(schedule, last_whole_month(plants_of(schedule.subject), now), now)


def send_due(job: Job) -> None:
    """Send one month. After a long stop the next one is due at once."""
    running = ReportSchedule.objects.filter(is_enabled=True, organization__deleted_at=None)
    if not (schedule := running.filter(id=job.subject).select_for_update(of=["self"]).first()):
        return
    month, now = schedule.next_month, timezone.now()
    lateness = now - due_time(schedule, month)
    if lateness < timedelta(0):
        # It has since been changed, or got a plant further west, whose month may not be over.
        plan(schedule, month)
    elif lateness < MAX_WAIT and is_being_analysed(list(plants_of(schedule.subject)), month):
        enqueue(REPORT, schedule.id, now + RECHECK_INTERVAL)
    else:
        if job.attempts > MAX_ATTEMPTS:
            _log_failure(schedule, now)
        else:
            _send_month(schedule, month, now)
        plan(schedule, shifted(month, 1))


def _recipients(schedule: ReportSchedule) -> list[Contact]:
    contacts = Contact.objects.filter(id__in=schedule.contacts).exclude(email="")
    return list(contacts.order_by("email", "name").distinct("email"))


def _queue(
    schedule: ReportSchedule, email: ReportEmail, now: datetime, **more: str
) -> list[Delivery]:
    outbox.lock_and_notify()
    deliveries = [
        outbox.add(Medium.EMAIL, to.email, Purpose.REPORT, now, email.content, contact=to, **more)
        for to in _recipients(schedule)
    ]
    for delivery in deliveries:
        for file in email.files:
            Attachment.objects.create(delivery=delivery, **file._asdict())
    return deliveries


def _send_month(schedule: ReportSchedule, month: date, now: datetime) -> list[Delivery]:
    report = load_report(schedule.subject, month, now)
    deliveries = _queue(schedule, render_email(report, schedule.formats), now)
    schedule.last_sent_month = max(month, schedule.last_sent_month or month)
    schedule.save(update_fields=["last_sent_month"])
    return deliveries


def _log_failure(schedule: ReportSchedule, now: datetime) -> None:
    """Record a report that could not be made in the delivery log, where people look for it."""
    content = outbox.MessageContent("", f"{schedule.name}: report for {schedule.next_month:%B %Y}")
    error = "The report could not be made. The worker's log has the cause."
    _queue(schedule, ReportEmail(content, []), now, status=DeliveryStatus.FAILED, error=error)
