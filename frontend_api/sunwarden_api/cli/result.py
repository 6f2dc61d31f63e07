"""The result of `analyze`, as JSON has it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime, tzinfo
from typing import Any

from django.db.models import Count

from sunwarden.alarms.models import Alarm, Incident
from sunwarden.alarms.queries import valid_alarms, valid_incidents
from sunwarden.analysis.blind_spots import blind_spots
from sunwarden.analysis.estimates import describe, estimates_of
from sunwarden.analysis.production import production_of
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Plant
from sunwarden.economics.findings import diagnose, load_causes
from sunwarden.economics.likely import Diagnosis
from sunwarden.intake.plant_files import Loaded
from sunwarden.performance.hints import hints
from sunwarden.utils.ids import public_id
from sunwarden.weather.status import own_reading_counts
from sunwarden_api.cli.balance import balance_of
from sunwarden_api.cli.contract import contract_of
from sunwarden_api.cli.performance import performance_of
from sunwarden_api.cli.weather import weather_of, weather_warnings


def result_of(plant: Plant) -> dict[str, Any]:
    production = production_of(plant)
    alarms = valid_alarms().filter(plant=plant).order_by("started_at", "equipment__name", "kind")
    alarms = alarms.select_related("incident")
    incidents = valid_incidents().filter(plant=plant).select_related("main_alarm").reverse()
    diagnoses = diagnose(list(alarms), load_causes())
    layout = Layout(plant)
    names = {item.id: item.name for item in layout.equipment}
    return {
        "plant": {"id": public_id(plant), "name": plant.name, "currency": plant.currency or None},
        "readings": own_reading_counts([plant])[plant.id],
        "first_day": production.first_day and production.first_day.isoformat(),
        "last_day": production.last_day and production.last_day.isoformat(),
        "alarms": [_alarm(a, plant.zone) | _modes(diagnoses[a.id]) for a in alarms],
        "incidents": [_incident(incident, plant.zone) for incident in incidents],
        **balance_of(layout),
        "blind_spots": [*blind_spots(plant), *hints(layout)],
        "estimates": [
            {"equipment": names[id], **asdict(estimate), "summary": describe(estimate)}
            for id, estimate in estimates_of([layout]).items()
        ],
        **performance_of(layout),
        "contract": contract_of(plant),
        "weather": weather_of(plant),
    }


def intake_of(loaded: Loaded, warnings: list[str]) -> dict[str, Any]:
    """A warning that several files share is given once."""
    reports = [(record.name, record.report or {}) for record in loaded.imports]
    reports += [(name, asdict(report)) for name, report in loaded.event_logs.items()]
    files_by_remark = defaultdict(list)
    for name, report in reports:
        for remark in (*report["warnings"], *map(_set_aside, report["set_aside"])):
            files_by_remark[remark].append(name)
    remarks = [
        f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {remark}"
        for remark, names in files_by_remark.items()
    ]
    return {
        "events": event_counts(loaded.plant),
        "changes": loaded.changes,
        "warnings": warnings + loaded.remarks + remarks + weather_warnings(loaded.plant),
    }


def event_counts(plant: Plant) -> dict[str, int]:
    return dict(plant.events.values_list("category").annotate(Count("id")).order_by("category"))


def _set_aside(entry: dict[str, Any]) -> str:
    rows = ", ".join(map(str, entry["rows"][:5])) + ", …" * (entry["count"] > 5)
    return (
        f"Set aside {entry['count']:,} row{'s' * (entry['count'] > 1)} ({entry['reason']}): {rows}."
    )


def _modes(diagnosis: Diagnosis) -> dict[str, Any]:
    likely = [
        {"id": mode.code, "probability": round(p, 3), "reason": reason}
        for mode, p, reason in diagnosis.likely_modes
    ]
    return {"likely_modes": likely, "safety_rank": diagnosis.safety_rank}


def _times(
    of: object, zone: tzinfo, names: Iterable[str] = ("started_at", "detected_at", "ended_at")
) -> dict[str, str | None]:
    moments: dict[str, datetime | None] = {name: getattr(of, name) for name in names}
    return {key: at.astimezone(zone).isoformat() if at else None for key, at in moments.items()}


def _incident(incident: Incident, zone: tzinfo) -> dict[str, Any]:
    assert incident.main_alarm
    return {
        "id": public_id(incident),
        "equipment": incident.equipment_label,
        "kind": incident.main_alarm.kind,
        "severity": incident.severity,
        **_times(incident, zone, ("started_at", "ended_at")),
        "lost_kwh": incident.lost_kwh,
        "lost_money": incident.lost_money,
        "lost_share": incident.lost_share,
        "alarm_count": incident.alarm_count,
        "summary": incident.summary,
    }


def _alarm(alarm: Alarm, zone: tzinfo) -> dict[str, Any]:
    return {
        "id": public_id(alarm),
        "incident": public_id(alarm.incident),
        "equipment": alarm.equipment.name,
        "kind": alarm.kind,
        "severity": alarm.severity,
        **_times(alarm, zone),
        "lost_kwh": alarm.lost_kwh,
        "lost_money": alarm.lost_money,
        "occurrences": alarm.occurrences,
        "periods": [
            _times(period, zone) | {"lost_kwh": period.lost_kwh} for period in alarm.each_period()
        ],
        "summary": alarm.summary,
    }
