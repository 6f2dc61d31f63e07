"""Closes an order's alarms, and books its hours and cost on them exactly once."""

from typing import Any

from sunwarden.alarms import actions
from sunwarden.alarms.models import Alarm
from sunwarden.economics.costs import Costs
from sunwarden.economics.findings import diagnoses_before_closing, doubt_findings
from sunwarden.work.models import UNFINISHED, OrderAlarm, WorkOrder

_NO_FIGURES = {"hours_to_fix": None, "repair_cost": None}
# The fields of an order from which each finding of a closing comes.
_SOURCES = {
    "hours_to_fix": {"hours"},
    "repair_cost": {"hours", "labour_cost", "parts", "other_cost"},
    "failure_mode": {"failure_mode"},
    "cause": {"cause", "failure_mode"},
}


def close_alarms(order: WorkOrder, author: str) -> None:
    """Close the alarms of an order that has just been completed."""
    link_successors(order)
    links = _links(order)
    # The order's figures cover all its visits, so they move to the new closing.
    take_back(links)
    links = [link for link in links if not link.alarm.withdrawn]
    others = OrderAlarm.objects.filter(alarm__in=[link.alarm_id for link in links])
    taken = set(others.exclude(order=order).values_list("alarm", "closing"))
    findings = _findings(order, [link.alarm for link in links])
    for alarm in findings:
        if alarm.closed_at and (alarm.id, len(alarm.earlier_closings)) in taken:
            actions.set_closing_aside(alarm)
        elif alarm.closed_at and not (order.cause or order.failure_mode):
            findings[alarm]["cause"] = alarm.cause
    if findings:
        doubt_findings(findings, False)
        actions.close_all(
            findings, author or "Sunwarden", _cause(order), diagnose=diagnoses_before_closing
        )
    for link in links:
        link.closing = len(link.alarm.earlier_closings)
    OrderAlarm.objects.bulk_update(links, ["closing"])


def correct_closings(order: WorkOrder, changed: set[str]) -> None:
    """Give the closings that an order made its corrected findings. No alarm ends by this."""
    if not any(changed & fields for fields in _SOURCES.values()):
        return
    links = [link for link in _links(order) if link.closing is not None]
    take_back([link for link in links if link.alarm.withdrawn])
    links = [link for link in links if not link.alarm.withdrawn]
    findings = _findings(order, [link.alarm for link in links])
    # What the order never stated may be someone else's finding, and stays.
    resets = {**_NO_FIGURES, "failure_mode": "", "cause": _cause(order)}
    blank = {name: value for name, value in resets.items() if changed & _SOURCES[name]}
    for link in links:
        actions.correct_closing(link.alarm, link.closing or 0, blank | findings[link.alarm])


def take_back(links: list[OrderAlarm]) -> None:
    """Remove an order's hours and cost from the closings that have them."""
    for link in links:
        if link.closing is not None:
            actions.correct_closing(link.alarm, link.closing, _NO_FIGURES)


def _links(order: WorkOrder) -> list[OrderAlarm]:
    return list(order.links.select_related("alarm__equipment", "alarm__plant").order_by("id"))


def link_successors(order: WorkOrder) -> None:
    """Take up the alarms that have replaced withdrawn ones, unless another order has them."""
    for alarm in order.alarms.filter(withdrawn=True):
        seen = {alarm}
        while alarm.withdrawn and alarm.replaced_by and alarm.replaced_by not in seen:
            seen.add(alarm := alarm.replaced_by)
        if not (alarm.withdrawn or alarm.work_orders.filter(state__in=UNFINISHED).exists()):
            order.links.get_or_create(alarm=alarm)


def _findings(order: WorkOrder, alarms: list[Alarm]) -> dict[Alarm, dict[str, Any]]:
    """Return what the order knows for each alarm. They share its hours and cost equally."""
    totals = {"hours_to_fix": order.hours, "repair_cost": _known_cost(order)}
    findings = {}
    for alarm in alarms:
        own: dict[str, Any] = {n: v / len(alarms) for n, v in totals.items() if v is not None}
        if order.failure_mode and _is_alike(alarm, alarms[0]):
            own["failure_mode"] = order.failure_mode
        findings[alarm] = own
    return findings


def _known_cost(order: WorkOrder) -> float | None:
    """Return the order's cost, unless all of it is hours at a rate that nobody has set."""
    is_labour_alone = order.parts_cost is None and order.other_cost is None
    if order.is_labour_reckoned and is_labour_alone and Costs.load().chosen.labour_rate is None:
        return None
    return order.cost


def _is_alike(alarm: Alarm, main: Alarm) -> bool:
    """One visit can mend unlike faults, and a blown fuse says nothing of a silent logger."""
    is_same_fault = (alarm.kind, alarm.equipment.kind) == (main.kind, main.equipment.kind)
    return is_same_fault or alarm.incident_id == main.incident_id


def _cause(order: WorkOrder) -> str:
    mode = Costs.load().catalogue.get(order.failure_mode) if order.failure_mode else None
    return order.cause or (mode.name if mode else f"Work order #{order.number}")
