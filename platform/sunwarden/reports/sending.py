"""Puts reports into the outbox. A period's messages and its schedule's step commit together."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _

from sunwarden.errors import InputError
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications import outbox
from sunwarden.notifications.models import (
    Attachment,
    Delivery,
    DeliveryStatus,
    Medium,
    Purpose,
)
from sunwarden.notifications.outbox import MessageContent
from sunwarden.reports.data import Report, is_being_analysed, load_report
from sunwarden.reports.files import ReportFile, file_of
from sunwarden.reports.jobs import REPORT
from sunwarden.reports.key_figures import key_figures
from sunwarden.reports.models import (
    Language,
    ReportFormat,
    ReportSchedule,
    ReportSection,
    plants_of,
)
from sunwarden.reports.options import ReportOptions
from sunwarden.reports.periods import Period
from sunwarden.reports.recipients import Recipient, recipients_of
from sunwarden.reports.schedules import due_time, owed_period, plan
from sunwarden.reports.summary import cautions_of, period_of, summary_of, translation_note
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


def render_email(report: Report, formats: Sequence[str]) -> ReportEmail:
    files = [file_of(report, ReportFormat(form)) for form in formats]
    with report.options.in_language():
        title = _("{name}: report for {period}")
        title = title.format(name=report.subject.name, period=period_of(report))
        figures = key_figures(report) if report.options.has(ReportSection.KEY_FIGURES) else []
        sender = _("{firm} sends you this report through Sunwarden.").format(firm=report.firm)
        context = {
            "language": report.options.language.value,
            "firm": report.letterhead.name,
            "title": title,
            "note": " ".join(cautions_of(report)),
            "summary": " ".join(summary_of(report)),
            "commentary": report.commentary,
            "figures": [
                (figure.measure.label, figure.measure.text(report.figures))
                for figure in figures
                if figure.values[0] is not None
            ],
            "attached": _("Attached: {files}").format(files=", ".join(f.name for f in files)),
            "sender": f"{sender} {translation_note()}".strip(),
        }
    text, html = (render_to_string(f"reports/email.{form}", context) for form in ("txt", "html"))
    return ReportEmail(MessageContent(text.strip() + "\n", title, html), files)


def send_now(schedule: ReportSchedule, now: datetime) -> list[Delivery]:
    """Send the last whole period's report at once. The scheduled one still goes on its day."""
    if not recipients_of([schedule])[schedule.id]:
        raise InputError("None of its recipients is left, or may still see it.", field="id")
    BY_HAND.take(schedule.organization_id)
    period = Period.last_whole(schedule.period, plants_of(schedule.subject), now)
    return _send(schedule, period, now)


def send_due(job: Job) -> None:
    """Send one period. After a long stop the next one is due at once."""
    running = ReportSchedule.objects.filter(is_enabled=True, organization__deleted_at=None)
    if not (schedule := running.filter(id=job.subject).select_for_update(of=["self"]).first()):
        return
    period, now = owed_period(schedule), timezone.now()
    lateness = now - due_time(schedule, period)
    if lateness < timedelta(0):
        # It has since been changed, or got a plant further west, whose period may not be over.
        plan(schedule, period)
    elif lateness < MAX_WAIT and is_being_analysed(list(plants_of(schedule.subject)), period):
        enqueue(REPORT, schedule.id, now + RECHECK_INTERVAL)
    else:
        if job.attempts > MAX_ATTEMPTS:
            _log_failure(schedule, now)
        else:
            _send(schedule, period, now)
        plan(schedule, period.shifted(1))


def _send(schedule: ReportSchedule, period: Period, now: datetime) -> list[Delivery]:
    if not (recipients := recipients_of([schedule])[schedule.id]):
        return []
    emails, language = {}, Language(schedule.language)
    for edition in {to.edition for to in recipients}:
        options = ReportOptions(period.kind, language, edition, schedule.sections)
        report = load_report(schedule.subject, period.first, now, options)
        emails[edition] = render_email(report, schedule.formats)
    schedule.last_sent_month = max(period.first, schedule.last_sent_month or period.first)
    schedule.save(update_fields=["last_sent_month"])
    outbox.lock_and_notify()
    return [_queue(to, emails[to.edition], now) for to in recipients]


def _queue(to: Recipient, email: ReportEmail, now: datetime, **more: str) -> Delivery:
    delivery = outbox.add(
        Medium.EMAIL, to.address, Purpose.REPORT, now, email.content, contact=to.contact, **more
    )
    for file in email.files:
        Attachment.objects.create(delivery=delivery, **file._asdict())
    return delivery


def _log_failure(schedule: ReportSchedule, now: datetime) -> None:
    """Record a report that could not be made in the delivery log, where people look for it."""
    content = MessageContent("", f"{schedule.name}: report for {owed_period(schedule).name}")
    error = "The report could not be made. The worker's log has the cause."
    outbox.lock_and_notify()
    for to in recipients_of([schedule])[schedule.id]:
        _queue(to, ReportEmail(content, []), now, status=DeliveryStatus.FAILED, error=error)
