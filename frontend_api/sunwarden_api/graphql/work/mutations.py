"""Mutations that make, change and carry out work orders."""

from typing import Any

import strawberry

from sunwarden.alarms.models import Alarm, Incident
from sunwarden.assets.models import Equipment, Plant
from sunwarden.errors import ForbiddenError, InputError, NotFoundError
from sunwarden.tenants.access import Permission
from sunwarden.tenants.models import Member
from sunwarden.work import actions, assignees, history, models, orders, proposals
from sunwarden.work.queries import visible_orders
from sunwarden.work.specs import Instructions, WorkReport
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import input_values
from sunwarden_api.graphql.core.mutations import Payload, mutation
from sunwarden_api.graphql.core.relay import keys_of, row_of
from sunwarden_api.graphql.work import inputs
from sunwarden_api.graphql.work.types import WorkOrder

# What null stands for in the fields that are never null.
_EMPTY: dict[str, object] = {"checklist": [], "parts": []} | dict.fromkeys(
    ("note", "summary", "cause", "failure_mode", "old_serial", "new_serial"), ""
)


@strawberry.type
class WorkOrderPayload(Payload):
    """The result of an action on a work order."""

    work_order: WorkOrder | None = None
    """The order after the change."""


@strawberry.type
class CreateWorkOrderPayload(WorkOrderPayload):
    """The result of `createWorkOrder`."""

    is_new: bool | None = None
    """False if the alarms had an unfinished order already, which is then returned as it is."""


@strawberry.type
class WorkMutations:
    @mutation(Permission.OPERATE)
    def create_work_order(
        self, info: Info, input: inputs.CreateWorkOrderInput
    ) -> CreateWorkOrderPayload:
        """Makes a work order, acknowledges its alarms, and tells its assignee.

        An alarm is in one unfinished order at most. If some alarms of an incident have such an
        order, the others join it. A visit's order is for the alarms that have none.
        """
        author, given = info.context.actor.name, _instructions(input)
        equipment, member, alarms = _equipment(input), _member(input.assignee), _to_repair(input)
        if alarms is not None:
            order, is_new = orders.order_repair(alarms, author, given, member, equipment)
        elif equipment:
            order, is_new = orders.create_order(equipment, author, given, member), True
        else:
            raise InputError("Name the equipment, or the alarms to mend.", field="equipment")
        return CreateWorkOrderPayload(work_order=WorkOrder(row=order), is_new=is_new)

    @mutation(Permission.OPERATE)
    def update_work_order(self, info: Info, input: inputs.UpdateWorkOrderInput) -> WorkOrderPayload:
        """Changes what an order asks for. Checklist items that stay keep their ticks."""
        order = row_of(input.id, models.WorkOrder, "id")
        alarms = _alarms(input.alarms) if isinstance(input.alarms, list) else None
        given, author = _instructions(input), info.context.actor.name
        orders.edit_order(order, author, given, _equipment(input), alarms)
        return _payload(order)

    @mutation(Permission.OPERATE)
    def assign_work_order(self, info: Info, input: inputs.AssignWorkOrderInput) -> WorkOrderPayload:
        """Gives an order to a member, who is told by email. Its alarms' `assignee` follows."""
        order = row_of(input.id, models.WorkOrder, "id")
        assignees.assign(order, info.context.actor.name, _member(input.assignee))
        return _payload(order)

    @mutation(Permission.WORK)
    def arrive_at_work_order(
        self, info: Info, input: inputs.ArriveAtWorkOrderInput
    ) -> WorkOrderPayload:
        """Records that someone is on site. A second call keeps the time, unless it gives one."""
        order = order_to_work_on(info, input.id)
        actions.arrive(order, info.context.actor.name, input.arrived_at, input.opens_window)
        return _payload(order)

    @mutation(Permission.WORK)
    def tick_work_order(self, info: Info, input: inputs.TickWorkOrderInput) -> WorkOrderPayload:
        """Ticks an item of an order's checklist, or takes its tick away."""
        order = order_to_work_on(info, input.id)
        actions.tick(order, info.context.actor.name, input.key, input.is_done)
        return _payload(order)

    @mutation(Permission.WORK)
    def report_work_order(self, info: Info, input: inputs.WorkReportInput) -> WorkOrderPayload:
        """Enters or corrects an order's times, hours, parts, costs and findings.

        On a done order, the closings of its alarms follow.
        """
        order = order_to_work_on(info, input.id)
        actions.report(order, info.context.actor.name, _report(info, input))
        return _payload(order)

    @mutation(Permission.WORK)
    def complete_work_order(self, info: Info, input: inputs.WorkReportInput) -> WorkOrderPayload:
        """Finishes an order, ends its window, and closes its alarms with its hours and cost.

        On a done order, this corrects the fields that are given.
        """
        order = order_to_work_on(info, input.id)
        actions.complete(order, info.context.actor.name, _report(info, input))
        return _payload(order)

    @mutation(Permission.OPERATE)
    def record_cleaning(self, info: Info, input: inputs.RecordCleaningInput) -> WorkOrderPayload:
        """Stores a cleaning that is over, as a done order.

        A cleaning of the same equipment and `completedAt` is corrected instead.
        """
        equipment, author = row_of(input.equipment, Equipment, "equipment"), info.context.actor.name
        order = actions.record_cleaning(equipment, author, _report(info, input), input.is_billable)
        return _payload(order)

    @mutation(Permission.OPERATE)
    def cancel_work_order(self, info: Info, input: inputs.CancelWorkOrderInput) -> WorkOrderPayload:
        """Calls an order off, ends its window and tells its assignee. Its alarms stay open."""
        order = row_of(input.id, models.WorkOrder, "id")
        actions.cancel(order, info.context.actor.name, input.reason)
        return _payload(order)

    @mutation(Permission.OPERATE)
    def reopen_work_order(self, info: Info, input: inputs.ReopenWorkOrderInput) -> WorkOrderPayload:
        """Reopens a done or cancelled order for another visit, and tells its assignee."""
        order = row_of(input.id, models.WorkOrder, "id")
        actions.reopen(order, input.reason, info.context.actor.name)
        return _payload(order)


def order_to_work_on(info: Info, id: str) -> models.WorkOrder:
    """Fetch an order that the actor may carry out."""
    # The lock comes first, since the order may be changing hands.
    history.lock_orders()
    return row_of(id, visible_orders(info.context.actor), "id")


def _payload(order: models.WorkOrder) -> WorkOrderPayload:
    return WorkOrderPayload(work_order=WorkOrder(row=order))


def _given(input: object) -> dict[str, Any]:
    return {name: _EMPTY.get(name) if v is None else v for name, v in input_values(input).items()}


def _instructions(input: inputs.InstructionsInput) -> dict[str, Any]:
    given = _given(input).items()
    fields = Instructions.model_fields
    return {name: v for name, v in given if name in fields and (v is not None or name == "due_on")}


def _report(info: Info, input: inputs.EffortInput) -> dict[str, Any]:
    given = {name: v for name, v in _given(input).items() if name in WorkReport.model_fields}
    if "parts" in given:
        given["parts"] = list(map(_given, given["parts"]))
    names = {*given, *(name for part in given.get("parts", ()) for name in part)}
    if not info.context.actor.is_staff and any(name.endswith("_cost") for name in names):
        raise ForbiddenError("Costs are entered by the office.")
    return given


def _equipment(input: inputs.InstructionsInput) -> Equipment | None:
    return row_of(input.equipment, Equipment, "equipment") if input.equipment else None


def _member(email: str | None) -> Member | None:
    return assignees.find_member(email) if email else None


def _alarms(ids: list[strawberry.ID]) -> list[Alarm]:
    stored = Alarm.objects.in_bulk(keys := keys_of(ids, Alarm, "alarms"))
    if len(stored) < len(keys):
        raise NotFoundError("There is no such alarm.", field="alarms")
    return [stored[key] for key in keys]


def _to_repair(input: inputs.CreateWorkOrderInput) -> list[Alarm] | None:
    sources = []
    if input.alarms:
        sources.append(_alarms(input.alarms))
    if input.incident:
        sources.append(proposals.alarms_of_incident(row_of(input.incident, Incident, "incident")))
    if input.visit:
        sources.append(proposals.alarms_of_visit(row_of(input.visit, Plant, "visit")))
    if len(sources) > 1:
        raise InputError("Give only one of `alarms`, `incident` and `visit`.", field="alarms")
    return sources[0] if sources else None
