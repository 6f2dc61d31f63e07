"""Mutations that make, change and delete preventive plans."""

from datetime import date

import strawberry
from strawberry import UNSET

from sunwarden.assets.models import Equipment, Plant
from sunwarden.tenants.access import Permission
from sunwarden.work import assignees, models, plans
from sunwarden.work.models import CountsFrom, WorkKind
from sunwarden.work.recurrence import IntervalUnit
from sunwarden.work.suggestions.plants import adopt
from sunwarden.work.suggestions.tasks import SuggestedTask
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.mutations import DeleteInput, DeletePayload, Payload, mutation
from sunwarden_api.graphql.core.relay import row_of
from sunwarden_api.graphql.work.plans import WorkPlan
from sunwarden_kernels.glossary import EquipmentKind


@strawberry.input
class SaveWorkPlanInput:
    """A new or changed plan. Omitted fields keep their values, and null restores the default."""

    id: strawberry.ID | None = UNSET
    """The plan to change. Leave it out for a new one."""
    title: str | None = UNSET
    """What is to be done. Required for a new plan."""
    kind: WorkKind | None = UNSET
    """The kind of its orders: PREVENTIVE by default, and never CORRECTIVE."""
    equipment: strawberry.ID | None = UNSET
    """A device, or a plant's root for the whole plant. Required for a new plan."""
    equipment_kind: EquipmentKind | None = UNSET
    """Makes the task one for all devices of this kind at or below `equipment`."""
    interval: int | None = UNSET
    """The time between two dates, in `unit`. Required for a new plan."""
    unit: IntervalUnit | None = UNSET
    """What `interval` is counted in. Required for a new plan."""
    counts_from: CountsFrom | None = UNSET
    """What the next date counts from: DUE_DATE by default."""
    next_due_on: date | None = UNSET
    """The next date, from which the later ones count. Required for a new plan."""
    tolerance_days: int | None = UNSET
    """For how many days after its date the work still counts as done in time: 0 by default."""
    lead_days: int | None = UNSET
    """How many days ahead an order is made: 14 by default, or half the interval if that is less."""
    checklist: list[str] | None = UNSET
    """The checklist of its orders."""
    note: str | None = UNSET
    """The internal note of its orders."""
    assignee: str | None = UNSET
    """The email address of the member who gets its orders."""
    is_paused: bool | None = UNSET
    """True to make no orders. The dates that pass meanwhile are dropped."""


@strawberry.input
class AdoptPlanSuggestionInput:
    """Names one of a plant's `planSuggestions`."""

    plant: strawberry.ID
    """The plant."""
    task: SuggestedTask
    """The suggestion's task."""


@strawberry.type
class WorkPlanPayload(Payload):
    """The result of saving a plan."""

    work_plan: WorkPlan | None = None
    """The plan after the change."""


@strawberry.type
class PlanMutations:
    @mutation(Permission.OPERATE)
    def save_work_plan(self, input: SaveWorkPlanInput) -> WorkPlanPayload:
        """Makes, changes, pauses or resumes a plan. The orders that it has made do not change."""
        plan = row_of(input.id, models.WorkPlan, "id") if input.id else models.WorkPlan()
        values = input_values(input, exclude="id")
        if input.equipment:
            values["equipment"] = row_of(input.equipment, Equipment, "equipment")
        if "assignee" in values:
            values["assignee"] = assignees.find_member(input.assignee) if input.assignee else None
        return WorkPlanPayload(work_plan=WorkPlan(row=plans.save_plan(plan, values)))

    @mutation(Permission.OPERATE)
    def adopt_plan_suggestion(self, input: AdoptPlanSuggestionInput) -> WorkPlanPayload:
        """Makes a plan of a suggestion. If the plant has a plan from that task, it is returned."""
        plan = adopt(row_of(input.plant, Plant, "plant"), input.task)
        return WorkPlanPayload(work_plan=WorkPlan(row=plan))

    @mutation(Permission.OPERATE)
    def delete_work_plan(self, input: DeleteInput) -> DeletePayload:
        """Deletes a plan. Its orders stay, an unfinished one too."""
        plans.delete_plan(row_of(input.id, models.WorkPlan, "id"))
        return DeletePayload(deleted_id=input.id)
