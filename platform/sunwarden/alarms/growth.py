"""Adds to open alarms' losses, which is all that most pushes change of alarms and incidents."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from django.utils.functional import SimpleLazyObject

from sunwarden.alarms.grouping import KWH_DECIMALS, MONEY_DECIMALS, lost_kwh, rounded
from sunwarden.alarms.incidents import Ranker
from sunwarden.alarms.models import Alarm
from sunwarden.alarms.revaluation import faults_of
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import Tariffs
from sunwarden.db.bulk import UUID_BYTES, array, execute
from sunwarden.db.rows import instance
from sunwarden_kernels.detection.episodes import Episode

# With a part of the evidence, these are all that an incident's totals need.
_FIELDS = (
    *("id", "kind", "severity", "started_at", "ended_at", "lost_kwh", "lost_money", "periods"),
    *("withdrawn", "awaits_daylight", "equipment_id"),
)
# The incidents that have an open alarm, each in a row for each of its alarms.
_MEMBERS = f"""
    SELECT uuid_send(i.id), i.lost_kwh, i.lost_money, i.ranking_kwh, i.main_alarm_id,
           evidence ->> 'pattern',
           (evidence ->> 'share')::float8, (coalesce(evidence -> 'plant_share', '1') ->> 0)::float8,
           {", ".join(f"a.{name}" for name in _FIELDS)}
    FROM alarms_incident i JOIN alarms_alarm a ON a.incident_id = i.id AND NOT withdrawn
    WHERE i.plant_id = %(plant)b AND a.plant_id = %(plant)b AND i.id IN (
        SELECT incident_id FROM alarms_alarm
        WHERE plant_id = %(plant)b AND ended_at IS NULL AND NOT withdrawn
    )
"""
_SAVE = """
    WITH alarms AS (
        UPDATE alarms_alarm
        SET lost_kwh = kwh, lost_money = nullif(money, 'NaN'),
            periods = jsonb_set(periods, '{-1,lost_kwh}', to_jsonb(latest), false)
        FROM unnest(%b, %b, %b, %b) AS grown(key, kwh, money, latest) WHERE id = key
    )
    UPDATE alarms_incident
    SET lost_kwh = nullif(kwh, 'NaN'), lost_money = nullif(money, 'NaN'), ranking_kwh = ranking
    FROM unnest(%b, %b, %b, %b) AS grown(key, kwh, money, ranking) WHERE id = key
"""

# Three figures of an alarm or an incident, in the order of `_SAVE`.
_Figures = tuple[float | None, ...]


class _Incident(NamedTuple):
    figures: _Figures
    main_alarm_id: UUID
    alarms: list[Alarm]


def grow_losses(layout: Layout, grown: Sequence[Episode]) -> set[UUID]:
    """Give open alarms and their incidents the losses of the episodes that have `grown`.

    Return the ids of the equipment that must be reconciled, because more has changed: such as an
    alarm's severity, or which alarm leads its incident. Call it under the event log's lock.
    """
    incidents, open_alarms = _load(layout)
    to_reconcile, growing = set(), []
    for episode in grown:
        alarms = open_alarms.get((episode.device, episode.kind, episode.started_at), [])
        if len(alarms) == 1 and not alarms[0].awaits_daylight:
            growing.append((alarms[0], episode))
        else:
            to_reconcile.add(UUID(episode.device))
    if not incidents:
        return to_reconcile
    of_alarms = _grow(layout.plant, growing) if growing else {}
    ranker, of_incidents = Ranker(layout.plant), dict[bytes, _Figures]()
    for id, (stored, main_id, alarms) in incidents.items():
        severities = [alarm.severity for alarm in alarms]
        totals = ranker.rank(alarms)
        figures = totals.lost_kwh, totals.lost_money, ranker.ranking_kwh(totals)
        if totals.main.id != main_id or severities != [alarm.severity for alarm in alarms]:
            to_reconcile.add(next(alarm for alarm in alarms if not alarm.is_over).equipment_id)
        elif figures != stored:
            of_incidents[id] = figures
    if of_alarms or of_incidents:
        execute(_SAVE, [*_arrays(of_alarms), *_arrays(of_incidents)])
    return to_reconcile


def _load(
    layout: Layout,
) -> tuple[dict[bytes, _Incident], dict[tuple[str, str, float], list[Alarm]]]:
    """Return the incidents by id, and their open alarms by device, kind and latest start."""
    incidents, open_alarms = dict[bytes, _Incident](), defaultdict(list)

    def equipment(id: UUID) -> Any:
        """Only alarms that tie for the lead need it."""
        return SimpleLazyObject(lambda: layout.equipment[layout.rows[id]])

    for row in execute(_MEMBERS, {"plant": layout.plant.id}).fetchall():
        evidence = {"pattern": row[5], "share": row[6], "plant_share": row[7]}
        fields = [*zip(_FIELDS, row[8:], strict=True), ("evidence", evidence)]
        alarm = instance(Alarm, fields, equipment=equipment(row[-1]))
        incidents.setdefault(row[0], _Incident(row[1:4], row[4], [])).alarms.append(alarm)
        if not alarm.is_over:
            began = datetime.fromisoformat(alarm.periods[-1]["started_at"]).timestamp()
            open_alarms[alarm.equipment_id.hex, alarm.kind, began].append(alarm)
    return incidents, open_alarms


def _grow(plant: Plant, growing: list[tuple[Alarm, Episode]]) -> dict[bytes, _Figures]:
    """Set the alarms' losses from their open episodes, and return the figures to store."""
    tariffs, figures, others = Tariffs.of(plant), dict[bytes, _Figures](), {}

    def take(alarm: Alarm, kwh: float, money: float | None, latest: float) -> None:
        alarm.lost_kwh, alarm.lost_money = round(kwh, KWH_DECIMALS), rounded(money, MONEY_DECIMALS)
        figures[alarm.id.bytes] = alarm.lost_kwh, alarm.lost_money, round(latest, KWH_DECIMALS)

    for alarm, episode in growing:
        kwh, first = lost_kwh(episode) or 0, date.fromisoformat(min(episode.lost_kwh))
        # One occurrence at one price needs no stored episodes, and no sum by day.
        if alarm.occurrences == 1 and tariffs.is_flat_from(first):
            take(alarm, kwh, None if (price := tariffs.on(first)) is None else price * kwh, kwh)
        else:
            others[alarm] = kwh
    for alarm, fault in faults_of(plant, others).items():
        kwh = sum((fault.lost_kwh_by_day() or {}).values())
        take(alarm, kwh, fault.lost_money(tariffs), others[alarm])
    return figures


def _arrays(figures: dict[bytes, _Figures]) -> list[bytes]:
    columns = np.array(list(figures.values()), np.float64).reshape(-1, 3).T
    return [array(np.frombuffer(b"".join(figures), UUID_BYTES)), *map(array, columns)]
