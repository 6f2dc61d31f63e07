"""Gives alarms new fields, and stores them with the events that the changes amount to."""

from copy import copy
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sunwarden.alarms import event_log, upgrades
from sunwarden.alarms.incidents import is_news
from sunwarden.alarms.models import Alarm, Change
from sunwarden.analysis.upgrades import Upgrade

FOREVER = datetime.max.replace(tzinfo=UTC)
_COLUMNS = [field.attname for field in Alarm._meta.concrete_fields]


@dataclass(frozen=True)
class Revision:
    """An alarm that has been changed and not yet saved, with a copy of it as it was."""

    alarm: Alarm
    # None for a new one.
    before: Alarm | None
    came_back: bool

    @property
    def was_ongoing(self) -> bool:
        return bool(self.before and not self.before.is_over and not self.came_back)

    @property
    def bears_on_cause(self) -> bool:
        """Tell whether incidents may change. A loss that only grows, as on most pushes, cannot."""

        def facts(alarm: Alarm) -> tuple[object, ...]:
            times = [(period["started_at"], period["ended_at"]) for period in alarm.periods]
            nature = alarm.evidence["pattern"], round(alarm.depth, 2)
            return alarm.withdrawn, alarm.ended_at, times, nature

        return not self.before or facts(self.before) != facts(self.alarm)

    def differing(self) -> set[str]:
        """Return the columns that have changed. Those of a new alarm all have."""
        new, old = vars(self.alarm), self.before and vars(self.before)
        return {name for name in _COLUMNS if not old or old[name] != new[name]}

    def changes(self, differing: set[str]) -> list[Change]:
        """Return the events to log. An open alarm's loss grows with each reading, which is none."""
        alarm, before = self.alarm, self.before
        if alarm.withdrawn:
            return [Change.WITHDRAWN]
        cleared = [Change.CLEARED] if alarm.ended_at else []
        if not before or before.withdrawn:
            return [Change.OPENED, *cleared]
        if self.came_back or (before.ended_at and not cleared):
            return [Change.REOPENED, *cleared]
        if before.ended_at is None and cleared:
            return cleared
        settled = before.ended_at and not before.closed_at
        own = differing - {"severity", "incident_id"}
        is_revised = own if settled else own & {"started_at", "detected_at"}
        follows = own != differing and is_news(alarm, "incident_id" in differing)
        return [Change.REVISED] if is_revised or follows else []


def revise(alarm: Alarm, fields: dict[str, Any], upgrade: Upgrade | None) -> Revision:
    before = None if alarm._state.adding else copy(alarm)
    came_back = _came_back(alarm, fields) and not upgrades.was_answered(alarm, fields, upgrade)
    revision = Revision(alarm, before, came_back)
    if revision.was_ongoing and not alarm.awaits_daylight:
        # It has had its rank, perhaps from an older release. A second rise would page anew.
        fields["awaits_daylight"] = False
    if came_back:
        fields |= {"acknowledged_at": None, "closed_at": None}
        # A snooze quietens a fault that comes and goes, but never the news that a repair failed.
        if alarm.closed_at:
            fields["snoozed_until"] = None
    elif alarm.withdrawn and fields.get("started_at", alarm.started_at) != alarm.started_at:
        # What people did about the fault that was withdrawn does not hold for this one.
        fields |= dict.fromkeys(("acknowledged_at", "closed_at", "snoozed_until"))
    elif alarm.closed_at and not fields["withdrawn"]:
        fields["ended_at"] = min(
            fields["ended_at"] or FOREVER, max(alarm.closed_at, alarm.started_at)
        )
    for name, value in fields.items():
        setattr(alarm, name, value)
    return revision


def _came_back(alarm: Alarm, fields: dict[str, Any]) -> bool:
    """Tell whether there is an occurrence after the last that people were told of."""
    if alarm._state.adding or fields["withdrawn"] or len(fields["periods"]) < 2:
        return False
    last_known = alarm.each_period()[-1]
    before, latest = fields["periods"][-2:]
    return datetime.fromisoformat(latest["started_at"]) > last_known.detected_at and (
        len(fields["periods"]) > alarm.occurrences
        or datetime.fromisoformat(before["detected_at"]) >= last_known.detected_at
    )


def save_revisions(revisions: list[Revision], upgrade: Upgrade | None) -> bool:
    """Store the alarms that are new or have changed. Tell whether that has logged any event."""
    changed = [(each, differing) for each in revisions if (differing := each.differing())]
    entries = [
        event_log.Entry(each.alarm, change, upgrades.is_quiet(each.alarm, change, upgrade))
        for each, differing in changed
        for change in each.changes(differing)
    ]
    if columns := {name for _, differing in changed for name in differing} - {"id", "created_at"}:
        Alarm.objects.bulk_create(
            [each.alarm for each, _ in changed],
            update_conflicts=True,
            unique_fields=["id"],
            update_fields=sorted(columns),
        )
    event_log.record_all(entries)
    return bool(entries)
