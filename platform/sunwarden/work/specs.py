"""What people may enter on a work order, each with its check."""

from datetime import date, datetime, timedelta
from typing import Annotated

from django.utils import timezone
from pydantic import AfterValidator, AwareDatetime, Field

from sunwarden.assets.values import Line, Name, Number, Spec
from sunwarden.economics.catalogue import Hours, Money
from sunwarden.utils.names import MAX_TEXT_LENGTH, clean_text
from sunwarden.work.models import WorkKind, WorkPriority

MAX_CHECKLIST_ITEMS, MAX_PARTS = 100, 100
# A phone's clock may be a little ahead.
CLOCK_TOLERANCE = timedelta(minutes=2)


def _past(moment: datetime) -> datetime:
    if moment.year < 1990:
        raise ValueError("it is before 1990")
    if moment > (now := timezone.now()) + CLOCK_TOLERANCE:
        raise ValueError("it is in the future")
    return min(moment, now).replace(microsecond=0)


Text = Annotated[
    str, Field(max_length=MAX_TEXT_LENGTH), AfterValidator(lambda text: clean_text(text, "text"))
]
Past = Annotated[AwareDatetime, AfterValidator(_past)]
Checklist = Annotated[list[Line], Field(max_length=MAX_CHECKLIST_ITEMS)]


class Part(Spec):
    """A part that was used."""

    name: Name
    quantity: Annotated[Number, Field(gt=0, le=1e6)] = 1
    unit_cost: Money | None = None
    old_serial: Line = ""
    new_serial: Line = ""


class Instructions(Spec):
    """What the office asks for. Only the fields that were given count."""

    title: Name = ""
    kind: WorkKind = WorkKind.CORRECTIVE
    priority: WorkPriority = WorkPriority.NORMAL
    due_on: Annotated[date, Field(ge=date(1990, 1, 1), lt=date(2200, 1, 1))] | None = None
    checklist: Checklist = []
    note: Text = ""
    is_billable: bool = False


class WorkReport(Spec):
    """What the work found and took. Only the fields that were given count."""

    arrived_at: Past | None = None
    completed_at: Past | None = None
    hours: Hours | None = None
    parts: Annotated[list[Part], Field(max_length=MAX_PARTS)] = []
    labour_cost: Money | None = None
    other_cost: Money | None = None
    failure_mode: str = ""
    cause: Text = ""
    summary: Text = ""
    note: Text = ""
