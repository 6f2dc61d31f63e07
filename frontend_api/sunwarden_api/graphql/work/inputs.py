"""The inputs of work orders' mutations."""

from datetime import date, datetime

import strawberry
from strawberry import ID, UNSET

from sunwarden.work.models import WorkKind, WorkPriority


@strawberry.input
class InstructionsInput:
    title: str | None = UNSET
    """What is to be done. An order for alarms has a default."""
    equipment: ID | None = UNSET
    """The id of the equipment to work on. A plant's root stands for the whole plant."""
    alarms: list[ID] | None = UNSET
    """The ids of all the alarms that the order is to mend."""
    kind: WorkKind | None = UNSET
    """What the work is for. The default is `CORRECTIVE`."""
    priority: WorkPriority | None = UNSET
    """How urgent the work is. The default follows the alarms' severity, or else is `NORMAL`."""
    due_on: date | None = UNSET
    """The last day on which the work is in time."""
    checklist: list[str] | None = UNSET
    """All things to do. An order for alarms starts with their advice."""
    note: str | None = UNSET
    """An internal note, between the office and the technician."""
    is_billable: bool | None = UNSET
    """Whether the work is to be charged beyond the fixed fee."""


@strawberry.input
class CreateWorkOrderInput(InstructionsInput):
    """A new work order. Give `alarms`, `incident` or `visit`; or else `equipment` and `title`."""

    incident: ID | None = None
    """The id of an incident whose open alarms are to be mended."""
    visit: ID | None = None
    """The id of a plant. The order is for its visit in the repair queue."""
    assignee: str | None = None
    """The email address of the member who is to do the work."""


@strawberry.input
class UpdateWorkOrderInput(InstructionsInput):
    """Changes to what an order asks for. What is left out stays as it is."""

    id: ID
    """The order's id."""


@strawberry.input
class AssignWorkOrderInput:
    """Names an order and the member who is to do it."""

    id: ID
    """The order's id."""
    assignee: str | None
    """The member's email address. Null unassigns the order."""


@strawberry.input
class ArriveAtWorkOrderInput:
    """An arrival on site."""

    id: ID
    """The order's id."""
    arrived_at: datetime | None = None
    """The time of arrival, with a UTC offset. The default is now."""
    opens_window: bool = False
    """Whether to open a maintenance window on the order's equipment.

    It ends with the work, and after 12 hours at the latest.
    """


@strawberry.input
class TickWorkOrderInput:
    """Names an item of an order's checklist."""

    id: ID
    """The order's id."""
    key: int
    """The item's key."""
    is_done: bool = True
    """False takes the tick away."""


@strawberry.input
class UsedPartInput:
    """A part that was used."""

    name: str
    """What the part is."""
    quantity: float = 1
    """How many were used."""
    unit_cost: float | None = UNSET
    """The cost of one, in the plant's currency. Left out, a part of that name keeps its cost."""
    old_serial: str | None = None
    """The serial number of the part that was taken out."""
    new_serial: str | None = None
    """The serial number of the part that was put in."""


@strawberry.input
class EffortInput:
    arrived_at: datetime | None = UNSET
    """The time of arrival, with a UTC offset."""
    completed_at: datetime | None = UNSET
    """When the work was finished, with a UTC offset. A completion's default is now."""
    hours: float | None = UNSET
    """The hours of work, of all visits together."""
    labour_cost: float | None = UNSET
    """The cost of the hours. Null reckons it from the organization's rate."""
    other_cost: float | None = UNSET
    """Other costs, such as travel, in the plant's currency."""
    summary: str | None = UNSET
    """What was done, in words that a client may read."""
    note: str | None = UNSET
    """An internal note, between the office and the technician."""


@strawberry.input
class WorkReportInput(EffortInput):
    """What the work found and took. What is left out stays as it is."""

    id: ID
    """The order's id."""
    parts: list[UsedPartInput] | None = UNSET
    """All parts that were used."""
    failure_mode: str | None = UNSET
    """The code of the failure mode that was found."""
    cause: str | None = UNSET
    """The cause that was found, in words."""


@strawberry.input
class RecordCleaningInput(EffortInput):
    """A cleaning that is over."""

    equipment: ID
    """The id of the equipment whose modules were cleaned. A plant's root stands for all."""
    is_billable: bool = False
    """Whether the work is to be charged beyond the fixed fee."""


@strawberry.input
class CancelWorkOrderInput:
    """Names the order to cancel."""

    id: ID
    """The order's id."""
    reason: str = ""
    """Why it is cancelled. The assignee reads this."""


@strawberry.input
class ReopenWorkOrderInput:
    """Names the order to reopen."""

    id: ID
    """The order's id."""
    reason: str
    """Why it is reopened. The assignee reads this."""
