"""Brings a plant's alarms into line with its episodes. An alarm keeps its id through revisions."""

from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Q

from sunwarden.alarms.grouping import Fault, group_into_faults, lost_kwh
from sunwarden.alarms.models import Alarm, AlarmEvent, Change
from sunwarden.alarms.sentences import describe
from sunwarden.alarms.severity import severity_of
from sunwarden.analysis.models import Episode
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs

# An episode that was settled on a day may have ended weeks of readings earlier.
SETTLING = timedelta(days=60)
_FOREVER = datetime.max.replace(tzinfo=UTC)


def reconcile(plant: Plant, since: date) -> None:
    """Look only at the equipment that has had a fault lately, as seen from the day `since`."""
    lately = datetime.combine(max(since, date.min + 2 * SETTLING), time(), UTC) - SETTLING
    touched = {
        *plant.episodes.filter(Q(settled_on__gte=since) | Q(settled_on=None)).values_list(
            "equipment_id", flat=True
        ),
        *plant.alarms.filter(
            Q(ended_at__gte=lately) | Q(ended_at=None), withdrawn=False
        ).values_list("equipment_id", flat=True),
    }
    if not touched:
        return
    episodes: defaultdict[tuple[UUID, str], list[Episode]] = defaultdict(list)
    alarms: defaultdict[tuple[UUID, str], list[Alarm]] = defaultdict(list)
    for episode in Episode.objects.filter(equipment__in=touched):
        episodes[episode.equipment_id, episode.kind].append(episode)
    for alarm in Alarm.objects.filter(equipment__in=touched).order_by("created_at", "started_at"):
        alarms[alarm.equipment_id, alarm.kind].append(alarm)
    layout, tariffs = Layout(plant), Tariffs(plant)
    for key in sorted({*episodes, *alarms}):
        faults = group_into_faults(episodes[key])
        matches = _match(faults, alarms[key])
        for place, fault in enumerate(faults):
            alarm = matches.get(place) or Alarm(plant=plant, equipment_id=key[0], kind=key[1])
            _update(alarm, _figures(fault, layout, tariffs))
        for alarm in alarms[key]:
            if alarm not in matches.values():
                _update(alarm, {"withdrawn": True})


def _match(faults: list[Fault], alarms: list[Alarm]) -> dict[int, Alarm]:
    """Pair each fault with an alarm that overlaps it, those with the nearest starts first."""
    pairs = [
        (abs(alarm.started_at - fault.episodes[0].started_at), alarm.withdrawn, place, number)
        for place, fault in enumerate(faults)
        for number, alarm in enumerate(alarms)
        if alarm.started_at <= (fault.ended_at or _FOREVER)
        and fault.episodes[0].started_at <= (alarm.ended_at or _FOREVER)
    ]
    matches: dict[int, Alarm] = {}
    for _, _, place, number in sorted(pairs):
        if place not in matches and alarms[number] not in matches.values():
            matches[place] = alarms[number]
    return matches


def _figures(fault: Fault, layout: Layout, tariffs: Tariffs) -> dict[str, Any]:
    by_day = fault.lost_kwh_by_day()
    return {
        "severity": severity_of(fault, layout).value,
        "started_at": fault.episodes[0].started_at,
        "detected_at": fault.episodes[0].detected_at,
        "ended_at": fault.ended_at,
        "lost_kwh": _rounded(sum(by_day.values()) if by_day else None, 3),
        "lost_money": _rounded(tariffs.value(by_day) if by_day else None, 4),
        "summary": describe(fault, layout),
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
    }


def _rounded(figure: float | None, decimals: int) -> float | None:
    return None if figure is None else round(figure, decimals)


def _update(alarm: Alarm, figures: dict[str, Any]) -> None:
    differing = {name for name, value in figures.items() if getattr(alarm, name) != value}
    if not differing:
        return
    changes = _changes(alarm, figures, differing)
    for name in differing:
        setattr(alarm, name, figures[name])
    alarm.save(update_fields=None if alarm._state.adding else differing)
    for change in changes:
        AlarmEvent.objects.create(
            alarm=alarm, change=change, severity=alarm.severity, summary=alarm.summary
        )


def _changes(alarm: Alarm, figures: dict[str, Any], differing: set[str]) -> list[Change]:
    """The loss of an open alarm grows with every reading, which is no event."""
    if figures["withdrawn"]:
        return [Change.WITHDRAWN]
    cleared = [Change.CLEARED] if figures["ended_at"] else []
    if alarm._state.adding or alarm.withdrawn:
        return [Change.OPENED, *cleared]
    came_back = len(figures["periods"]) > alarm.occurrences and "ended_at" in differing
    if came_back or (alarm.ended_at and not cleared):
        return [Change.REOPENED, *cleared]
    if alarm.ended_at is None and cleared:
        return cleared
    revised = alarm.ended_at or differing & {"severity", "started_at", "detected_at"}
    return [Change.REVISED] if revised else []
