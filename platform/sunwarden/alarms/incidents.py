"""Puts a plant's alarms into incidents, and keeps the incidents' ids, figures and severities."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from statistics import median_high
from typing import Any
from uuid import UUID, uuid4

from django.db.models import Min, prefetch_related_objects

from sunwarden.alarms import event_log, upgrades
from sunwarden.alarms.models import Alarm, Change, Incident, rank
from sunwarden.alarms.severity import rank_by_energy
from sunwarden.alarms.totals import Totals, by_incident
from sunwarden.analysis.models import AnalysisStatus
from sunwarden.analysis.seasons import Seasons
from sunwarden.analysis.upgrades import Upgrade, pending_upgrade
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment, Plant
from sunwarden_kernels.detection.episodes import Pattern
from sunwarden_kernels.detection.incidents.causes import group_by_cause
from sunwarden_kernels.detection.incidents.facts import AlarmFacts, Period
from sunwarden_kernels.glossary import HOUR, AlarmKind, Quantity

# In seconds, for a plant whose readings have not yet shown a step.
USUAL_STEP = HOUR // 4
# In kWh a day, more than any plant can lose: a logged hazard leads the others of its severity.
HAZARD_RANKING = 1e12


class Ranker:
    """Ranks a plant's incidents, by its average day and the time of its last reading."""

    def __init__(self, plant: Plant) -> None:
        status = AnalysisStatus.objects.filter(plant=plant)
        stored = status.values_list("seasons", "last_reading_at").first()
        seasons, self._now = stored or (None, None)
        self._day_kwh = Seasons(**seasons).annual_kwh / 365 if seasons else None

    def rank(self, alarms: list[Alarm]) -> Totals:
        """Set the severities of an incident's alarms, and add them up."""
        rank_by_energy([alarm for alarm in alarms if not alarm.withdrawn], self._day_kwh, self._now)
        return Totals(alarms)

    def ranking_kwh(self, totals: Totals) -> float:
        if not totals.open:
            return round(totals.lost_kwh or 0, 3)
        if totals.main.kind == AlarmKind.DEVICE_EVENT:
            return HAZARD_RANKING
        return round((totals.lost_share or 0) * (self._day_kwh or 0), 3)


def update_incidents(
    plant: Plant,
    alarms: Sequence[Alarm],
    ongoing: Collection[UUID],
    regroup_by: Layout | None = None,
) -> list[Alarm]:
    """Bring incidents up to date with `alarms`, which have been changed and not yet saved.

    It sets their incidents and severities, which the caller must save. It saves the other alarms
    that it thereby revises, and returns those whose revision the caller must log.

    `ongoing` has the ids of those of `alarms` that were open, and whose fault has not begun anew.
    With `regroup_by`, it decides afresh which of all the plant's alarms have one cause.
    """
    stored = plant.incidents.all()
    others = plant.alarms.exclude(id__in=[alarm.id for alarm in alarms])
    if not regroup_by:
        ids = {alarm.incident_id for alarm in alarms}
        stored, others = stored.filter(id__in=ids), others.filter(incident__in=ids)
    incidents, before = stored.in_bulk(), {a: (a.incident_id, a.severity) for a in others}
    everyone = [*alarms, *before]
    for alarm in everyone:
        alarm.plant = plant
    prefetch_related_objects(everyone, "equipment")
    ongoing = {*ongoing, *(alarm.id for alarm in before if not alarm.is_over)}
    former = {a: incidents[a.incident_id] for a in everyone if a.id in ongoing}
    if regroup_by:
        _regroup(everyone, incidents, regroup_by)
    _save_figures(plant, everyone, incidents, former)
    revised = [a for a, fields in before.items() if fields != (a.incident_id, a.severity)]
    Alarm.objects.bulk_update(revised, ["incident", "severity"], batch_size=200)
    return [alarm for alarm in revised if is_news(alarm, alarm.incident_id != before[alarm][0])]


def log_revisions(plant: Plant, alarms: Sequence[Alarm], upgrade: Upgrade | None = None) -> None:
    """Log the alarms that `update_incidents` has returned.

    Whatever first touches an outdated plant's incidents ranks its alarms by this release's rules.
    """
    if alarms and not upgrade:
        upgrade = pending_upgrade(plant)
    event_log.record_all(
        [
            event_log.Entry(
                alarm, Change.REVISED, upgrades.is_quiet(alarm, Change.REVISED, upgrade)
            )
            for alarm in alarms
        ]
    )


def is_news(alarm: Alarm, has_moved: bool) -> bool:
    """Tell whether to log that an alarm has another severity, or has moved to another incident.

    An alarm that is over follows its incident's severity quietly, and a closed one's trail is left
    as people made it.
    """
    return not alarm.is_over or (has_moved and not (alarm.closed_at or alarm.withdrawn))


def forget_equipment(item: Equipment) -> None:
    """Take the alarms of equipment that is about to be deleted out of their incidents."""
    plant, layout = item.plant, Layout(item.plant)
    event_log.lock_event_log(plant.organization_id)
    if item.id not in layout.rows:
        return
    plant.alarms.filter(equipment__in=layout.subtree(layout.rows[item.id])).delete()
    log_revisions(plant, update_incidents(plant, [], (), layout))
    plant.incidents.filter(main_alarm=None).delete()
    event_log.announce_on_commit(plant.organization_id)


def _regroup(alarms: list[Alarm], incidents: dict[UUID, Incident], layout: Layout) -> None:
    """Give each group of alarms an incident.

    Each incident goes to the group that has most of its alarms. A group that gets several keeps
    the oldest, and the others are merged into it.
    """
    groups = _groups_of([alarm for alarm in alarms if not alarm.withdrawn], layout)
    claims: dict[Incident, tuple[int, bool, int]] = {}
    for place, group in enumerate(groups):
        own = {alarm.id for alarm in group}
        for id, count in Counter(alarm.incident_id for alarm in group).items():
            if (incident := incidents.get(id)) and not incident.merged_into_id:
                claim = (count, incident.main_alarm_id in own, -place)
                claims[incident] = max(claim, claims.get(incident, claim))
    kept: dict[int, Incident] = {}
    merged: dict[UUID, UUID] = {}
    for incident in sorted(claims, key=lambda i: (i.created_at, i.started_at, i.id)):
        if (survivor := kept.setdefault(-claims[incident][2], incident)) is not incident:
            merged[incident.id] = survivor.id
            stored = Incident.objects.filter(id=incident.id)
            stored.update(merged_into=survivor, alarm_count=0)
    for alarm in alarms:
        alarm.incident_id = merged.get(alarm.incident_id, alarm.incident_id)
    for place, group in enumerate(groups):
        id = kept[place].id if place in kept else uuid4()
        for alarm in group:
            alarm.incident_id = id


def steps_of(plant: Plant) -> defaultdict[UUID, int]:
    """Return the seconds between each device's readings. One without any has the plant's usual."""
    measured = plant.channels.exclude(quantity=Quantity.PRICE)
    least = measured.values_list("equipment").annotate(Min("step_seconds"))
    steps = {id: step for id, step in least if step}
    usual_step = median_high(steps.values() or [USUAL_STEP])
    return defaultdict(lambda: usual_step, steps)


def _groups_of(alarms: list[Alarm], layout: Layout) -> list[list[Alarm]]:
    if not alarms:
        return []
    steps = steps_of(layout.plant)
    alarms = sorted(alarms, key=lambda a: (a.started_at, layout.rows[a.equipment_id], a.kind))
    facts = [
        AlarmFacts(
            layout.rows[alarm.equipment_id],
            AlarmKind(alarm.kind),
            Pattern(alarm.evidence["pattern"]),
            alarm.depth,
            _periods_of(alarm),
            steps[alarm.equipment_id],
            alarm.evidence.get("rule"),
        )
        for alarm in alarms
    ]
    day = layout.plant.today()
    groups = group_by_cause(facts, layout.on(day), layout.site(day))
    return [[alarms[place] for place in group] for group in groups]


def _periods_of(alarm: Alarm) -> list[Period]:
    """Return the periods in epoch seconds. A closing ends the last before detection does."""

    def seconds(moment: datetime) -> int:
        return int(moment.timestamp())

    return [
        Period(seconds(start), seconds(detected), seconds(end) if end else None)
        for start, detected, ended, _ in alarm.each_period()
        for end in [ended or alarm.ended_at]
    ]


def _save_figures(
    plant: Plant,
    alarms: list[Alarm],
    incidents: dict[UUID, Incident],
    former: dict[Alarm, Incident],
) -> None:
    """Rank the alarms' incidents, and store those that are new or have changed."""
    ranker, changed, fields = Ranker(plant), [], {}
    for id, members in by_incident(alarms).items():
        totals = ranker.rank(members)
        fields = _fields_of(totals) | {"ranking_kwh": ranker.ranking_kwh(totals)}
        fields["acknowledged_at"] = _acknowledged_at(totals, map(former.get, members))
        old = incidents.get(id)
        if not old or any(getattr(old, name) != value for name, value in fields.items()):
            changed.append(Incident(id=id, plant=plant, **fields))
    if changed:
        Incident.objects.bulk_create(
            changed, update_conflicts=True, unique_fields=["id"], update_fields=list(fields)
        )


def _fields_of(totals: Totals) -> dict[str, Any]:
    closings = [alarm.closed_at for alarm in totals.alarms if alarm.closed_at]
    return {
        "main_alarm_id": totals.main.id,
        "severity": totals.severity,
        "summary": totals.summary,
        "equipment_label": totals.equipment_label,
        "alarm_count": 0 if totals.main.withdrawn else len(totals.alarms),
        "occurrences": sum(alarm.occurrences for alarm in totals.alarms),
        "started_at": totals.started_at,
        "ended_at": totals.ended_at,
        "closed_at": max(closings) if len(closings) == len(totals.alarms) else None,
        "lost_kwh": totals.lost_kwh,
        "lost_money": totals.lost_money,
        "lost_share": totals.lost_share,
    }


def _acknowledged_at(totals: Totals, former: Iterable[Incident | None]) -> datetime | None:
    """Return when an incident was acknowledged: with the last of its alarms.

    That holds for alarms that join it, until it ends or its severity rises.
    """
    alarms = totals.open or totals.alarms
    times = [alarm.acknowledged_at for alarm in alarms if alarm.acknowledged_at]
    held = [
        incident.acknowledged_at
        for incident in former
        if incident and incident.acknowledged_at
        if not totals.open or rank(incident.severity) >= rank(totals.severity)
    ]
    return min(held, default=max(times) if len(times) == len(alarms) else None)
