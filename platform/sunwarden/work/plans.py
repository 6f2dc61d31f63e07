"""Makes, changes and deletes preventive plans."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal

from django.db import transaction
from pydantic import Field

from sunwarden.assets.models import Equipment
from sunwarden.assets.values import Name, Spec
from sunwarden.errors import InputError, NotFoundError
from sunwarden.utils.validation import validated
from sunwarden.work import assignees, history, planning
from sunwarden.work.models import CountsFrom, WorkKind, WorkOrder, WorkPlan
from sunwarden.work.recurrence import ONE_DAY, IntervalUnit
from sunwarden.work.specs import Checklist, Text
from sunwarden_kernels.glossary import EquipmentKind

MAX_PLANS_PER_PLANT, MAX_YEARS = 100, 30
_Days = Annotated[int, Field(ge=0, le=366)]


class PlanSpec(Spec):
    title: Name
    kind: WorkKind = WorkKind.PREVENTIVE
    equipment_kind: EquipmentKind | Literal[""] = ""
    interval: Annotated[int, Field(ge=1, le=3650)]
    unit: IntervalUnit
    counts_from: CountsFrom = CountsFrom.DUE_DATE
    next_due_on: Annotated[date, Field(ge=date(1990, 1, 1), lt=date(2200, 1, 1))]
    tolerance_days: _Days = 0
    lead_days: _Days | None = None
    checklist: Checklist = []
    note: Text = ""
    is_paused: bool = False


@transaction.atomic
def save_plan(plan: WorkPlan, changes: Mapping[str, Any]) -> WorkPlan:
    """Store a new or changed plan, and make its order if it is time.

    `changes` has fields of `PlanSpec`, `equipment` and `assignee`. What is left out stays, and None
    goes back to the default. Orders that the plan has made stay as they are.
    """
    is_new, given = plan._state.adding, dict(changes)
    _lock(plan)
    stored = {} if is_new else {name: getattr(plan, name) for name in PlanSpec.model_fields}
    _set_equipment(plan, given.pop("equipment", None))
    if "assignee" in given:
        plan.assignee = given.pop("assignee")
        if plan.assignee:
            assignees.require_able(plan.assignee, plan.plant)
    values = {name: value for name, value in (stored | given).items() if value is not None}
    spec = validated(PlanSpec, values, "The plan")
    changed = {name for name, value in spec if is_new or stored[name] != value}
    for name in changed:
        setattr(plan, name, getattr(spec, name))
    plan.checklist = list(dict.fromkeys(filter(None, plan.checklist)))
    if changed & {"next_due_on", "interval", "unit"}:
        plan.starts_on = plan.next_due_on
    _check(plan, changed)
    if "next_due_on" in changed:
        # A date that someone has chosen is not worked out again from the last completion.
        plan.counted_from = None if is_new else planning.last_completion(plan)
    elif "is_paused" in changed and not plan.is_paused:
        _resume(plan)
    plan.save()
    planning.advance(plan)
    return plan


@transaction.atomic
def delete_plan(plan: WorkPlan) -> None:
    """Delete a plan. Its orders stay, an unfinished one too."""
    _lock(plan)
    plan.delete()


def _lock(plan: WorkPlan) -> None:
    history.lock_orders()
    try:
        if not plan._state.adding:
            plan.refresh_from_db()
    except WorkPlan.DoesNotExist:
        raise NotFoundError("There is no such plan.", field="id") from None


def _set_equipment(plan: WorkPlan, equipment: Equipment | None) -> None:
    if plan._state.adding:
        if not equipment:
            raise InputError("Name the equipment, or the plant's root.", field="equipment")
        if equipment.plant.work_plans.count() >= MAX_PLANS_PER_PLANT:
            raise InputError(f"A plant can have {MAX_PLANS_PER_PLANT} plans.", field="equipment")
        plan.plant = equipment.plant
    if equipment:
        if equipment.plant_id != plan.plant_id:
            raise InputError("That equipment is of another plant.", field="equipment")
        plan.equipment = equipment


def _check(plan: WorkPlan, changed: set[str]) -> None:
    days = plan.recurrence.least_days
    if days > MAX_YEARS * 365:
        raise InputError(f"The interval may be {MAX_YEARS} years at most.", field="interval")
    if (plan.lead_days or 0) >= days:
        message = f"An order can be made at most {days - 1} days ahead, within the interval."
        raise InputError(message, field="lead_days")
    if plan.kind == WorkKind.CORRECTIVE:
        raise InputError("Corrective work cannot be planned.", field="kind")
    if not (plan.is_paused or planning.devices_of(plan)):
        field = "equipment_kind" if plan.equipment_kind else "equipment"
        raise InputError("No such equipment is in service there.", field=field)
    same_date = WorkOrder.objects.filter(plan=plan.id, planned_on=plan.next_due_on)
    if "next_due_on" in changed and (order := same_date.first()):
        message = f"The plan has made work order #{order.number} for that date already."
        raise InputError(message, field="next_due_on")


def _resume(plan: WorkPlan) -> None:
    """The dates of the pause were not due, so they are not missed either."""
    if plan.next_due_on < (today := plan.plant.today()):
        if plan.counts_from == CountsFrom.COMPLETION:
            plan.starts_on = today
        plan.next_due_on = plan.recurrence.after(today - ONE_DAY)
