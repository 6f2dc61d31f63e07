"""The root's fields for work orders."""

import strawberry

from sunwarden.work import history
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.relay import After, Connection, First, paginate
from sunwarden_api.graphql.work.filters import WorkListOrder, WorkOrderFilter, work_orders_where
from sunwarden_api.graphql.work.types import WorkOrder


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
    def work_order_event_cursor(self) -> str:
        """The cursor of the latest work order event.

        Subscribe after it to miss nothing since this query.
        """
        return history.cursor_of(history.latest_position())
