"""Preventive plans, their coming dates, and the suggestions for them."""

from datetime import date
from typing import Annotated, Any
from uuid import UUID

import strawberry
from django.db.models import QuerySet, prefetch_related_objects

from sunwarden.assets import models as assets
from sunwarden.work import calendar, models
from sunwarden.work.models import CountsFrom, WorkKind
from sunwarden.work.recurrence import IntervalUnit
from sunwarden.work.suggestions.plants import suggestions_of
from sunwarden.work.suggestions.tasks import SuggestedTask
from sunwarden_api.graphql.core.fields import argument, field, from_attributes
from sunwarden_api.graphql.core.lazy_types import Equipment, Plant
from sunwarden_api.graphql.core.model_types import BatchLoader, column, foreign_key, group_by
from sunwarden_api.graphql.core.pagination import Lists
from sunwarden_api.graphql.core.relay import (
    After,
    Connection,
    First,
    Node,
    key_of,
    paginate,
    paginate_lazily,
)
from sunwarden_api.graphql.core.scalars import check_days
from sunwarden_api.graphql.performance.types import FirstDay, LastDay, day_range
from sunwarden_api.graphql.work.types import Assignee, WorkOrder
from sunwarden_kernels.glossary import EquipmentKind

MAX_CALENDAR_DAYS = 366
OfPlant = Annotated[strawberry.ID | None, argument("Only those of this plant.")]


@strawberry.type
class WorkPlan(Node):
    """A task that recurs. It makes an order ahead of each date, unless its last is unfinished."""

    row: strawberry.Private[models.WorkPlan]
    title: str = column()
    """What is to be done."""
    kind: WorkKind = column()
    """The kind of its orders."""
    plant: Plant = foreign_key()
    """The plant at which the work is done."""
    equipment: Equipment = foreign_key()
    """The equipment of its orders. For the whole plant, this is its root."""
    equipment_kind: EquipmentKind | None = column(blank_as_null=True)
    """If set, the task is for all devices of this kind at or below `equipment`."""
    interval: int = column()
    """The time between two dates, in `unit`."""
    unit: IntervalUnit = column()
    """What `interval` is counted in."""
    counts_from: CountsFrom = column()
    """What the next date counts from."""
    next_due_on: date = column()
    """The next date that has no order yet, in the plant's calendar."""
    tolerance_days: int = column()
    """For how many days after its date the work still counts as done in time."""
    lead_days: int | None = column()
    """How many days ahead an order is made. Null for 14, or half the interval if that is less."""
    checklist: list[str] = column()
    """The checklist of its orders."""
    note: str | None = column(blank_as_null=True)
    """The internal note of its orders."""
    is_paused: bool = column()
    """True if it makes no orders. A plan pauses itself once its equipment is retired."""

    @field()
    def assignee(self) -> Assignee | None:
        """The member who gets its orders."""
        self.batch(_with_assignees)
        return Assignee.of(self.row.assignee) if self.row.assignee else None

    @field()
    def orders(self, first: First = None, after: After = None) -> Connection[WorkOrder]:
        """The orders that it has made, the newest first."""
        return self.page("plan", first, after, _orders)


@strawberry.type
class PlannedDate:
    """A coming date of a plan that has no order yet."""

    day: date
    """The due date. If the plan counts from completion, it assumes that all work is on its day."""
    plan: WorkPlan
    """The plan."""


@strawberry.type
class PlanCompliance:
    """What became of the dates of plans. A date that can still be met is not counted yet."""

    in_time: int
    """Those whose order was completed by the end of the plan's tolerance."""
    late: int
    """Those whose order was completed after that."""
    overdue: int
    """Those whose order is unfinished after that."""
    missed: int
    """Those that got no order, as an earlier one was unfinished or the service was down."""
    cancelled: int
    """Those whose order was cancelled. They are not among `due`."""
    due: int
    """The sum of `inTime`, `late`, `overdue` and `missed`."""
    share_in_time: float | None
    """`inTime` divided by `due`. Null if nothing was due."""


@strawberry.type
class PlanSuggestion:
    """A task for a plant, with the interval at which it pays best."""

    task: SuggestedTask
    """The task, by which `adoptPlanSuggestion` names it."""
    title: str
    """What is to be done."""
    checklist: list[str]
    """The checklist that its plan starts with."""
    interval: int | None
    """The suggested interval, in `unit`. Null if too little is known to work one out."""
    unit: IntervalUnit
    """What `interval` is counted in."""
    best_interval_days: float | None
    """The interval that costs least, before it is rounded and limited."""
    has_enough_data: bool
    """Whether it rests on enough of the organization's own failures or measurements."""
    reasoning: list[str]
    """How the interval was worked out, in sentences with the figures."""
    plan: WorkPlan | None
    """The plan that was made of this task, if the plant has one."""


@strawberry.type
class PlanFields(Node):
    """A plant's fields for plans."""

    @field()
    def work_plans(self, first: First = None, after: After = None) -> Connection[WorkPlan]:
        """The plant's preventive plans, by their next dates."""
        return self.page("plant", first, after, _plans)

    @field(costly=True)
    def plan_suggestions(self) -> list[PlanSuggestion]:
        """Suggested plans, from the organization's failures and costs and the plant's soiling."""
        adopted = {plan.row.task: plan for plan in self.many(_plans_by_plant)}
        return [
            from_attributes(PlanSuggestion, each, plan=adopted.get(each.task))
            for each in self.load(suggestions_of)
        ]


@strawberry.type
class PlanQueries:
    @field()
    def work_plans(self, first: First = None, after: After = None) -> Connection[WorkPlan]:
        """The preventive plans of all plants, by their next dates."""
        return paginate(_plans(), first, after)

    @field(costly=True)
    def planned_dates(
        self,
        first_day: Annotated[date, argument("The first day.")],
        last_day: Annotated[date, argument("The last day, within a year of the first.")],
        plant: OfPlant = None,
        first: First = None,
        after: After = None,
    ) -> Connection[PlannedDate]:
        """The dates of running plans that have no orders yet, the earliest first."""
        check_days(first_day, last_day, MAX_CALENDAR_DAYS)
        dates = calendar.planned_dates(_of_plant(_plans(), plant), first_day, last_day)
        listed = Lists({None: dates}, calendar.PlannedDate.sort_key)
        return paginate_lazily(listed, first, after, _planned_dates)

    @field(costly=True)
    def plan_compliance(
        self, first_day: FirstDay = None, last_day: LastDay = None, plant: OfPlant = None
    ) -> PlanCompliance:
        """How much of the work that plans had due in the period was done in time."""
        orders = _of_plant(models.WorkOrder.objects.all(), plant)
        counts = calendar.compliance(orders, *day_range(first_day, last_day))
        return from_attributes(PlanCompliance, counts)


def _plans() -> QuerySet[models.WorkPlan]:
    return models.WorkPlan.objects.order_by("is_paused", "next_due_on", "id")


def _of_plant(rows: QuerySet[Any], id: str | None) -> QuerySet[Any]:
    return rows.filter(plant=key_of(id, assets.Plant, "plant")) if id else rows


def _plans_by_plant(plants: list[assets.Plant]) -> dict[UUID, list[models.WorkPlan]]:
    return group_by(_plans().filter(plant__in=plants), "plant_id")


def _orders() -> QuerySet[models.WorkOrder]:
    return models.WorkOrder.objects.order_by("-number")


def _with_assignees(plans: list[models.WorkPlan]) -> None:
    prefetch_related_objects(plans, "assignee__user")


def _planned_dates(dates: list[calendar.PlannedDate]) -> list[PlannedDate]:
    loader = BatchLoader(plan for _, plan in dates)
    return [PlannedDate(day=day, plan=loader.wrap(plan)) for day, plan in dates]
