"""Keeps an upgrade of the detector from paging anyone, and from withdrawing people's work."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sunwarden.alarms import event_log
from sunwarden.alarms.models import Alarm, Change
from sunwarden.alarms.queries import trails_of
from sunwarden.analysis.upgrades import RECALCULATED, Upgrade
from sunwarden_kernels.glossary import AlarmKind

DISPROVED = "Since an upgrade, the analysis no longer finds this fault."


def is_quiet(alarm: Alarm, change: Change, upgrade: Upgrade | None) -> bool:
    """Tell whether a change may be the upgrade's doing, so that nobody is to hear of it."""
    if upgrade is None:
        return False
    if change in event_log.BEGINNINGS:
        # A log may come late, and no detector has a say in an arc.
        if alarm.kind == AlarmKind.DEVICE_EVENT:
            return upgrade == RECALCULATED
        return alarm.each_period()[-1].detected_at <= upgrade.read_until
    if change == Change.CLEARED:
        return alarm.ended_at is not None and alarm.ended_at <= upgrade.read_until
    beginning = alarm.events.filter(change__in=event_log.BEGINNINGS).order_by("position").last()
    return (
        beginning is None
        or beginning.created_at < upgrade.began_at
        or alarm.each_period()[-1].detected_at <= upgrade.read_until
    )


def worked_on(alarms: list[Alarm], upgrade: Upgrade | None) -> set[UUID]:
    """Return the ids of the alarms from before the upgrade on which people have acted."""
    if upgrade is None:
        return set()
    older = [a for a in alarms if not a.withdrawn and a.created_at < upgrade.began_at]
    return {id for id, trail in trails_of(older).items() if any(event.author for event in trail)}


def was_answered(alarm: Alarm, fields: dict[str, Any], upgrade: Upgrade | None) -> bool:
    """Tell whether an occurrence that only the new detector finds came before people's answer."""
    answered_at = alarm.closed_at or alarm.acknowledged_at
    if not (upgrade and answered_at):
        return False
    detected_at = datetime.fromisoformat(fields["periods"][-1]["detected_at"])
    return detected_at <= min(answered_at, upgrade.read_until)


def keep(alarm: Alarm) -> None:
    """Keep an alarm that the new detector does not raise. If it is open, it ends."""
    alarm.is_kept = True
    if alarm.ended_at is None:
        detected_at = alarm.each_period()[-1].detected_at
        last_reading_at = alarm.plant.analysis_status.last_reading_at
        alarm.ended_at = max(last_reading_at or detected_at, detected_at)
        alarm.periods[-1]["ended_at"] = alarm.ended_at.isoformat()
        event_log.record(alarm, Change.CLEARED, text=DISPROVED, is_quiet=True)
    alarm.save(update_fields=["is_kept", "ended_at", "periods"])
