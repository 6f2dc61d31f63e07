"""Makes work orders, and changes what they ask for. Call it all within the tenant."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from sunwarden.alarms import actions as alarm_actions
from sunwarden.alarms.models import Alarm
from sunwarden.assets.models import Equipment
from sunwarden.errors import InputError
from sunwarden.tenants.models import Member
from sunwarden.utils.validation import validated
from sunwarden.work import assignees, closing, history, proposals, windows
from sunwarden.work.models import (
    UNFINISHED,
    OrderAlarm,
    WorkChange,
    WorkKind,
    WorkOrder,
    WorkState,
)
from sunwarden.work.signals import order_completed
from sunwarden.work.specs import Instructions

_LABELS = {"due_on": "due date", "is_billable": "billable"}


@transaction.atomic
def create_order(
    equipment: Equipment,
    author: str,
    instructions: Mapping[str, Any],
    assignee: Member | None = None,
    alarms: Sequence[Alarm] = (),
    **columns: Any,
) -> WorkOrder:
    """Make an order. `instructions` has fields of `Instructions`, and `columns` go unchecked."""
    history.lock_orders()
    order = WorkOrder(plant=equipment.plant, equipment=equipment, author=author, **columns)
    order.kind = WorkKind.CORRECTIVE
    _instruct(order, instructions)
    if not order.title:
        raise InputError("Say what is to be done.", field="title")
    order.number = history.next_number()
    order.save()
    _link(order, author, alarms)
    history.record(order, WorkChange.CREATED, author, order.title)
    assignees.assign(order, author, assignee)
    return order


@transaction.atomic
def order_repair(
    alarms: Sequence[Alarm],
    author: str,
    instructions: Mapping[str, Any] | None = None,
    assignee: Member | None = None,
    equipment: Equipment | None = None,
) -> tuple[WorkOrder, bool]:
    """Order the repair of some alarms of one plant. Return the order, and whether it is new.

    An alarm is in one unfinished order at most. If some of one incident's alarms have such an
    order, the rest join it. Otherwise the new order is for those that have none.
    """
    history.lock_orders()
    alarms = _checked(alarms, equipment)
    for order in WorkOrder.objects.filter(alarms__replaced_by__in=alarms, state__in=UNFINISHED):
        closing.link_successors(order)
    taken = {link.alarm_id: link.order for link in unfinished_links(alarms)}
    free = [alarm for alarm in alarms if alarm.id not in taken]
    if taken and (not free or len({alarm.incident_id for alarm in alarms}) == 1):
        order = next(taken[alarm.id] for alarm in alarms if alarm.id in taken)
        if free:
            edit_order(order, author, {}, alarms=[*_alarms_of(order), *free])
        return order, False
    given = proposals.proposal_for(free) | dict(instructions or {})
    equipment = equipment or proposals.common_equipment(free)
    return create_order(equipment, author, given, assignee, free), True


@transaction.atomic
def edit_order(
    order: WorkOrder,
    author: str,
    instructions: Mapping[str, Any],
    equipment: Equipment | None = None,
    alarms: Sequence[Alarm] | None = None,
) -> None:
    """Change the instructions that are given. Checklist items that stay keep their ticks."""
    history.lock_order(order)
    changed = _instruct(order, instructions)
    if equipment and equipment != order.equipment:
        if equipment.plant_id != order.plant_id:
            raise InputError("That equipment is of another plant.", field="equipment")
        order.equipment = equipment
        changed.append("equipment")
    if alarms is not None and set(alarms) != set(_alarms_of(order)):
        _relink(order, author, alarms)
        changed.append("alarms")
    if not changed:
        return
    if "equipment" in changed and order.window and order.state != WorkState.CANCELLED:
        windows.fit_window(order, author)
    order.save()
    text = ", ".join(_LABELS.get(name, name) for name in changed).capitalize()
    history.record(order, WorkChange.EDITED, author, text)
    if order.state == WorkState.DONE and {"equipment", "kind"} & {*changed}:
        order_completed.send(order)


def unfinished_links(alarms: Sequence[Alarm]) -> QuerySet[OrderAlarm]:
    links = OrderAlarm.objects.filter(alarm__in=alarms, order__state__in=UNFINISHED)
    return links.select_related("order")


def require_no_other_order(order: WorkOrder, alarms: Sequence[Alarm], field: str) -> None:
    if link := unfinished_links(alarms).exclude(order=order).first():
        raise InputError(
            f"Work order #{link.order.number} is already open for {link.alarm.equipment.name}.",
            field=field,
        )


def _instruct(order: WorkOrder, instructions: Mapping[str, Any]) -> list[str]:
    """Set the instructions that are given, and return the names of those that have changed."""
    values = validated(Instructions, instructions, "The order").model_dump(exclude_unset=True)
    if "checklist" in values:
        values["checklist"] = _checklist(values["checklist"], order.checklist)
    changed = [name for name, value in values.items() if getattr(order, name) != value]
    for name in changed:
        setattr(order, name, values[name])
    return changed


def _checklist(texts: list[str], former: list[dict[str, Any]]) -> list[dict[str, Any]]:
    kept = {item["text"]: item for item in former}
    first_key = 1 + max((item["key"] for item in former), default=0)
    return [
        kept.get(text) or {"key": key, "text": text, "is_done": False}
        for key, text in enumerate(dict.fromkeys(filter(None, texts)), first_key)
    ]


def _alarms_of(order: WorkOrder) -> list[Alarm]:
    return list(order.alarms.order_by("order_links__id"))


def _checked(alarms: Sequence[Alarm], equipment: Equipment | None) -> list[Alarm]:
    """Read the alarms again, and refuse those that no order can be for."""
    stored = Alarm.objects.select_related("equipment", "plant").in_bulk([a.id for a in alarms])
    fresh = [stored[alarm.id] for alarm in dict.fromkeys(alarms) if alarm.id in stored]
    if not fresh:
        raise InputError("There is no alarm to repair.", field="alarms")
    if any(alarm.withdrawn for alarm in fresh):
        raise InputError("A withdrawn alarm needs no repair.", field="alarms")
    if {alarm.plant_id for alarm in fresh} != {(equipment or fresh[0]).plant_id}:
        raise InputError("An order's alarms and equipment must be of one plant.", field="alarms")
    return fresh


def _link(order: WorkOrder, author: str, alarms: Sequence[Alarm]) -> None:
    """Add alarms to an order. Whoever orders a repair has seen them."""
    OrderAlarm.objects.bulk_create(OrderAlarm(order=order, alarm=alarm) for alarm in alarms)
    if author:
        ongoing = [alarm for alarm in alarms if not alarm.is_over]
        alarm_actions.acknowledge_all(ongoing, author)


def _relink(order: WorkOrder, author: str, alarms: Sequence[Alarm]) -> None:
    order.require_unfinished("alarms")
    former = set(_alarms_of(order))
    if added := [alarm for alarm in alarms if alarm not in former]:
        require_no_other_order(order, added := _checked(added, order.equipment), "alarms")
    leaving = order.links.exclude(alarm__in=alarms).select_related("alarm")
    closing.take_back(links := list(leaving))
    if member := order.assignee:
        named = [link.alarm for link in links if link.alarm.assignee == member.name]
        alarm_actions.assign_all(named, author, "")
    leaving.delete()
    _link(order, author, added)
    assignees.name_on_alarms(order, author)
