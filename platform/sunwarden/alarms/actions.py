"""Acknowledges, assigns, comments on, snoozes and closes alarms. Each action is logged."""

from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from sunwarden.alarms import event_log
from sunwarden.alarms.models import FINDINGS, Alarm, Change, Outcome
from sunwarden.analysis.models import Closing
from sunwarden.assets.signals import mark_stale
from sunwarden.errors import InputError
from sunwarden.utils.names import clean_name, clean_text

MAX_SNOOZE = timedelta(days=366)


@transaction.atomic
def acknowledge(alarm: Alarm, author: str, note: str = "") -> None:
    """Acknowledge an alarm until its fault comes back. A second call only adds its note."""
    _lock(alarm)
    if not alarm.acknowledged_at:
        _record(alarm, Change.ACKNOWLEDGED, author, note, acknowledged_at=timezone.now())
    elif note.strip():
        comment(alarm, author, note)


@transaction.atomic
def assign(alarm: Alarm, author: str, assignee: str | None) -> None:
    _lock(alarm)
    try:
        name = "" if assignee is None else clean_name(assignee, "assignee")
    except InputError as error:
        raise InputError(str(error), field="assignee") from None
    if name != alarm.assignee:
        _record(alarm, Change.ASSIGNED, author, name, assignee=name)


@transaction.atomic
def comment(alarm: Alarm, author: str, text: str) -> None:
    _lock(alarm)
    if not clean_text(text, "text"):
        raise InputError("The comment is empty.", field="text")
    _record(alarm, Change.COMMENTED, author, text)


@transaction.atomic
def snooze(alarm: Alarm, author: str, until: datetime | None) -> None:
    """Hold back an alarm's notifications until that time. None ends the snooze."""
    _lock(alarm)
    if until and not timedelta(0) < until - timezone.now() <= MAX_SNOOZE:
        raise InputError("A snooze must end in the future, within a year.", field="until")
    if not (until or alarm.is_snoozed):
        return
    text = until.astimezone(alarm.plant.zone).isoformat(timespec="minutes") if until else ""
    _record(alarm, Change.SNOOZED, author, text, snoozed_until=until)


@transaction.atomic
def close(
    alarm: Alarm,
    author: str,
    cause: str,
    outcome: Outcome = Outcome.REPAIRED,
    occurrence: int | None = None,
    **findings: object,
) -> None:
    """End an alarm, record the cause of one that has cleared, or correct its closing.

    With `occurrence`, it is refused unless that is the latest one and is not closed yet.
    """
    _lock(alarm)
    if occurrence is not None:
        _require_unclosed(alarm, occurrence)
    if not (cause := clean_text(cause, "cause")):
        raise InputError("Say what the cause was.", field="cause")
    now = timezone.now().replace(microsecond=0)
    if not alarm.is_over:
        accepted = outcome is Outcome.ACCEPTED
        Closing.objects.create(
            plant=alarm.plant,
            equipment=alarm.equipment,
            kind=alarm.kind,
            pattern=alarm.evidence["pattern"],
            time=now,
            accepted=accepted,
        )
        mark_stale(alarm.plant, now.astimezone(alarm.plant.zone).date())
    closed_at = alarm.closed_at or now
    ended_at = alarm.ended_at or max(closed_at, alarm.started_at)
    fields = {"closed_at": closed_at, "ended_at": ended_at, "cause": cause, "outcome": outcome}
    if alarm.outcome and not alarm.closed_at:
        earlier = [*alarm.earlier_closings, {name: getattr(alarm, name) for name in FINDINGS}]
        findings = FINDINGS | {"earlier_closings": earlier} | findings
    _record(alarm, Change.CLOSED, author, cause, **findings | fields, snoozed_until=None)


def _require_unclosed(alarm: Alarm, occurrence: int) -> None:
    if alarm.closed_at:
        who = alarm.events.filter(change=Change.CLOSED).latest("position").author
        raise InputError(f"{who} has closed it already: {alarm.cause}", field="occurrence")
    if occurrence != alarm.occurrences:
        raise InputError(
            "The fault has come back since you looked. Check that it is mended, and try again.",
            field="occurrence",
        )


def _lock(alarm: Alarm) -> None:
    event_log.lock_event_log(alarm.organization_id)
    alarm.refresh_from_db()


def _record(alarm: Alarm, change: Change, author: str, text: str, **fields: object) -> None:
    text = clean_text(text, "text")
    for name, value in fields.items():
        setattr(alarm, name, value)
    alarm.save(update_fields=list(fields))
    event_log.record(alarm, change, author, text)
    event_log.announce_on_commit(alarm.organization_id)
