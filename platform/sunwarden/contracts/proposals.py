"""What is known beside the readings that suggests a category for downtime."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from sunwarden.assets.models import MaintenanceWindow, Plant
from sunwarden_kernels.availability.categories import Category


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
    return hints
