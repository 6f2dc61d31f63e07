"""Puts reports into the outbox. A month's messages and its schedule's step commit together."""

from datetime import date, datetime, timedelta
from functools import partial
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.functions import Now

from sunwarden.alarms.journal import wake_courier
from sunwarden.locks import Lock, lock
from sunwarden.notifications import outbox
from sunwarden.notifications.models import (
    Attachment,
    Contact,
    Delivery,
    DeliveryStatus,
    Medium,
    Purpose,
)
from sunwarden.reports.gathering import gather, is_being_analysed
from sunwarden.reports.letters import Letter, letter_of
from sunwarden.reports.models import ReportSchedule, plants_of
from sunwarden.reports.months import last_whole_month, shifted
from sunwarden.reports.schedules import due_time, plan
from sunwarden.tenants.scope import tenant
from sunwarden.throttle import Limit

RETRY_AFTER = timedelta(minutes=10)
# So many of the attempts wait for an analysis that is under way.
PATIENT_ATTEMPTS, MOST_ATTEMPTS = 6, 12
BY_HAND = Limit("reports sent by hand", 200, 24 * 3600)


def due_schedules(now: datetime | Now) -> QuerySet[ReportSchedule]:
    return ReportSchedule.objects.filter(is_enabled=True, due_at__lte=now)


def send_now(schedule: ReportSchedule, now: datetime) -> list[Delivery]:
    """Last month's. The scheduled one still goes on its day."""
    BY_HAND.take(schedule.organization_id)
    subject = schedule.subject
    report = gather(subject, last_whole_month(plants_of(subject), now), now)
    deliveries = _post(schedule, letter_of(report, schedule.formats), now)
    _note_sent(schedule, report.month)
    return deliveries


def send_due(organization_id: UUID, schedule_id: UUID, now: datetime) -> None:
    """One month. After a long stop the next one is due at once."""
    # The attempt is counted in a transaction of its own, which outlives a crash in the next.
    with tenant(organization_id):
        if not (schedule := _claim(schedule_id, now)):
            return
    with tenant(organization_id, snapshot=True):
        letter = letter_of(gather(schedule.subject, schedule.next_month, now), schedule.formats)
    with tenant(organization_id):
        # The letter is dropped if another worker was quicker, or an edit has made it wrong.
        made_for = ("id", "next_month", "plant_id", "portfolio_id", "formats", "is_enabled")
        ours = ReportSchedule.objects.filter(**{name: getattr(schedule, name) for name in made_for})
        if schedule := ours.select_for_update().first():
            _post(schedule, letter, now)
            _note_sent(schedule, schedule.next_month)
            plan(schedule, shifted(schedule.next_month, 1))


def _claim(schedule_id: UUID, now: datetime) -> ReportSchedule | None:
    free = due_schedules(now).filter(id=schedule_id).select_for_update(skip_locked=True)
    if not (schedule := free.first()):
        return None
    month = schedule.next_month
    if due_time(schedule, month) > now:
        # It has since got a plant further west, whose month may not be over.
        plan(schedule, month)
        return None
    if schedule.attempts >= MOST_ATTEMPTS:
        _log_failure(schedule, now)
        plan(schedule, shifted(month, 1))
        return None
    schedule.attempts, schedule.due_at = schedule.attempts + 1, now + RETRY_AFTER
    schedule.save()
    is_patient = schedule.attempts <= PATIENT_ATTEMPTS
    waits = is_patient and is_being_analysed(list(plants_of(schedule.subject)), month)
    return None if waits else schedule


def _recipients(schedule: ReportSchedule) -> list[Contact]:
    contacts = Contact.objects.filter(id__in=schedule.contacts).exclude(email="")
    return list(contacts.order_by("email", "name").distinct("email"))


def _post(schedule: ReportSchedule, letter: Letter, now: datetime, **more: str) -> list[Delivery]:
    lock(Lock.NOTIFICATIONS, schedule.organization_id)
    transaction.on_commit(partial(wake_courier, schedule.organization_id))
    deliveries = [
        outbox.add(Medium.EMAIL, to.email, Purpose.REPORT, now, letter.content, contact=to, **more)
        for to in _recipients(schedule)
    ]
    for delivery in deliveries:
        for file in letter.files:
            Attachment.objects.create(delivery=delivery, **file._asdict())
    return deliveries


def _note_sent(schedule: ReportSchedule, month: date) -> None:
    schedule.last_sent_month = max(month, schedule.last_sent_month or month)
    schedule.save(update_fields=["last_sent_month"])


def _log_failure(schedule: ReportSchedule, now: datetime) -> None:
    """In the delivery log, where administrators and digests look for what has not arrived."""
    content = outbox.Content("", f"{schedule.name}: report for {schedule.next_month:%B %Y}")
    error = "The report could not be made. The worker's log has the cause."
    _post(schedule, Letter(content, []), now, status=DeliveryStatus.FAILED, error=error)
