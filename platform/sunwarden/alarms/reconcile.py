"""Opens, revises and clears a plant's alarms to match its episodes. Each keeps its id."""

from collections import defaultdict
from dataclasses import asdict
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Q

from sunwarden.alarms import event_log, upgrades
from sunwarden.alarms.evidence import evidence_of
from sunwarden.alarms.grouping import RETURNS_WITHIN, Fault, group_into_faults, lost_kwh
from sunwarden.alarms.models import Alarm, Change
from sunwarden.alarms.severity import severity_of
from sunwarden.alarms.summaries import describe
from sunwarden.analysis.models import Episode
from sunwarden.analysis.upgrades import Upgrade
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs
from sunwarden_kernels.glossary import AlarmKind

# An episode that was settled on a day may have ended weeks of readings earlier.
SETTLING = timedelta(days=60)
_FOREVER = datetime.max.replace(tzinfo=UTC)


def reconcile(layout: Layout, since: date, upgrade: Upgrade | None = None) -> None:
    """Update the alarms of the equipment that has had a fault since about the day `since`."""
    plant = layout.plant
    cutoff = datetime.combine(max(since, date.min + 2 * SETTLING), time(), UTC) - SETTLING
    episodes = plant.episodes.filter(Q(settled_on__gte=since) | Q(settled_on=None))
    alarms = plant.alarms.filter(Q(ended_at__gte=cutoff) | Q(ended_at=None), withdrawn=False)
    touched = {id for rows in (episodes, alarms) for (id,) in rows.values_list("equipment_id")}
    if touched:
        _reconcile(layout, Q(equipment__in=touched & layout.rows.keys()), upgrade)


def reconcile_kind(plant: Plant, kind: AlarmKind, upgrade: Upgrade | None = None) -> None:
    """Update the alarms of a kind that detection does not find, without waiting for it."""
    _reconcile(Layout(plant), Q(plant=plant, kind=kind), upgrade)


def _reconcile(layout: Layout, condition: Q, upgrade: Upgrade | None) -> None:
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
    confirmed, disproved = [], []
    for key in sorted({*episodes, *alarms}):
        faults = group_into_faults(episodes[key])
        matches = _match(faults, alarms[key], worked_on)
        for place, fault in enumerate(faults):
            alarm = matches.get(place) or Alarm(plant=plant, equipment_id=key[0], kind=key[1])
            _update(alarm, _alarm_fields(fault, layout, tariffs), upgrade)
            confirmed.append(alarm)
        disproved += [a for a in alarms[key] if a not in matches.values() and not a.withdrawn]
    for alarm in disproved:
        if alarm.id in worked_on:
            upgrades.keep(alarm)
            continue
        successor = _successor(alarm, confirmed, layout)
        _update(alarm, {"withdrawn": True, "replaced_by": successor}, upgrade)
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
            and _is_alike(alarm, other.evidence["pattern"])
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


def _is_alike(alarm: Alarm, pattern: str) -> bool:
    """An arc and an insulation fault are of one kind, but are never one alarm."""
    return alarm.kind != AlarmKind.DEVICE_EVENT or alarm.evidence["pattern"] == pattern


def _match(faults: list[Fault], alarms: list[Alarm], preferred: set[UUID]) -> dict[int, Alarm]:
    """Pair each fault with an alarm that overlaps it, those with the nearest starts first."""
    pairs = [
        (abs(alarm.started_at - fault.episodes[0].started_at), alarm.withdrawn, place, number)
        for place, fault in enumerate(faults)
        for number, alarm in enumerate(alarms)
        if _overlap(alarm, fault.episodes[0].started_at, fault.ended_at)
        and _is_alike(alarm, fault.main.pattern)
    ]
    matches: dict[int, Alarm] = {}
    for _, _, place, number in sorted(pairs, key=lambda p: (alarms[p[3]].id not in preferred, p)):
        if place not in matches and alarms[number] not in matches.values():
            matches[place] = alarms[number]
    return matches


def _alarm_fields(fault: Fault, layout: Layout, tariffs: Tariffs) -> dict[str, Any]:
    by_day, evidence = fault.lost_kwh_by_day(), evidence_of(fault, layout)
    return {
        "severity": severity_of(fault, layout).value,
        "started_at": fault.episodes[0].started_at,
        "detected_at": fault.episodes[0].detected_at,
        "ended_at": fault.ended_at,
        "lost_kwh": _rounded(sum(by_day.values()) if by_day else None, 3),
        "lost_money": _rounded(tariffs.value(by_day) if by_day else None, 4),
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


def _update(alarm: Alarm, fields: dict[str, Any], upgrade: Upgrade | None) -> None:
    came_back = _came_back(alarm, fields) and not upgrades.was_answered(alarm, fields, upgrade)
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
    differing = {name for name, value in fields.items() if getattr(alarm, name) != value}
    if not differing:
        return
    changes = _changes(alarm, fields, differing, came_back)
    for name in differing:
        setattr(alarm, name, fields[name])
    alarm.save(update_fields=None if alarm._state.adding else differing)
    for change in changes:
        event_log.record(alarm, change, is_quiet=upgrades.is_quiet(alarm, change, upgrade))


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


def _changes(
    alarm: Alarm, fields: dict[str, Any], differing: set[str], came_back: bool
) -> list[Change]:
    """Return the events to log. An open alarm's loss grows with every reading, which is none."""
    if fields["withdrawn"]:
        return [Change.WITHDRAWN]
    cleared = [Change.CLEARED] if fields["ended_at"] else []
    if alarm._state.adding or alarm.withdrawn:
        return [Change.OPENED, *cleared]
    if came_back or (alarm.ended_at and not cleared):
        return [Change.REOPENED, *cleared]
    if alarm.ended_at is None and cleared:
        return cleared
    settled = alarm.ended_at and not alarm.closed_at
    is_revised = settled or differing & {"severity", "started_at", "detected_at"}
    return [Change.REVISED] if is_revised else []
