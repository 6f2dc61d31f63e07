"""The coming dates of plans, and how much of the planned work was done in time."""

from collections import Counter
from datetime import date
from typing import NamedTuple
from uuid import UUID, uuid5

from django.db.models import Q, QuerySet

from sunwarden.work.models import WorkOrder, WorkPlan, WorkState


class PlannedDate(NamedTuple):
    """A date of a plan that has no order yet."""

    day: date
    plan: WorkPlan

    @property
    def pk(self) -> UUID:
        return uuid5(self.plan.id, self.day.isoformat())

    def sort_key(self) -> tuple[int, str]:
        return self.day.toordinal(), self.plan.title


class PlanCompliance(NamedTuple):
    """What became of plans' dates. One that can still be met is not counted yet."""

    in_time: int = 0
    late: int = 0
    overdue: int = 0
    missed: int = 0
    cancelled: int = 0

    @property
    def due(self) -> int:
        return self.in_time + self.late + self.overdue + self.missed

    @property
    def share_in_time(self) -> float | None:
        return self.in_time / self.due if self.due else None


def planned_dates(plans: QuerySet[WorkPlan], first: date, last: date) -> list[PlannedDate]:
    """List the dates from one day to another, as if each order were completed on its day."""
    return [
        PlannedDate(day, plan)
        for plan in plans.filter(is_paused=False, next_due_on__lte=last)
        for day in plan.recurrence.between(max(first, plan.next_due_on), last)
    ]


def compliance(orders: QuerySet[WorkOrder], first: date, last: date) -> PlanCompliance:
    """Count the dates of these orders' plans from one day to another, deleted plans' too."""
    counts = Counter[str]()
    relevant = Q(planned_on__range=(first, last)) | ~Q(missed_dates=[])
    for order in orders.filter(relevant).prefetch_related("plant"):
        counts["missed"] += sum(first <= day <= last for day in order.missed_dates)
        if not (order.in_time_until and order.planned_on and first <= order.planned_on <= last):
            continue
        if order.state == WorkState.CANCELLED:
            counts["cancelled"] += 1
        elif order.completed_on:
            counts["in_time" if order.completed_on <= order.in_time_until else "late"] += 1
        elif order.in_time_until < order.plant.today():
            counts["overdue"] += 1
    return PlanCompliance(**counts)
