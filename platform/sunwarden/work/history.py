"""An organization's work events, numbered in the order in which they were committed."""

import re

from sunwarden.alarms import event_log
from sunwarden.economics.costs import hold_modes
from sunwarden.errors import InputError, NotFoundError
from sunwarden.tenants.models import AuditEntry
from sunwarden.tenants.scope import current_organization
from sunwarden.utils.ids import public_id
from sunwarden.work import messages
from sunwarden.work.models import WorkChange, WorkCounter, WorkEvent, WorkOrder
from sunwarden.work.signals import order_changed


def lock_orders() -> None:
    """Lock the organization's orders until the commit. Take it before any lock on their rows."""
    # Orders change alarms, so they share the alarms' locks, in the order that a closing takes them.
    hold_modes()
    event_log.lock_event_log(current_organization())


def lock_order(order: WorkOrder) -> None:
    """Lock the orders, and read this one again."""
    lock_orders()
    try:
        order.refresh_from_db()
    except WorkOrder.DoesNotExist:
        raise NotFoundError("There is no such work order.", field="id") from None


def record(order: WorkOrder, change: WorkChange, author: str = "", text: str = "") -> WorkEvent:
    """Log a change of a saved order, and tell webhooks and subscribers. Name no money in `text`."""
    lock_orders()
    counter, _ = WorkCounter.objects.get_or_create()
    counter.events += 1
    counter.save()
    event = order.events.create(
        position=counter.events, change=change, author=author, text=text, state=order.state
    )
    # People's changes are audited where they come in.
    if not author:
        AuditEntry.objects.create(
            author="Sunwarden",
            action=f"workOrder{change.title().replace('_', '')}",
            subject_id=public_id(order),
            subject=order.name,
            details={"text": text} if text else {},
        )
    messages.post_to_webhooks(event, cursor_of(event.position))
    order_changed.send(order, event=event)
    event_log.wake_on_commit(order.organization_id)
    return event


def next_number() -> int:
    """Take the next order's number. Hold `lock_orders`."""
    counter, _ = WorkCounter.objects.get_or_create()
    counter.orders += 1
    counter.save()
    return counter.orders


def latest_position() -> int:
    return WorkCounter.objects.values_list("events", flat=True).first() or 0


def cursor_of(position: int) -> str:
    return f"w{position}"


def position_of(cursor: str, argument: str) -> int:
    """Return a cursor's position in the log. An error names the `argument`."""
    if not re.fullmatch(r"w[0-9]{1,18}", cursor) or int(cursor[1:]) > latest_position():
        raise InputError(f"`{argument}` is no cursor of these work events.", field=argument)
    return int(cursor[1:])
