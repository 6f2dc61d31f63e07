"""Acknowledges, assigns, comments on, snoozes and closes alarms. Each action is logged.

An incident is acknowledged or closed by doing that to each of its alarms.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from sunwarden.alarms import event_log
from sunwarden.alarms.incidents import log_revisions, update_incidents
from sunwarden.alarms.models import FINDINGS, Alarm, Change, Incident, Outcome
from sunwarden.analysis.models import Closing
from sunwarden.assets.signals import mark_stale
from sunwarden.errors import InputError
from sunwarden.utils.names import clean_name, clean_text

MAX_SNOOZE = timedelta(days=366)

# Alarms, each with new values for some of its fields.
_Edits = dict[Alarm, dict[str, Any]]
# Gives the `diagnosis` of alarms that are about to be closed, by id.
Diagnoser = Callable[[Sequence[Alarm]], Mapping[UUID, object]]


@transaction.atomic
def acknowledge(alarm: Alarm, author: str, note: str = "") -> None:
    """Acknowledge an alarm until its fault comes back. A second call only adds its note."""
    _lock(alarm)
    _acknowledge([alarm], author, note)


@transaction.atomic
def acknowledge_incident(incident: Incident, author: str, note: str = "") -> Incident:
    """Acknowledge an incident's open alarms, or all if it has ended. Return it as it is now."""
    incident, alarms = _lock_incident(incident)
    _acknowledge([alarm for alarm in alarms if not alarm.is_over] or alarms, author, note)
    incident.refresh_from_db()
    return incident


def acknowledge_all(alarms: Sequence[Alarm], author: str) -> None:
    """Acknowledge alarms of one plant, which were read under the event log's lock."""
    _acknowledge(alarms, author, "")


def _acknowledge(alarms: Sequence[Alarm], author: str, note: str) -> None:
    now = timezone.now()
    if edits := {alarm: {"acknowledged_at": now} for alarm in alarms if not alarm.acknowledged_at}:
        _record(edits, Change.ACKNOWLEDGED, author, note)
    elif note.strip():
        comment(alarms[0], author, note)


@transaction.atomic
def assign(alarm: Alarm, author: str, assignee: str | None) -> None:
    _lock(alarm)
    try:
        name = "" if assignee is None else clean_name(assignee, "assignee")
    except InputError as error:
        raise InputError(str(error), field="assignee") from None
    assign_all([alarm], author, name)


def assign_all(alarms: Sequence[Alarm], author: str, name: str) -> None:
    """Assign alarms of one plant, which were read under the event log's lock."""
    if edits := {alarm: {"assignee": name} for alarm in alarms if alarm.assignee != name}:
        _record(edits, Change.ASSIGNED, author, name)


@transaction.atomic
def comment(alarm: Alarm, author: str, text: str) -> None:
    _lock(alarm)
    if not clean_text(text, "text"):
        raise InputError("The comment is empty.", field="text")
    _record({alarm: {}}, Change.COMMENTED, author, text)


@transaction.atomic
def snooze(alarm: Alarm, author: str, until: datetime | None) -> None:
    """Hold back an alarm's notifications until that time. None ends the snooze."""
    _lock(alarm)
    if until and not timedelta(0) < until - timezone.now() <= MAX_SNOOZE:
        raise InputError("A snooze must end in the future, within a year.", field="until")
    if not (until or alarm.is_snoozed):
        return
    text = until.astimezone(alarm.plant.zone).isoformat(timespec="minutes") if until else ""
    _record({alarm: {"snoozed_until": until}}, Change.SNOOZED, author, text)


@transaction.atomic
def close(
    alarm: Alarm,
    author: str,
    cause: str,
    outcome: Outcome = Outcome.REPAIRED,
    occurrence: int | None = None,
    diagnose: Diagnoser | None = None,
    **findings: Any,
) -> None:
    """End an alarm, record the cause of one that has cleared, or correct its closing.

    With `occurrence`, it is refused unless that is the latest one and is not closed yet.
    """
    _lock(alarm)
    if occurrence is not None:
        _require_unclosed([alarm], occurrence)
    close_all({alarm: findings}, author, cause, outcome, diagnose)


@transaction.atomic
def close_incident(
    incident: Incident,
    author: str,
    cause: str,
    outcome: Outcome = Outcome.REPAIRED,
    occurrence: int | None = None,
    diagnose: Diagnoser | None = None,
    **findings: Any,
) -> Incident:
    """Close an incident's unclosed alarms, or else correct all. Return it as it is now.

    They share the repair's cost and hours equally. `occurrence` is the sum of their occurrences.
    """
    incident, alarms = _lock_incident(incident)
    if occurrence is not None:
        _require_unclosed(alarms, occurrence)
    alarms = [alarm for alarm in alarms if not alarm.closed_at] or alarms
    for name in findings.keys() & {"hours_to_fix", "repair_cost"}:
        findings[name] /= len(alarms)
    close_all(dict.fromkeys(alarms, findings), author, cause, outcome, diagnose)
    incident.refresh_from_db()
    return incident


def close_all(
    findings: _Edits,
    author: str,
    cause: str,
    outcome: Outcome = Outcome.REPAIRED,
    diagnose: Diagnoser | None = None,
) -> None:
    """Close alarms of one plant, which were read under the event log's lock."""
    alarms = list(findings)
    if not (cause := clean_text(cause, "cause")):
        raise InputError("Say what the cause was.", field="cause")
    now, plant = timezone.now().replace(microsecond=0), alarms[0].plant
    closings = [
        Closing(
            plant=plant,
            equipment_id=alarm.equipment_id,
            kind=alarm.kind,
            pattern=alarm.evidence.get("rule") or alarm.evidence["pattern"],
            time=now,
            accepted=outcome is Outcome.ACCEPTED,
        )
        for alarm in alarms
        if not alarm.is_over
    ]
    if Closing.objects.bulk_create(closings):
        mark_stale(plant, now.astimezone(plant.zone).date())
    shared = {"cause": cause, "outcome": outcome, "snoozed_until": None}
    edits = {alarm: _closing_of(alarm, now) | shared | findings[alarm] for alarm in alarms}
    # A correction keeps the diagnosis from before anything was known.
    if diagnose and (unclosed := [alarm for alarm in alarms if not alarm.closed_at]):
        diagnoses = diagnose(unclosed)
        for alarm in unclosed:
            edits[alarm]["diagnosis"] = diagnoses.get(alarm.id)
    _record(edits, Change.CLOSED, author, cause)


def correct_closing(alarm: Alarm, place: int, findings: dict[str, Any]) -> None:
    """Correct one of an alarm's closings, counted from 0, and leave its state as it is."""
    if place < len(alarm.earlier_closings):
        alarm.earlier_closings[place] |= findings
    else:
        vars(alarm).update(findings)
    alarm.save(update_fields=["earlier_closings", *findings])


def set_closing_aside(alarm: Alarm) -> None:
    """Keep a closed alarm's findings as an earlier closing, to make room for another repair's."""
    vars(alarm).update(fields := _set_aside(alarm))
    alarm.save(update_fields=fields)


def _closing_of(alarm: Alarm, now: datetime) -> dict[str, Any]:
    """Return the times of a closing. One after the fault came back starts with no findings."""
    closed_at = alarm.closed_at or now
    times = {"closed_at": closed_at, "ended_at": alarm.ended_at or max(closed_at, alarm.started_at)}
    if not alarm.outcome or alarm.closed_at:
        return times
    return _set_aside(alarm) | times


def _set_aside(alarm: Alarm) -> dict[str, Any]:
    earlier = [*alarm.earlier_closings, {name: getattr(alarm, name) for name in FINDINGS}]
    return {**FINDINGS, "earlier_closings": earlier}


def _require_unclosed(alarms: Sequence[Alarm], occurrences: int) -> None:
    if all(alarm.closed_at for alarm in alarms):
        who = alarms[0].events.filter(change=Change.CLOSED).latest("position").author
        raise InputError(f"{who} has closed it already: {alarms[0].cause}", field="occurrence")
    if occurrences != sum(alarm.occurrences for alarm in alarms):
        what = "The fault has come back" if len(alarms) == 1 else "The incident has changed"
        raise InputError(
            f"{what} since you looked. Check that it is mended, and try again.", field="occurrence"
        )


def _lock(alarm: Alarm) -> None:
    event_log.lock_event_log(alarm.organization_id)
    alarm.refresh_from_db()


def _lock_incident(incident: Incident) -> tuple[Incident, list[Alarm]]:
    """Return the incident that this one has become, and its alarms with the main one first."""
    event_log.lock_event_log(incident.organization_id)
    incident.refresh_from_db()
    while incident.merged_into:
        incident = incident.merged_into
    if not (alarms := list(incident.alarms.filter(withdrawn=False).order_by("started_at", "id"))):
        raise InputError("All of this incident's alarms have been withdrawn.", field="id")
    return incident, sorted(alarms, key=lambda alarm: alarm.id != incident.main_alarm_id)


def _record(edits: _Edits, change: Change, author: str, text: str) -> None:
    """Change some alarms of one plant, and log it."""
    text, alarms = clean_text(text, "text"), list(edits)
    ongoing = {alarm.id for alarm in alarms if not alarm.is_over}
    for alarm, fields in edits.items():
        for name, value in fields.items():
            setattr(alarm, name, value)
    bears_on_incident = change in (Change.ACKNOWLEDGED, Change.CLOSED)
    others = update_incidents(alarms[0].plant, alarms, ongoing) if bears_on_incident else []
    for alarm, fields in edits.items():
        alarm.save(update_fields=[*fields, "severity"])
    event_log.record_all([event_log.Entry(alarm, change) for alarm in alarms], author, text)
    log_revisions(alarms[0].plant, others)
    event_log.announce_on_commit(alarms[0].organization_id)
