"""Creates and changes schedules, and says when each is due."""

from collections.abc import Mapping
from datetime import datetime, time
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from pydantic import Field

from sunwarden.assets.models import Plant, Portfolio
from sunwarden.assets.values import Spec
from sunwarden.errors import InputError
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications.models import Contact
from sunwarden.notifications.rules import apply_changes, require_all
from sunwarden.reports.jobs import REPORT
from sunwarden.reports.models import (
    Edition,
    Language,
    ReportFormat,
    ReportPeriod,
    ReportSchedule,
    ReportSection,
    plants_of,
)
from sunwarden.reports.periods import Period
from sunwarden.reports.recipients import may_read
from sunwarden.reports.zones import zones_of
from sunwarden.tenants.models import Member

# Loggers that upload once a night have done so by then.
SENT_AT = time(6)


class ScheduleSpec(Spec):
    contacts: list[UUID] = Field(default=[], max_length=100)
    members: list[UUID] = Field(default=[], max_length=100)
    period: ReportPeriod = ReportPeriod.MONTH
    language: Language = Language.EN
    edition: Edition = Edition.INTERNAL
    sections: list[ReportSection] | None = Field(default=None, min_length=1)
    formats: list[ReportFormat] = Field(default=[ReportFormat.PDF], min_length=1)
    day_of_month: int = Field(default=3, ge=1, le=28)
    is_enabled: bool = True


def save_schedule(
    schedule: ReportSchedule, changes: Mapping[str, Any], now: datetime
) -> ReportSchedule:
    """Create or change a schedule, and queue its next report.

    What is left out stays as it was, but a new plant or portfolio takes the other's place.
    """
    is_new = schedule._state.adding
    was_running, before = not is_new and schedule.is_enabled, None if is_new else schedule.subject
    period_before = schedule.period
    places = {name: changes[name] for name in ("plant", "portfolio") if name in changes}
    _set_subject(schedule, places)
    rest = {name: value for name, value in changes.items() if name not in places}
    apply_changes(schedule, ScheduleSpec, rest, "The schedule")
    schedule.formats = list(dict.fromkeys(schedule.formats))
    _check_recipients(schedule, changes)
    has_new_period = schedule.period != period_before
    if schedule.subject != before or has_new_period:
        schedule.last_sent_month = None
    if not was_running or has_new_period:
        # Nothing is owed for the time before it was made, or while it was off.
        period = Period.last_whole(schedule.period, plants_of(schedule.subject), now)
        first = (period if due_time(schedule, period) > now else period.shifted(1)).first
        schedule.next_month = first if is_new or has_new_period else max(first, schedule.next_month)
    plan(schedule, owed_period(schedule))
    return schedule


def owed_period(schedule: ReportSchedule) -> Period:
    return Period.of(schedule.period, schedule.next_month)


def plan(schedule: ReportSchedule, period: Period) -> None:
    """Make `period` the next that the schedule owes, and queue its job."""
    schedule.next_month = period.first
    schedule.save()
    if schedule.is_enabled:
        enqueue(REPORT, schedule.id, due_time(schedule, period))


def due_time(schedule: ReportSchedule, period: Period) -> datetime:
    """Return when a period's report is due, by the clock of the plant at which that is last."""
    day = period.shifted(1).first.replace(day=schedule.day_of_month)
    zones = zones_of(plants_of(schedule.subject))
    return max(datetime.combine(day, SENT_AT, zone) for zone in zones)


def check_contact(contact: Contact) -> None:
    """Refuse to take the email address from a contact who gets a report."""
    if not contact.email and (schedule := _schedules_of(contact).first()):
        raise InputError(
            f"The contact gets the report of {schedule.name!r} by email. "
            "Take them off its schedule first.",
            field="email",
        )


def drop_contact(contact: Contact) -> None:
    """Take a contact off all schedules, unless one would then go to nobody."""
    for schedule in _schedules_of(contact).select_for_update():
        if schedule.contacts == [contact.id] and not _members_of(schedule):
            raise InputError(
                f"The report of {schedule.name!r} would go to nobody. "
                "Change or delete its schedule first.",
                field="id",
            )
        schedule.contacts.remove(contact.id)
        schedule.save(update_fields=["contacts"])


def _check_recipients(schedule: ReportSchedule, changes: Mapping[str, Any]) -> None:
    if "contacts" in changes:
        require_all(Contact.objects.all(), schedule.contacts, "contacts")
        if contact := Contact.objects.filter(id__in=schedule.contacts, email="").first():
            raise InputError(
                f"The contact {contact.name!r} has no email address.", field="contacts"
            )
    if "members" in changes:
        require_all(Member.objects.all(), schedule.members, "members")
        for member in _members_of(schedule):
            if not may_read(member, schedule):
                message = f"{member.name} may not see the reports of {schedule.name!r}."
                raise InputError(message, field="members")
    # One whose members have all left can still be switched off.
    if not (schedule.contacts or schedule.members) and schedule.is_enabled:
        raise InputError("Choose at least one member or contact.", field="contacts")


def _members_of(schedule: ReportSchedule) -> QuerySet[Member]:
    return Member.objects.filter(id__in=schedule.members).select_related("user")


def _schedules_of(contact: Contact) -> QuerySet[ReportSchedule]:
    return ReportSchedule.objects.filter(contacts__contains=[contact.id])


def _set_subject(schedule: ReportSchedule, places: Mapping[str, Plant | Portfolio | None]) -> None:
    if any(places.values()):
        schedule.plant = schedule.portfolio = None
    for name, row in places.items():
        setattr(schedule, name, row)
    if (schedule.plant is None) == (schedule.portfolio is None):
        raise InputError("Give a `plant` or a `portfolio`, and not both.", field="plant")
