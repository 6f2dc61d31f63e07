"""Opens, revises and clears a plant's alarms to match its episodes. Each keeps its id."""

from collections import defaultdict
from dataclasses import asdict
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Q

from sunwarden.alarms import event_log, upgrades
from sunwarden.alarms.evidence import evidence_of
from sunwarden.alarms.fault_types import describe
from sunwarden.alarms.grouping import (
    KWH_DECIMALS,
    MONEY_DECIMALS,
    RETURNS_WITHIN,
    Fault,
    group_into_faults,
    lost_kwh,
    rounded,
)
from sunwarden.alarms.growth import grow_losses
from sunwarden.alarms.incidents import log_revisions, update_incidents
from sunwarden.alarms.models import Alarm
from sunwarden.alarms.revisions import FOREVER, revise, save_revisions
from sunwarden.alarms.severity import awaits_daylight, least_severity
from sunwarden.analysis.episodes import EpisodeChanges
from sunwarden.analysis.models import Episode
from sunwarden.analysis.upgrades import Upgrade
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs
from sunwarden_kernels.glossary import AlarmKind

# An episode that was settled on a day may have ended weeks of readings earlier.
SETTLING = timedelta(days=60)


def reconcile(
    layout: Layout,
    since: date,
    upgrade: Upgrade | None = None,
    changes: EpisodeChanges | None = None,
) -> None:
    """Update the alarms of the equipment that has had a fault since about the day `since`.

    With `changes`, it leaves alone what they do not bear on.
    """
    if changes and since != date.min and not upgrade and _follow(layout, changes):
        return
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


def _follow(layout: Layout, changes: EpisodeChanges) -> bool:
    """Apply the changes of the episodes, and tell whether that was enough."""
    touched = set(changes.equipment)
    if changes.has_open:
        event_log.lock_event_log(layout.plant.organization_id)
        touched |= grow_losses(layout, changes.grown)
    return not touched or _reconcile(layout, Q(equipment__in=touched), None, may_withdraw=False)


def _reconcile(
    layout: Layout,
    condition: Q,
    upgrade: Upgrade | None,
    regroup: bool = False,
    may_withdraw: bool = True,
) -> bool:
    """Update the alarms that meet the condition, and tell whether it did.

    Without `may_withdraw`, it does nothing if an alarm is disproved: another piece of equipment may
    have its successor.
    """
    plant = layout.plant
    event_log.lock_event_log(plant.organization_id)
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
            revisions.append(revise(alarm, _alarm_fields(fault, layout, tariffs), upgrade))
        disproved += [a for a in alarms[key] if a not in matches.values() and not a.withdrawn]
    if disproved and not may_withdraw:
        return False
    confirmed = _Successors([revision.alarm for revision in revisions] if disproved else [], layout)
    has_kept = False
    for alarm in sorted(disproved, key=lambda alarm: alarm.created_at):
        if alarm.id in worked_on:
            upgrades.keep(alarm)
            has_kept = True
            continue
        if successor := confirmed.of(alarm):
            successor.incident_id = successor.incident_id or alarm.incident_id
        revisions.append(revise(alarm, {"withdrawn": True, "replaced_by": successor}, upgrade))
    regroup = regroup or has_kept or any(revision.bears_on_cause for revision in revisions)
    ongoing = {revision.alarm.id for revision in revisions if revision.was_ongoing}
    revised = [revision.alarm for revision in revisions]
    others = update_incidents(plant, revised, ongoing, layout if regroup else None)
    has_logged = save_revisions(revisions, upgrade)
    log_revisions(plant, others, upgrade)
    if has_logged or has_kept or others:
        event_log.announce_on_commit(plant.organization_id)
    return True


class _Successors:
    """Finds the confirmed alarm that tells of a disproved one's fault."""

    def __init__(self, confirmed: list[Alarm], layout: Layout) -> None:
        self._confirmed, self._rows, self._devices = confirmed, layout.rows, layout.on(date.max)
        # By a device's row, the places in `confirmed` of its alarms, and of those at or below it.
        self._own, self._below = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
        for place, alarm in enumerate(confirmed):
            self._own[row := self._rows[alarm.equipment_id]].add(place)
            for above in self._devices.line_of(row):
                self._below[above].add(place)

    def of(self, alarm: Alarm) -> Alarm | None:
        """An alarm for the same hours, of the same equipment or of one above or below it."""
        row, is_logged = self._rows[alarm.equipment_id], alarm.kind == AlarmKind.DEVICE_EVENT
        places = self._below[row].union(*(self._own[each] for each in self._devices.line_of(row)))
        related = (
            other
            for other in (self._confirmed[place] for place in sorted(places))
            # An event in a log and a fault in the readings never stand for each other.
            if (other.kind == AlarmKind.DEVICE_EVENT) == is_logged
            and _is_alike(alarm, other.evidence["pattern"], other.evidence.get("rule"))
            and _overlap(alarm, other.started_at, other.ended_at)
        )
        return min(
            related,
            key=lambda other: (other.kind != alarm.kind, other.equipment_id != alarm.equipment_id),
            default=None,
        )


def _overlap(alarm: Alarm, start: datetime, end: datetime | None) -> bool:
    last = alarm.ended_at or FOREVER
    if alarm.withdrawn and not alarm.ended_at:
        last = alarm.each_period()[-1].detected_at + RETURNS_WITHIN
    return alarm.started_at <= (end or FOREVER) and start <= last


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
    is_first = len(fault.episodes) == 1 and fault.ended_at is None
    return {
        "severity": least_severity(fault).value,
        "awaits_daylight": awaits_daylight(fault, layout),
        "started_at": fault.episodes[0].started_at,
        "detected_at": fault.episodes[0].detected_at,
        "ended_at": fault.ended_at,
        "lost_kwh": rounded(sum(by_day.values()) if by_day else None, KWH_DECIMALS),
        "lost_money": rounded(fault.lost_money(tariffs), MONEY_DECIMALS),
        "summary": describe(fault, evidence, layout),
        "evidence": asdict(evidence),
        "periods": [
            {
                "started_at": episode.started_at.isoformat(),
                "detected_at": episode.detected_at.isoformat(),
                "ended_at": episode.ended_at and episode.ended_at.isoformat(),
            }
            | ({} if is_first else {"lost_kwh": rounded(lost_kwh(episode), KWH_DECIMALS)})
            for episode in fault.episodes
        ],
        "withdrawn": False,
        "replaced_by": None,
    }
