"""The fields that lead to work orders from plants, equipment, alarms and incidents."""

from typing import Any
from uuid import UUID

import strawberry
from django.db.models import F

from sunwarden.assets.models import Plant
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.models import Member
from sunwarden.work.assignees import may_work_at
from sunwarden.work.queries import visible_orders
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.model_types import group_by
from sunwarden_api.graphql.core.relay import After, Connection, First, Node
from sunwarden_api.graphql.work.filters import WorkListOrder, WorkOrderFilter, work_orders_where
from sunwarden_api.graphql.work.types import Assignee, WorkOrder


@strawberry.type
class WorkFields(Node):
    """The work orders of a plant or a piece of equipment."""

    @field()
    def work_orders(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        filter: WorkOrderFilter | None = None,
        order_by: WorkListOrder = WorkListOrder.NEWEST,
    ) -> Connection[WorkOrder]:
        """The work orders of all of a plant's equipment, or of this one piece of equipment."""
        path, actor = self.row._meta.model_name, info.context.actor
        return self.page(path, first, after, work_orders_where, actor, filter, order_by)


@strawberry.type
class PlantWorkFields(WorkFields):
    """Adds who can work at a plant."""

    @field(Permission.OPERATE)
    def assignees(self) -> list[Assignee] | None:
        """The members who can be given this plant's work orders, sorted by address."""
        return [Assignee.of(each) for each in self.batch(_members) if may_work_at(each, self.row)]


@strawberry.type
class RepairOrderFields(Node):
    """The work orders of an alarm or an incident."""

    @field()
    def work_orders(self, info: Info) -> list[WorkOrder]:
        """The work orders for this alarm, or for this incident's alarms, the newest first."""
        return self.many(_repair_orders, info.context.actor)


def _members(plants: list[Plant]) -> list[Member]:
    return list(Member.objects.select_related("user").order_by("user__email"))


def _repair_orders(rows: list[Any], actor: Actor) -> dict[UUID, list[Any]]:
    path = "alarms" if rows[0]._meta.model_name == "alarm" else "alarms__incident"
    orders = visible_orders(actor).annotate(owner=F(path)).filter(owner__in=[r.pk for r in rows])
    return group_by(orders.distinct().order_by("-number"), "owner")
