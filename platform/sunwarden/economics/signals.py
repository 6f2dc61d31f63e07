"""What the cost figures ask of the apps above."""

from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from django.dispatch import Signal


class RepairWithoutAlarm(NamedTuple):
    """A repair whose cost no alarm carries. `cost` is in its plant's currency."""

    id: UUID
    plant_id: UUID
    completed_at: datetime
    failure_mode: str
    hours: float | None
    cost: float | None


# `costs` are the organization's. A receiver returns a list of `RepairWithoutAlarm`.
finding_repairs = Signal()
