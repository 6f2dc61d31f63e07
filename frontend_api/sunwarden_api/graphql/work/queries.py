"""The root's fields for work orders."""

import strawberry

from sunwarden.tenants.models import Member
from sunwarden.work import history, models
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.event_logs import EventLogPages
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.relay import After, Connection, First, paginate
from sunwarden_api.graphql.work.filters import (
    WorkListOrder,
    WorkOrderEventFilter,
    WorkOrderFilter,
    work_events_where,
    work_orders_where,
)
from sunwarden_api.graphql.work.types import Assignee, WorkOrder, WorkOrderEvent


@strawberry.type
class WorkQueries:
    @field()
    def work_orders(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        filter: WorkOrderFilter | None = None,
        order_by: WorkListOrder = WorkListOrder.NEWEST,
    ) -> Connection[WorkOrder]:
        """The work orders of all plants."""
        return paginate(work_orders_where(info.context.actor, filter, order_by), first, after)

    @field()
    def work_assignees(self) -> list[Assignee]:
        """The members who have or had work orders, sorted by address."""
        members = Member.objects.filter(id__in=models.WorkOrder.objects.values("assignee"))
        return list(map(Assignee.of, members.select_related("user").order_by("user__email")))

    @field()
    def work_order_events(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        filter: WorkOrderEventFilter | None = None,
    ) -> Connection[WorkOrderEvent]:
        """The events of all work orders, the oldest first. The subscription takes their cursors."""
        events = work_events_where(info.context.actor, filter)
        return Connection(pages=EventLogPages(history, events, first, after))

    @field()
    def work_order_event_cursor(self) -> str:
        """The cursor of the latest work order event.

        Subscribe after it to miss nothing since this query.
        """
        return history.cursor_of(history.latest_position())
