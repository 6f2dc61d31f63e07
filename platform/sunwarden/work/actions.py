"""Carries a work order from arrival to completion. Each action is logged, and safe to repeat.

Those that reach alarms are `unconfined`, as they must see an incident's other alarms and orders.
"""

from collections.abc import Mapping
from datetime import datetime
from math import isnan
from typing import Any

from django.db import transaction
from django.utils import timezone

from sunwarden.assets.models import Equipment
from sunwarden.economics.catalogue import find_mode
from sunwarden.economics.costs import Costs
from sunwarden.economics.findings import doubt_findings
from sunwarden.errors import InputError
from sunwarden.tenants.scope import unconfined
from sunwarden.utils.names import clean_text
from sunwarden.utils.validation import validated
from sunwarden.work import assignees, closing, history, messages, orders, windows
from sunwarden.work.models import WorkChange, WorkKind, WorkOrder, WorkState
from sunwarden.work.signals import order_arrived, order_completed
from sunwarden.work.specs import WorkReport

_TIMES = {"arrived_at": "arrival", "completed_at": "completion"}


@transaction.atomic
@unconfined()
def arrive(
    order: WorkOrder, author: str, at: datetime | None = None, opens_window: bool = False
) -> None:
    """Record that someone is on site. A second call keeps the time, unless it gives one."""
    history.lock_order(order)
    order.require_unfinished()
    is_new_window = opens_window and not order.wants_window
    order.wants_window |= opens_window
    _report(order, author, {"arrived_at": at or order.arrived_at or timezone.now()})
    if is_new_window and not order.window:
        windows.fit_window(order, author)
        order.save()


@transaction.atomic
def tick(order: WorkOrder, author: str, key: int, is_done: bool = True) -> None:
    """Tick an item of the checklist, or take its tick away."""
    history.lock_order(order)
    order.require_unfinished()
    if not (item := next((item for item in order.checklist if item["key"] == key), None)):
        raise InputError("The checklist no longer has that item.", field="key")
    if item["is_done"] != is_done:
        item["is_done"] = is_done
        order.save()
        change = WorkChange.TICKED if is_done else WorkChange.UNTICKED
        history.record(order, change, author, item["text"])


@transaction.atomic
@unconfined()
def report(order: WorkOrder, author: str, values: Mapping[str, Any]) -> None:
    """Enter or correct the fields of `WorkReport` that are given, before or after completion."""
    history.lock_order(order)
    if order.state == WorkState.CANCELLED:
        order.require_unfinished()
    if "completed_at" in values and order.is_unfinished != (values["completed_at"] is None):
        way = "Complete" if order.is_unfinished else "Reopen"
        raise InputError(f"{way} the order to do that.", field="completed_at")
    changed = _report(order, author, values)
    if not order.is_unfinished:
        closing.correct_closings(order, changed)
    if changed & _TIMES.keys() and not order.is_unfinished:
        order_completed.send(order)


@transaction.atomic
@unconfined()
def complete(order: WorkOrder, author: str, values: Mapping[str, Any] | None = None) -> None:
    """Finish an order and close its alarms. On a done order, this is `report`."""
    history.lock_order(order)
    values = {k: v for k, v in (values or {}).items() if v is not None or k != "completed_at"}
    if not order.is_unfinished:
        report(order, author, values)
        return
    completed_at = values.pop("completed_at", None) or timezone.now()
    _report(order, author, values, fits_window=False)
    _fill_in(order, {"completed_at": completed_at})
    order.state = WorkState.DONE
    if order.window or "arrived_at" in values:
        windows.fit_window(order, author)
    order.save()
    closing.close_alarms(order, author)
    history.record(order, WorkChange.COMPLETED, author, _time_text(order, order.completed_at))
    order_completed.send(order)


@transaction.atomic
def record_cleaning(
    equipment: Equipment, author: str, values: Mapping[str, Any], is_billable: bool = False
) -> WorkOrder:
    """Store a cleaning that is over. One of that equipment and time is corrected instead."""
    history.lock_orders()
    at = validated(WorkReport, values, "The cleaning").completed_at or timezone.now()
    alike = {"kind": WorkKind.CLEANING, "state": WorkState.DONE, "completed_at": at}
    if not (order := equipment.work_orders.filter(**alike).first()):
        title = f"Cleaning of {equipment.name}"[:200] if equipment.parent_id else "Cleaning"
        instructions = {"title": title, "kind": WorkKind.CLEANING, "is_billable": is_billable}
        order = orders.create_order(equipment, author, instructions)
    complete(order, author, values)
    return order


@transaction.atomic
def cancel(order: WorkOrder, author: str, reason: str = "") -> None:
    """Call an order off. Its alarms stay open."""
    history.lock_order(order)
    if order.state == WorkState.CANCELLED:
        return
    order.require_unfinished()
    reason, order.state = clean_text(reason, "reason"), WorkState.CANCELLED
    if order.window:
        windows.fit_window(order, author)
    order.save()
    assignees.name_on_alarms(order, author, order.assignee)
    history.record(order, WorkChange.CANCELLED, author, reason)
    if order.assignee:
        messages.email(order.assignee, order, "Cancelled", reason)


@transaction.atomic
def reopen(order: WorkOrder, reason: str, author: str = "") -> None:
    """Reopen a done or cancelled order for another visit. Its hours and costs stay, to add to.

    It is refused if another unfinished order has one of its alarms.
    """
    history.lock_order(order)
    if order.is_unfinished:
        return
    if not (reason := clean_text(reason, "reason")):
        raise InputError("Say why it is reopened.", field="reason")
    orders.require_no_other_order(order, list(order.alarms.all()), "id")
    if order.assignee and not assignees.may_work_at(order.assignee, order.plant):
        order.assignee = None
    if order.completed_at:
        order.previous_completed_at, order.reopenings = order.completed_at, order.reopenings + 1
        order.checklist = [item | {"is_done": False} for item in order.checklist]
        doubt_findings(order.alarms.all())
    order.arrived_at = order.completed_at = order.window = None
    order.wants_window, order.state = False, _unfinished_state(order)
    order.save()
    assignees.name_on_alarms(order, author)
    history.record(order, WorkChange.REOPENED, author, reason)
    if order.assignee:
        messages.email(order.assignee, order, "Reopened", reason)


def _report(
    order: WorkOrder, author: str, values: Mapping[str, Any], fits_window: bool = True
) -> set[str]:
    """Store and log a report, and return the names of the fields that it has changed."""
    had_arrived = bool(order.arrived_at)
    if not (changed := _fill_in(order, values)):
        return set()
    if order.is_unfinished:
        order.state = _unfinished_state(order)
    # A window that someone has deleted comes back only with a new time of arrival.
    if fits_window and ("arrived_at" in changed or ("completed_at" in changed and order.window)):
        windows.fit_window(order, author)
    order.save()
    has_arrived = bool(order.arrived_at) and not had_arrived
    if has_arrived:
        history.record(order, WorkChange.ARRIVED, author, _time_text(order, order.arrived_at))
    if rest := [name for name in changed if not (has_arrived and name == "arrived_at")]:
        text = ", ".join(_label(order, name) for name in rest)
        history.record(order, WorkChange.REPORTED, author, text[0].upper() + text[1:])
    if "arrived_at" in changed:
        order_arrived.send(order)
    return set(changed)


def _fill_in(order: WorkOrder, values: Mapping[str, Any]) -> list[str]:
    """Check a report and set it on the order. Return the names of the fields that differ."""
    spec = validated(WorkReport, values, "The report")
    given = spec.model_dump(include=spec.model_fields_set)
    if given.get("failure_mode"):
        find_mode(Costs.load().catalogue, spec.failure_mode, "failure_mode")
    # Someone who cannot see the parts' costs must not erase them.
    prices = {part["name"]: part["unit_cost"] for part in order.parts}
    for part, stored in zip(spec.parts, given.get("parts", ()), strict=True):
        if "unit_cost" not in part.model_fields_set:
            stored["unit_cost"] = prices.get(part.name)
    stated = None if order.is_labour_reckoned else order.labour_cost
    former = vars(order) | {"labour_cost": stated}
    changed = [name for name, value in given.items() if former[name] != value]
    if "arrived_at" in changed and order.first_arrived_at in (None, order.arrived_at):
        order.first_arrived_at = spec.arrived_at
    for name in changed:
        setattr(order, name, given[name])
    if {"hours", "labour_cost"} & {*changed}:
        _price_labour(order, given.get("labour_cost", stated))
    _check_times(order, "completed_at" if "completed_at" in changed else "arrived_at")
    return changed


def _price_labour(order: WorkOrder, stated: float | None) -> None:
    order.labour_cost, order.is_labour_reckoned = stated, False
    if stated is None and order.hours is not None:
        costs = Costs.load()
        if not isnan(rate := costs.labour_rate / costs.worth(order.plant.currency)):
            order.labour_cost, order.is_labour_reckoned = round(order.hours * rate, 2), True


def _check_times(order: WorkOrder, field: str) -> None:
    arrival, completion, before = order.arrived_at, order.completed_at, order.previous_completed_at
    if arrival and completion and completion < arrival:
        message = f"The completion cannot be before the arrival, {_time_text(order, arrival)}."
        raise InputError(message, field=field)
    if before and (start := arrival or completion) and start < before:
        message = f"This visit cannot begin before the last ended, {_time_text(order, before)}."
        raise InputError(message, field="arrived_at" if arrival else field)


def _unfinished_state(order: WorkOrder) -> WorkState:
    if order.arrived_at:
        return WorkState.IN_PROGRESS
    return WorkState.ASSIGNED if order.assignee_id else WorkState.OPEN


def _label(order: WorkOrder, name: str) -> str:
    if name in _TIMES:
        return f"{_TIMES[name]} ({_time_text(order, getattr(order, name))})"
    return name.replace("_", " ")


def _time_text(order: WorkOrder, moment: datetime | None) -> str:
    local = order.local(moment)
    return f"{local.day} {local:%b %Y, %H:%M}" if local else "none"
