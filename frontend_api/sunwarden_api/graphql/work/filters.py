"""Filters and sort orders for work orders and their events."""

from collections.abc import Callable
from datetime import date, datetime
from enum import Enum
from typing import Any

import strawberry
from django.db.models import Case, F, Q, QuerySet, When

from sunwarden.assets.models import Equipment, Plant, Portfolio
from sunwarden.tenants.access import Actor
from sunwarden.work.models import (
    UNFINISHED,
    WorkEvent,
    WorkKind,
    WorkOrder,
    WorkPriority,
    WorkState,
)
from sunwarden.work.queries import is_overdue, visible_orders
from sunwarden_api.graphql.core.filters import apply_filter


@strawberry.input
class WorkOrderFilter:
    """Conditions on work orders. An order must meet all that are given."""

    portfolios: list[strawberry.ID] | None = None
    """Only orders of these portfolios."""
    plants: list[strawberry.ID] | None = None
    """Only orders of these plants."""
    equipment: list[strawberry.ID] | None = None
    """Only orders of this equipment itself."""
    number: int | None = None
    """Only the order with this number."""
    states: list[WorkState] | None = None
    """Only orders in these states."""
    kinds: list[WorkKind] | None = None
    """Only orders of these kinds."""
    assignee: str | None = None
    """Only orders of the member with this email address."""
    is_assigned: bool | None = None
    """True for orders with an assignee only, false for those without."""
    is_finished: bool | None = None
    """True for done and cancelled orders only, false for all others."""
    is_overdue: bool | None = None
    """True for overdue orders only, false for all others."""
    is_billable: bool | None = None
    """True for billable orders only, false for all others."""
    due_from: date | None = None
    """Only orders that are due on this day or later."""
    due_until: date | None = None
    """Only orders that are due on this day or earlier."""
    completed_since: datetime | None = None
    """Only orders that were completed at this time or later."""
    completed_before: datetime | None = None
    """Only orders that were completed before this time."""


@strawberry.enum
class WorkListOrder(Enum):
    """The order of work orders. Among equals, the newest comes first.

    `DUE_FIRST` puts those without a date last, and goes by priority within a day.
    """

    NEWEST, DUE_FIRST, MOST_URGENT, LAST_COMPLETED = range(4)


_URGENCY = Case(*(When(priority=p, then=n) for n, p in enumerate(WorkPriority))).desc()
_DUE = F("due_on").asc(nulls_last=True)
_SORT_KEYS: dict[WorkListOrder, tuple[Any, ...]] = {
    WorkListOrder.NEWEST: (),
    WorkListOrder.DUE_FIRST: (_DUE, _URGENCY),
    WorkListOrder.MOST_URGENT: (_URGENCY, _DUE),
    WorkListOrder.LAST_COMPLETED: (F("completed_at").desc(nulls_last=True),),
}


def work_orders_where(
    actor: Actor, filter: WorkOrderFilter | None, sort: WorkListOrder
) -> QuerySet[WorkOrder]:
    filter = filter or WorkOrderFilter()
    orders = apply_filter(
        visible_orders(actor).order_by(*_SORT_KEYS[sort], "-number"),
        filter,
        {
            "portfolios": ("plant__portfolio__in", Portfolio),
            "plants": ("plant__in", Plant),
            "equipment": ("equipment__in", Equipment),
            "number": "number",
            "states": "state__in",
            "kinds": "kind__in",
            "assignee": "assignee__user__email__iexact",
            "is_billable": "is_billable",
            "due_from": "due_on__gte",
            "due_until": "due_on__lte",
            "completed_since": "completed_at__gte",
            "completed_before": "completed_at__lt",
        },
    )
    conditions: tuple[tuple[bool | None, Callable[[], Q]], ...] = (
        (filter.is_assigned, lambda: Q(assignee__isnull=False)),
        (filter.is_finished, lambda: ~Q(state__in=UNFINISHED)),
        (filter.is_overdue, is_overdue),
    )
    for is_wanted, condition in conditions:
        if is_wanted is not None:
            orders = orders.filter(condition() if is_wanted else ~condition())
    return orders


@strawberry.input
class WorkOrderEventFilter:
    """Conditions on work orders' events. An event must meet all that are given."""

    portfolios: list[strawberry.ID] | None = None
    """Only events of orders in these portfolios."""
    plants: list[strawberry.ID] | None = None
    """Only events of orders of these plants."""


def work_events_where(actor: Actor, filter: WorkOrderEventFilter | None) -> QuerySet[WorkEvent]:
    return apply_filter(
        WorkEvent.objects.filter(order__in=visible_orders(actor)).order_by("position"),
        filter,
        {
            "portfolios": ("order__plant__portfolio__in", Portfolio),
            "plants": ("order__plant__in", Plant),
        },
    )
