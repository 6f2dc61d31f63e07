"""Work orders and their events."""

from datetime import date, datetime
from typing import Any
from uuid import UUID

import strawberry
from django.db.models import F, QuerySet, prefetch_related_objects

from sunwarden.alarms.models import Alarm as AlarmRow
from sunwarden.economics.costs import Costs
from sunwarden.tenants.models import Member
from sunwarden.work import history, models
from sunwarden.work.models import WorkChange, WorkKind, WorkPriority, WorkState
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.lazy_types import Alarm, Equipment, Plant, WorkPlan
from sunwarden_api.graphql.core.model_types import (
    ModelType,
    column,
    foreign_key,
    group_by,
    local_time,
)
from sunwarden_api.graphql.core.relay import After, Connection, First, Node
from sunwarden_api.graphql.economics.types import FailureMode, failure_mode
from sunwarden_api.graphql.maintenance.types import MaintenanceWindow
from sunwarden_api.graphql.reports.warranty import WarrantyFields
from sunwarden_api.graphql.response.clocks import OrderClockFields
from sunwarden_api.graphql.work.photos import WorkPhoto, photos_of
from sunwarden_api.graphql.work.proofs import Proof, proofs_of


@strawberry.type
class Assignee:
    """A member who has a work order, or could be given one."""

    email: str
    """The member's email address, by which inputs and filters name them."""
    name: str
    """The name that the member gave, or else their address."""

    @classmethod
    def of(cls, member: Member) -> "Assignee":
        return cls(email=member.user.email, name=member.user.name or member.user.email)


@strawberry.type
class ChecklistItem:
    """One thing to do or to check."""

    key: int
    """The number by which `tickWorkOrder` names the item. It stays when other items change."""
    text: str
    """What to do."""
    is_done: bool
    """Whether the item is ticked."""


@strawberry.type
class UsedPart:
    """A part that was used."""

    name: str
    """What the part is."""
    quantity: float
    """How many were used."""
    unit_cost: float | None
    """The cost of one, in the plant's currency."""
    old_serial: str | None
    """The serial number of the part that was taken out."""
    new_serial: str | None
    """The serial number of the part that was put in."""


@strawberry.type
class WorkOrderEvent(ModelType):
    """One change of a work order."""

    row: strawberry.Private[models.WorkEvent]
    change: WorkChange = column()
    """What happened to the order. Later releases may add values."""
    created_at: datetime = column()
    """When the event was recorded."""
    author: str | None = column(blank_as_null=True)
    """Who made the change. Null if Sunwarden made it."""
    text: str | None = column(blank_as_null=True)
    """The event's reason, assignee, time or item, or the names of what was changed."""
    state: WorkState = column()
    """The order's state just after the event."""

    @field()
    def work_order(self) -> "WorkOrder":
        """The order in its present state."""
        return self.related("order")

    @field()
    def cursor(self) -> str:
        """The event's position in the organization's log. Pass it as `after` to go on from here."""
        return history.cursor_of(self.row.position)


@strawberry.type
class WorkOrder(Node, WarrantyFields, OrderClockFields):
    """A job at a plant. Times are in the plant's time zone, and money in its currency.

    Hours, parts and costs cover all of its visits.
    """

    row: strawberry.Private[models.WorkOrder]
    number: int = column()
    """The order's number, which counts up in the organization."""
    title: str = column()
    """What is to be done."""
    plant: Plant = foreign_key()
    """The plant at which the work is done."""
    equipment: Equipment = foreign_key()
    """The equipment that is worked on. For the whole plant, this is its root."""
    kind: WorkKind = column()
    """What the work is for."""
    priority: WorkPriority = column()
    """How urgent the work is."""
    state: WorkState = column()
    """How far the work has come."""
    created_at: datetime = local_time()
    """When the order was made."""
    author: str | None = column(blank_as_null=True)
    """Who made the order. Null if Sunwarden made it."""
    due_on: date | None = column()
    """The last day on which the work is in time."""
    plan: WorkPlan | None = foreign_key()
    """The preventive plan that made the order, unless that was deleted."""
    note: str | None = column(blank_as_null=True)
    """An internal note, between the office and the technician."""
    arrived_at: datetime | None = local_time()
    """When someone arrived for the latest visit. A reopening clears it."""
    first_arrived_at: datetime | None = local_time()
    """When someone first arrived. A reopening keeps it."""
    completed_at: datetime | None = local_time()
    """When the work was finished. Null unless the order is done."""
    reopenings: int = column()
    """How often the order was reopened after a completion."""
    window: MaintenanceWindow | None = foreign_key()
    """The maintenance window that the latest arrival opened."""
    hours: float | None = column()
    """The hours of work."""
    labour_cost: float | None = column()
    """The cost of the hours."""
    is_labour_reckoned: bool = column()
    """True if nobody stated `labourCost`, so that it is the hours at the organization's rate."""
    parts_cost: float | None = column()
    """The cost of those parts that have one."""
    other_cost: float | None = column()
    """Other costs, such as travel."""
    cost: float | None = column()
    """Labour, parts and other costs together, as far as they are known."""
    is_billable: bool = column()
    """Whether the work is to be charged beyond the fixed fee."""
    cause: str | None = column(blank_as_null=True)
    """The cause that was found, in words."""
    summary: str | None = column(blank_as_null=True)
    """What was done, in words that a client may read."""

    @field()
    def is_overdue(self) -> bool:
        """True if the order is unfinished, and its due date has passed at the plant."""
        self.fetch("plant")
        return self.row.is_overdue

    @field()
    def assignee(self) -> Assignee | None:
        """The member who is to do the work, or who did it."""
        self.fetch("assignee").once(_with_users)
        return Assignee.of(self.row.assignee) if self.row.assignee else None

    @field()
    def alarms(self, first: First = None, after: After = None) -> Connection[Alarm]:
        """The alarms that the order is to mend, the main one first."""
        return self.page("work_order", first, after, _linked_alarms)

    @field()
    def checklist(self) -> list[ChecklistItem]:
        """What to do, in order."""
        return [ChecklistItem(**item) for item in self.row.checklist]

    @field()
    def parts(self) -> list[UsedPart]:
        """The parts that were used."""
        return [
            UsedPart(**part | {name: part[name] or None for name in ("old_serial", "new_serial")})
            for part in self.row.parts
        ]

    @field()
    def photos(self) -> list[WorkPhoto]:
        """The photos of the work, the oldest first."""
        return self.many(photos_of)

    @field()
    def failure_mode(self, info: Info) -> FailureMode | None:
        """The failure mode that was found."""
        mode = info.context.once(Costs.load).catalogue.get(self.row.failure_mode)
        return failure_mode(mode) if mode else None

    @field()
    def proof(self) -> Proof | None:
        """What the readings say of the latest visit that has begun. Null before any arrival."""
        return next(reversed(self.many(proofs_of)), None)

    @field()
    def proofs(self) -> list[Proof]:
        """What the readings say of each visit, the first visit first."""
        return self.many(proofs_of)

    @field()
    def history(self) -> list[WorkOrderEvent]:
        """All events of the order, the oldest first."""
        return self.many(_histories)


def _with_users(members: list[Member]) -> None:
    prefetch_related_objects(members, "user")


def _linked_alarms() -> QuerySet[Any]:
    alarms = AlarmRow.objects.annotate(work_order=F("order_links__order"), link=F("order_links"))
    return alarms.order_by("link")


def _histories(orders: list[models.WorkOrder]) -> dict[UUID, list[models.WorkEvent]]:
    events = models.WorkEvent.objects.filter(order__in=orders).order_by("position")
    return group_by(events, "order_id")
