"""Opens, revises and clears a plant's alarms to match its episodes. Each keeps its id."""

from collections import defaultdict
from copy import copy
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Q

from sunwarden.alarms import event_log, upgrades
from sunwarden.alarms.evidence import evidence_of
from sunwarden.alarms.fault_types import describe
from sunwarden.alarms.grouping import RETURNS_WITHIN, Fault, group_into_faults, lost_kwh
from sunwarden.alarms.incidents import is_news, log_revisions, update_incidents
from sunwarden.alarms.models import Alarm, Change
from sunwarden.alarms.severity import awaits_daylight, least_severity
from sunwarden.analysis.models import Episode
from sunwarden.analysis.upgrades import Upgrade
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs
from sunwarden_kernels.glossary import AlarmKind

# An episode that was settled on a day may have ended weeks of readings earlier.
SETTLING = timedelta(days=60)
_FOREVER = datetime.max.replace(tzinfo=UTC)
_COLUMNS = [field.attname for field in Alarm._meta.concrete_fields]


def reconcile(layout: Layout, since: date, upgrade: Upgrade | None = None) -> None:
    """Update the alarms of the equipment that has had a fault since about the day `since`."""
    plant = layout.plant
    cutoff = datetime.combine(max(since, date.min + 2 * SETTLING), time(), UTC) - SETTLING
    episodes = plant.episodes.filter(Q(settled_on__gte=since) | Q(settled_on=None))
    alarms = plant.alarms.filter(Q(ended_at__gte=cutoff) | Q(ended_at=None), withdrawn=False)
    touched = {id for rows in (episodes, alarms) for (id,) in rows.values_list("equipment_id")}
    if touched:
        condition = Q(equipment__in=touched & layout.rows.keys())
        _reconcile(layout, condition, upgrade, regroup=since == date.min)


def reconcile_kind(plant: Plant, kind: AlarmKind, upgrade: Upgrade | None = None) -> None:
    """Update the alarms of a kind that detection does not find, without waiting for it."""
    _reconcile(Layout(plant), Q(plant=plant, kind=kind), upgrade)


def _reconcile(
    layout: Layout, condition: Q, upgrade: Upgrade | None, regroup: bool = False
) -> None:
    plant = layout.plant
    event_log.lock_event_log(plant.organization_id)
    last_position = event_log.latest_position()
    episodes: defaultdict[tuple[UUID, str], list[Episode]] = defaultdict(list)
    alarms: defaultdict[tuple[UUID, str], list[Alarm]] = defaultdict(list)
    for episode in Episode.objects.filter(condition):
        episodes[episode.equipment_id, episode.kind].append(episode)
    changeable = Alarm.objects.filter(condition, is_kept=False)
    for alarm in changeable.order_by("created_at", "started_at"):
        alarms[alarm.equipment_id, alarm.kind].append(alarm)
    tariffs = Tariffs.of(plant)
    worked_on = upgrades.worked_on([a for listed in alarms.values() for a in listed], upgrade)
    revisions, disproved = [], []
    for key in sorted({*episodes, *alarms}):
        faults = group_into_faults(episodes[key])
        matches = _match(faults, alarms[key], worked_on)
        for place, fault in enumerate(faults):
            alarm = matches.get(place) or Alarm(plant=plant, equipment_id=key[0], kind=key[1])
            revisions.append(_revise(alarm, _alarm_fields(fault, layout, tariffs), upgrade))
        disproved += [a for a in alarms[key] if a not in matches.values() and not a.withdrawn]
    confirmed = [revision.alarm for revision in revisions]
    for alarm in sorted(disproved, key=lambda alarm: alarm.created_at):
        if alarm.id in worked_on:
            upgrades.keep(alarm)
            regroup = True
            continue
        if successor := _successor(alarm, confirmed, layout):
            successor.incident_id = successor.incident_id or alarm.incident_id
        revisions.append(_revise(alarm, {"withdrawn": True, "replaced_by": successor}, upgrade))
    regroup = regroup or any(revision.bears_on_cause for revision in revisions)
    ongoing = {revision.alarm.id for revision in revisions if revision.was_ongoing}
    revised = [revision.alarm for revision in revisions]
    others = update_incidents(plant, revised, ongoing, layout if regroup else None)
    for revision in revisions:
        revision.save(upgrade)
    log_revisions(plant, others, upgrade)
    if event_log.latest_position() > last_position:
        event_log.announce_on_commit(plant.organization_id)


def _successor(alarm: Alarm, confirmed: list[Alarm], layout: Layout) -> Alarm | None:
    """An alarm for the same hours, of the same equipment or of one above or below it."""
    devices, row = layout.on(date.max), layout.rows[alarm.equipment_id]

    def is_related(other: Alarm) -> bool:
        place = layout.rows[other.equipment_id]
        related = place in devices.line_of(row) or row in devices.line_of(place)
        # An event in a log and a fault in the readings never stand for each other.
        related &= (other.kind == AlarmKind.DEVICE_EVENT) == (alarm.kind == AlarmKind.DEVICE_EVENT)
        return (
            related
            and _is_alike(alarm, other.evidence["pattern"], other.evidence.get("rule"))
            and _overlap(alarm, other.started_at, other.ended_at)
        )

    return min(
        filter(is_related, confirmed),
        key=lambda other: (other.kind != alarm.kind, other.equipment_id != alarm.equipment_id),
        default=None,
    )


def _overlap(alarm: Alarm, start: datetime, end: datetime | None) -> bool:
    last = alarm.ended_at or _FOREVER
    if alarm.withdrawn and not alarm.ended_at:
        last = alarm.each_period()[-1].detected_at + RETURNS_WITHIN
    return alarm.started_at <= (end or _FOREVER) and start <= last


def _is_alike(alarm: Alarm, pattern: str, rule: str | None) -> bool:
    """Two rules, or an arc and an insulation fault, are of one kind but never one alarm."""
    if alarm.evidence.get("rule") != rule:
        return False
    return alarm.kind != AlarmKind.DEVICE_EVENT or alarm.evidence["pattern"] == pattern


def _match(faults: list[Fault], alarms: list[Alarm], preferred: set[UUID]) -> dict[int, Alarm]:
    """Pair each fault with an alarm that overlaps it, those with the nearest starts first."""
    pairs = [
        (abs(alarm.started_at - fault.episodes[0].started_at), alarm.withdrawn, place, number)
        for place, fault in enumerate(faults)
        for number, alarm in enumerate(alarms)
        if _overlap(alarm, fault.episodes[0].started_at, fault.ended_at)
        and _is_alike(alarm, fault.main.pattern, fault.main.details.get("rule"))
    ]
    matches: dict[int, Alarm] = {}
    for _, _, place, number in sorted(pairs, key=lambda p: (alarms[p[3]].id not in preferred, p)):
        if place not in matches and alarms[number] not in matches.values():
            matches[place] = alarms[number]
    return matches


def _alarm_fields(fault: Fault, layout: Layout, tariffs: Tariffs) -> dict[str, Any]:
    by_day, evidence = fault.lost_kwh_by_day(), evidence_of(fault, layout)
    return {
        "severity": least_severity(fault).value,
        "awaits_daylight": awaits_daylight(fault, layout),
        "started_at": fault.episodes[0].started_at,
        "detected_at": fault.episodes[0].detected_at,
        "ended_at": fault.ended_at,
        "lost_kwh": _rounded(sum(by_day.values()) if by_day else None, 3),
        "lost_money": _rounded(fault.lost_money(tariffs), 4),
        "summary": describe(fault, evidence, layout),
        "evidence": asdict(evidence),
        "periods": [
            {
                "started_at": episode.started_at.isoformat(),
                "detected_at": episode.detected_at.isoformat(),
                "ended_at": episode.ended_at and episode.ended_at.isoformat(),
                "lost_kwh": _rounded(lost_kwh(episode), 3),
            }
            for episode in fault.episodes
        ],
        "withdrawn": False,
        "replaced_by": None,
    }


def _rounded(figure: float | None, decimals: int) -> float | None:
    return None if figure is None else round(figure, decimals)


@dataclass(frozen=True)
class _Revision:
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

    def save(self, upgrade: Upgrade | None) -> None:
        alarm, before = self.alarm, self.before
        differing = {
            name for name in _COLUMNS if before and getattr(before, name) != getattr(alarm, name)
        }
        if before and not differing:
            return
        alarm.save(update_fields=differing or None)
        for change in self._changes(differing):
            event_log.record(alarm, change, is_quiet=upgrades.is_quiet(alarm, change, upgrade))

    def _changes(self, differing: set[str]) -> list[Change]:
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


def _revise(alarm: Alarm, fields: dict[str, Any], upgrade: Upgrade | None) -> _Revision:
    before = None if alarm._state.adding else copy(alarm)
    came_back = _came_back(alarm, fields) and not upgrades.was_answered(alarm, fields, upgrade)
    revision = _Revision(alarm, before, came_back)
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
            fields["ended_at"] or _FOREVER, max(alarm.closed_at, alarm.started_at)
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
