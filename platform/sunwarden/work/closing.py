"""Closes an order's alarms, and books its hours and cost on them exactly once."""

from collections.abc import Sequence
from math import isclose
from typing import Any
from uuid import UUID

from django.db.models import Count, Exists, OuterRef

from sunwarden.alarms import actions
from sunwarden.alarms.models import Alarm
from sunwarden.economics.costs import Costs
from sunwarden.economics.findings import diagnoses_before_closing, doubt_findings
from sunwarden.economics.signals import RepairWithoutAlarm
from sunwarden.work.models import UNFINISHED, OrderAlarm, WorkKind, WorkOrder, WorkState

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


def last_successor(alarm: Alarm) -> Alarm:
    """Return the alarm that tells of this one's fault by now, which may be itself."""
    seen = {alarm}
    while alarm.withdrawn and alarm.replaced_by and alarm.replaced_by not in seen:
        seen.add(alarm := alarm.replaced_by)
    return alarm


def link_successors(order: WorkOrder) -> None:
    """Take up the alarms that have replaced withdrawn ones, unless another order has them."""
    for alarm in map(last_successor, order.alarms.filter(withdrawn=True)):
        if not (alarm.withdrawn or alarm.work_orders.filter(state__in=UNFINISHED).exists()):
            order.links.get_or_create(alarm=alarm)


def _findings(order: WorkOrder, alarms: list[Alarm]) -> dict[Alarm, dict[str, Any]]:
    """Return what the order knows for each alarm. They share its hours and cost equally."""
    totals = {"hours_to_fix": order.hours, "repair_cost": _known_cost(order, Costs.load())}
    findings = {}
    for alarm in alarms:
        own: dict[str, Any] = {n: v / len(alarms) for n, v in totals.items() if v is not None}
        if order.failure_mode and _is_alike(alarm, alarms[0]):
            own["failure_mode"] = order.failure_mode
        findings[alarm] = own
    return findings


def _known_cost(order: WorkOrder, costs: Costs) -> float | None:
    """Return the order's cost, unless the catalogue's estimate for its hours is as good.

    That is so if nobody has stated an amount, and the rate or the parts' prices are unknown.
    """
    is_unstated = order.is_labour_reckoned and order.parts_cost is None and order.other_cost is None
    return None if is_unstated and (order.parts or costs.chosen.labour_rate is None) else order.cost


def reckoned_closings(alarms: Sequence[Alarm]) -> set[tuple[UUID, int]]:
    """Find the closings whose cost holds labour that nobody stated, by alarm and place."""
    links = OrderAlarm.objects.filter(alarm__in=alarms, order__is_labour_reckoned=True)
    links = links.select_related("order").annotate(shares=Count("order__links__closing"))
    billed = {
        (alarm.id, place): closing["repair_cost"]
        for alarm in alarms
        for place, closing in enumerate([*alarm.earlier_closings, vars(alarm)])
    }
    # Someone may since have put the real cost on the alarm.
    return {
        (link.alarm_id, link.closing)
        for link in links
        if link.closing is not None and (cost := billed.get((link.alarm_id, link.closing)))
        if isclose(cost * link.shares, link.order.cost or 0)
    }


def repairs_without_alarms(costs: Costs) -> list[RepairWithoutAlarm]:
    """List the repairs that found a failure mode, and have no alarm to carry their cost."""
    carriers = OrderAlarm.objects.filter(closing__isnull=False, alarm__withdrawn=False)
    done = WorkOrder.objects.filter(state=WorkState.DONE, kind=WorkKind.CORRECTIVE)
    alone = done.exclude(failure_mode="").exclude(Exists(carriers.filter(order=OuterRef("id"))))
    return [
        RepairWithoutAlarm(o.id, o.plant_id, at, o.failure_mode, o.hours, _known_cost(o, costs))
        for o in alone.order_by("number")
        if (at := o.completed_at)
    ]


def _is_alike(alarm: Alarm, main: Alarm) -> bool:
    """One visit can mend unlike faults, and a blown fuse says nothing of a silent logger."""
    is_same_fault = (alarm.kind, alarm.equipment.kind) == (main.kind, main.equipment.kind)
    return is_same_fault or alarm.incident_id == main.incident_id


def _cause(order: WorkOrder) -> str:
    mode = Costs.load().catalogue.get(order.failure_mode) if order.failure_mode else None
    return order.cause or (mode.name if mode else f"Work order #{order.number}")
