"""What is known beside the readings that suggests a category for downtime."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from sunwarden.assets.models import MaintenanceWindow, Plant
from sunwarden.work.models import WorkKind, WorkOrder, WorkState
from sunwarden_kernels.availability.categories import Category

# A visit that nobody has completed is taken to have ended after this.
LONGEST_VISIT = timedelta(hours=12)


class Hint(NamedTuple):
    """A category that is proposed for some equipment's downtime between two times."""

    equipment_id: UUID
    start: datetime
    end: datetime
    category: Category
    reason: str
    window_id: UUID | None = None


def hints_of(
    plants: Sequence[Plant], windows: Iterable[MaintenanceWindow], since: datetime, until: datetime
) -> defaultdict[UUID, list[Hint]]:
    """List each plant's hints between those times. Where two overlap, the later one holds."""
    hints = defaultdict(list)
    for window in windows:
        category, reason = Category.SCHEDULED_MAINTENANCE, "It was in a maintenance window."
        hints[window.plant_id].append(
            Hint(window.equipment_id, window.start, window.end, category, reason, window.id)
        )
    orders = WorkOrder.objects.filter(plant__in=plants, arrived_at__lt=until)
    for order in orders.exclude(completed_at__lt=since).exclude(state=WorkState.CANCELLED):
        assert order.arrived_at
        # A visit to mend a fault is a part of that fault, even in a window that it opened.
        is_repair = order.kind == WorkKind.CORRECTIVE
        hints[order.plant_id].append(
            Hint(
                order.equipment_id,
                order.arrived_at,
                order.completed_at or order.arrived_at + LONGEST_VISIT,
                Category.FORCED_OUTAGE if is_repair else Category.SCHEDULED_MAINTENANCE,
                f"Someone was on site for work order #{order.number}.",
                order.window_id,
            )
        )
    return hints
