"""Which devices an order's work should have changed, and what was wrong with each."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf
from uuid import UUID

from sunwarden.alarms.evidence import LOSSES
from sunwarden.alarms.models import Alarm
from sunwarden.work.closing import last_successor
from sunwarden.work.models import WorkKind, WorkOrder
from sunwarden_kernels.detection.episodes import MENTIONS, Pattern
from sunwarden_kernels.devices import NOT_PRODUCING
from sunwarden_kernels.glossary import DAY, AlarmKind, EquipmentKind
from sunwarden_kernels.measurements import OUTPUTS
from sunwarden_kernels.proof.findings import FAULT_DAYS, Fault, Span, Symptom, Visit

_SYMPTOMS = {
    AlarmKind.OUTAGE: Symptom.OUTAGE,
    AlarmKind.UNDERPERFORMANCE: Symptom.LOSS,
    AlarmKind.SHADING: Symptom.LOSS_IN_SUN,
    AlarmKind.TRACKER: Symptom.LOSS_IN_SUN,
}


@dataclass(frozen=True)
class Target:
    """A device whose output should tell of the work. Without a fault, it was cleaned."""

    equipment_id: UUID
    fault: Fault | None


def visit_of(order: WorkOrder) -> Visit | None:
    """Return the times of the order's latest visit, if it has begun."""
    times = [
        moment.timestamp() if moment else None for moment in (order.arrived_at, order.completed_at)
    ]
    return Visit(*times) if any(times) else None


def targets_of(order: WorkOrder, visit: Visit) -> list[Target]:
    """List the devices by which an order is judged. Readings can prove nothing if there is none."""
    if order.kind == WorkKind.CLEANING:
        has_modules = order.equipment.kind not in NOT_PRODUCING
        return [Target(order.equipment_id, None)] if has_modules else []
    if order.kind == WorkKind.INSPECTION:
        return []
    faults: defaultdict[UUID, list[Fault]] = defaultdict(list)
    for alarm in _alarms_of(order, visit):
        if (target := target_of(alarm, visit)) and target.fault:
            faults[target.equipment_id].append(target.fault)
    return [Target(id, _merged(each)) for id, each in faults.items()]


def target_of(alarm: Alarm, visit: Visit) -> Target | None:
    """Return the device that shows an alarm's fault, if output can show it at all."""
    if not ((symptom := _symptom_of(alarm)) and (periods := _periods_of(alarm, visit))):
        return None
    item = alarm.equipment
    turned = item.parent_id if item.kind == EquipmentKind.TRACKER else None
    return Target(turned or item.id, Fault(symptom, periods, alarm.evidence.get("share") or 0))


def _alarms_of(order: WorkOrder, visit: Visit) -> list[Alarm]:
    """Return its alarms, or for a repair that was ordered by hand those of its equipment then."""
    linked = [link.alarm for link in order.links.select_related("alarm__equipment").order_by("id")]
    if linked or order.kind != WorkKind.CORRECTIVE:
        return list(dict.fromkeys(map(last_successor, linked)))
    own = order.equipment.alarms.filter(withdrawn=False, kind__in=LOSSES)
    return [a for a in own if any(end > visit.earliest for _, end in _periods_of(a, visit))]


def _symptom_of(alarm: Alarm) -> Symptom | None:
    pattern, kind = alarm.evidence["pattern"], alarm.equipment.kind
    if pattern in MENTIONS or (kind in NOT_PRODUCING and alarm.kind != AlarmKind.TRACKER):
        return None
    # Frozen readings are left out, so they are as good as none.
    is_frozen = pattern == Pattern.FROZEN and alarm.evidence.get("quantity") in OUTPUTS
    if is_frozen or pattern == Pattern.SILENT:
        return Symptom.SILENCE
    return _SYMPTOMS.get(AlarmKind(alarm.kind))


def _periods_of(alarm: Alarm, visit: Visit) -> list[Span]:
    """Return the occurrences that led to the visit: the recent ones, or else the last."""
    spans = [
        (period.started_at.timestamp(), period.ended_at.timestamp() if period.ended_at else inf)
        for period in alarm.each_period()
    ]
    earlier = [span for span in spans if span[0] < visit.start]
    return [span for span in earlier if span[1] > visit.start - FAULT_DAYS * DAY] or earlier[-1:]


def _merged(faults: list[Fault]) -> Fault:
    """Make one of a device's faults, of the gravest symptom that it showed last."""
    latest = max(end for fault in faults for _, end in fault.periods)
    current = [fault for fault in faults if fault.periods[-1][1] >= latest - DAY]
    losses = [fault for fault in faults if fault.symptom is not Symptom.SILENCE]
    current = [fault for fault in current if fault in losses] or losses or faults
    gravest = min(current, key=lambda fault: list(Symptom).index(fault.symptom))
    alike = [fault for fault in faults if fault.symptom is gravest.symptom]
    periods = sorted(span for fault in alike for span in fault.periods)
    return Fault(gravest.symptom, periods, min(fault.share for fault in alike))
