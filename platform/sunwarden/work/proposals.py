"""What an order starts with: its alarms, equipment, title, priority and checklist."""

import re
from collections.abc import Sequence
from typing import Any

from sunwarden.alarms.fault_types import advice_for
from sunwarden.alarms.models import Alarm, Incident, rank
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment, Plant
from sunwarden.economics.repair_queue import repair_queue
from sunwarden.utils.names import MAX_NAME_LENGTH, first_few
from sunwarden.work.models import WorkPriority
from sunwarden.work.specs import MAX_CHECKLIST_ITEMS
from sunwarden_kernels.glossary import Severity

_PRIORITIES: dict[str, WorkPriority] = {
    Severity.INFO: WorkPriority.LOW,
    Severity.WARNING: WorkPriority.NORMAL,
    Severity.CRITICAL: WorkPriority.URGENT,
}
_MAX_NAMED = 3


def alarms_of_incident(incident: Incident) -> list[Alarm]:
    """Return an incident's open alarms, or all if it has ended. The main one comes first."""
    while incident.merged_into:
        incident = incident.merged_into
    alarms = list(incident.alarms.filter(withdrawn=False).order_by("started_at", "id"))
    alarms.sort(key=lambda alarm: alarm.id != incident.main_alarm_id)
    return [alarm for alarm in alarms if not alarm.is_over] or alarms


def alarms_of_visit(plant: Plant) -> list[Alarm]:
    """Return the alarms of a plant's visit in the repair queue, the most urgent first."""
    repairs = repair_queue(Plant.objects.filter(id=plant.id)).repairs
    stored = Alarm.objects.in_bulk(ids := [id for repair in repairs for id in repair.alarm_ids])
    return [stored[id] for id in ids]


def proposal_for(alarms: Sequence[Alarm]) -> dict[str, Any]:
    """Return the title, priority and checklist with which an order for these alarms starts."""
    advised: dict[str, list[str]] = {}
    for alarm in alarms:
        advised.setdefault(advice_for(alarm), []).append(alarm.equipment.label)
    steps = [
        f"{_listed(names)}: {step}" if len(alarms) > 1 else step
        for advice, names in advised.items()
        for step in _steps(advice)
    ]
    kinds = list(dict.fromkeys(alarm.kind.replace("_", " ") for alarm in alarms))
    title = f"{_listed([alarm.equipment.label for alarm in alarms])}: {', '.join(kinds)}"
    return {
        "title": title[:MAX_NAME_LENGTH],
        "priority": _PRIORITIES[max((alarm.severity for alarm in alarms), key=rank)],
        "checklist": [step[:500] for step in steps[:MAX_CHECKLIST_ITEMS]],
    }


def common_equipment(alarms: Sequence[Alarm]) -> Equipment:
    """Return the lowest piece of equipment that all the alarms are at or below."""
    layout = Layout(alarms[0].plant)
    lines = [set(layout.line_of(id)) for id in {alarm.equipment_id for alarm in alarms}]
    return max(set.intersection(*lines), key=lambda item: len(layout.line_of(item.id)))


def _steps(advice: str) -> list[str]:
    """Split "Check A; then B. Check C." into its checks. A remark stays with its check."""
    checks = re.split(r"(?<=\.) (?=Check )", re.sub("[;,] then ", ". Check ", advice))
    return [check.removesuffix(".") if ". " not in check else check for check in checks]


def _listed(names: list[str]) -> str:
    return first_few(list(dict.fromkeys(names)), _MAX_NAMED)
