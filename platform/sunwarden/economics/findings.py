"""What an organization's technicians found when they closed alarms, and how often it was foreseen.

Findings are read from the alarms each time, so they follow corrections, withdrawals and deletions.
"""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from django.utils import timezone

from sunwarden.alarms.models import Alarm, Outcome
from sunwarden.db.bulk import execute
from sunwarden.economics.alarm_frames import symptoms_of
from sunwarden.economics.catalogue import Catalogue
from sunwarden.economics.costs import Costs
from sunwarden.economics.likely import Causes, Diagnosis, Finding
from sunwarden.economics.symptoms import Symptoms
from sunwarden.tenants.scope import unconfined

# A repair has held if its fault stayed away for this many days.
HOLDS_DAYS = 14

# One row for each closing that names a mode and stands: the fault is still away, or was left as it
# was, or came back late. `number` counts an alarm's closings.
_CLOSINGS = f"""
    SELECT a.id, a.incident_id, a.started_at, c.* FROM alarms_alarm a, LATERAL (
        SELECT jsonb_array_length(a.earlier_closings) + 1, a.failure_mode, a.outcome, a.diagnosis,
               a.closed_at IS NOT NULL AND a.diagnosis ->> 'is_doubted' IS DISTINCT FROM 'true'
        UNION ALL
        SELECT n, closing ->> 'failure_mode', closing ->> 'outcome',
               nullif(closing -> 'diagnosis', 'null'), false
        FROM jsonb_array_elements(a.earlier_closings) WITH ORDINALITY AS earlier(closing, n)
    ) AS c(number, mode, outcome, diagnosis, is_away)
    WHERE a.organization_id = sunwarden_organization() AND NOT a.withdrawn
      AND (a.failure_mode <> '' OR a.earlier_closings <> '[]')
      AND c.mode <> '' AND a.incident_id <> ALL(%(without)s::uuid[])
      AND (c.is_away OR c.outcome = '{Outcome.ACCEPTED}' OR (
        SELECT min(period.started_at) - closing.at >= interval '{HOLDS_DAYS} days'
        FROM jsonb_to_recordset(periods) AS period(started_at timestamptz, detected_at timestamptz),
             (SELECT (c.diagnosis ->> 'at')::timestamptz) AS closing(at)
        WHERE period.detected_at > closing.at GROUP BY closing.at
      ))
"""
# An incident counts once: for the mode that most of its alarms were closed with, and by the alarm
# that was diagnosed first. Closings of older releases have no diagnosis, so their ids are listed.
_FINDINGS = f"""
    SELECT mode, diagnosis ->> 'symptoms', diagnosis ->> 'first_guess', count(*),
           array_agg(id) FILTER (WHERE diagnosis IS NULL)
    FROM (
        SELECT DISTINCT ON (incident_id) id, mode, diagnosis FROM (
            SELECT *, count(*) OVER (PARTITION BY incident_id, mode) AS votes
            FROM ({_CLOSINGS}) AS closings
        ) AS counted
        ORDER BY incident_id, votes DESC, diagnosis ->> 'at', diagnosis -> 'place', started_at, id
    ) AS findings
    GROUP BY 1, 2, 3
"""


class GuessRecord(NamedTuple):
    """The incidents whose cause was found, those with a first guess, and the right guesses."""

    findings: int
    guesses: int
    right: int

    @property
    def share_right(self) -> float | None:
        return self.right / self.guesses if self.guesses else None


@unconfined()
def load_causes(catalogue: Catalogue | None = None, without: Sequence[UUID] = ()) -> Causes:
    """Learn from the current organization's findings, `without` those of some incidents."""
    findings, older = [], dict[UUID, str]()
    for mode, symptoms, _, count, ids in _read(without):
        if symptoms:
            findings.append(Finding(Symptoms.from_json(json.loads(symptoms)), mode, count))
        else:
            older |= dict.fromkeys(ids, mode)
    if older:
        seen = symptoms_of(Alarm.objects.filter(id__in=older).only("plant", "incident"))
        findings += [Finding(seen[id], mode) for id, mode in older.items() if id in seen]
    return Causes(catalogue or Costs.load().catalogue, findings)


def guess_record() -> GuessRecord:
    rows = [(mode, guess, count) for mode, _, guess, count, _ in _read(())]
    return GuessRecord(
        sum(count for _, _, count in rows),
        sum(count for _, guess, count in rows if guess),
        sum(count for mode, guess, count in rows if guess == mode),
    )


@unconfined()
def diagnose(alarms: Sequence[Alarm], causes: Causes) -> dict[UUID, Diagnosis]:
    """Diagnose alarms, by id. One whose cause was found has that mode's safety rank."""
    seen, diagnoses = symptoms_of(alarms), {}
    for alarm in alarms:
        diagnosis = causes.diagnose(seen[alarm.id]) if alarm.id in seen else Diagnosis([], 1)
        if is_settled(alarm) and (mode := causes.catalogue.get(alarm.failure_mode)):
            diagnosis = diagnosis._replace(safety_rank=mode.safety_rank)
        diagnoses[alarm.id] = diagnosis
    return diagnoses


def diagnoses_before_closing(alarms: Sequence[Alarm]) -> dict[UUID, dict[str, Any]]:
    """Return the `Alarm.diagnosis` for alarms that are closed together, the main one first.

    An alarm that is closed again keeps its first guess, since a second try is no first guess.
    """
    causes, seen = load_causes(without=[a.incident_id for a in alarms]), symptoms_of(alarms)
    now = timezone.now().isoformat(timespec="microseconds")
    return {
        alarm.id: {
            "at": now,
            "place": place,
            "symptoms": symptoms._asdict(),
            "first_guess": alarm.first_guess or causes.diagnose(symptoms).first_guess,
        }
        for place, alarm in enumerate(alarms)
        if alarm.id in seen
        for symptoms in [seen[alarm.id]._replace(repaired_in_vain="")]
    }


def is_settled(alarm: Alarm) -> bool:
    """Tell whether an alarm is closed, and its repair does not have to be done again."""
    return bool(alarm.closed_at) and not (alarm.diagnosis or {}).get("is_doubted")


def doubt_findings(alarms: Iterable[Alarm], is_doubted: bool = True) -> None:
    """Learn nothing from these alarms' last closings, whose repair has to be done again."""
    for alarm in alarms:
        if alarm.diagnosis and alarm.diagnosis.get("is_doubted", False) != is_doubted:
            alarm.diagnosis["is_doubted"] = is_doubted
            alarm.save(update_fields=["diagnosis"])


def _read(without: Sequence[UUID]) -> list[Any]:
    return execute(_FINDINGS, {"without": list(set(without))}).fetchall()
