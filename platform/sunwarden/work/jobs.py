"""Runs plans, and keeps work orders true when what they refer to changes."""

from datetime import date
from uuid import UUID

from django.db.models.signals import post_save, pre_delete
from django.dispatch import receiver

from sunwarden.analysis.signals import analysis_finished
from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment, Plant
from sunwarden.assets.signals import deleting_equipment
from sunwarden.economics.catalogue import catalogue_with
from sunwarden.economics.costs import Costs
from sunwarden.economics.models import OwnMode
from sunwarden.economics.signals import RepairWithoutAlarm, finding_repairs
from sunwarden.errors import InputError
from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue
from sunwarden.tenants.models import Member
from sunwarden.tenants.signals import finding_assigned_plants
from sunwarden.work import assignees, closing, history
from sunwarden.work.models import UNFINISHED, WorkChange, WorkEvent, WorkOrder, WorkState
from sunwarden.work.proof import watching
from sunwarden.work.signals import order_arrived, order_changed, order_completed

# Its subject is the plan.
PLAN = JobKind("work_plan", Queue.BACKFILL, "sunwarden.work.planning.run_plan")


@receiver(order_changed)
def _resume_plan(sender: WorkOrder, **_: object) -> None:
    if sender.plan_id and not sender.is_unfinished:
        enqueue(PLAN, sender.plan_id)


@receiver(finding_assigned_plants)
def _assigned_plants(sender: Member, **_: object) -> dict[UUID, UUID]:
    return dict(sender.work_orders.values_list("plant", "plant__portfolio").distinct())


@receiver(finding_repairs)
def _repairs_without_alarms(costs: Costs, **_: object) -> list[RepairWithoutAlarm]:
    return closing.repairs_without_alarms(costs)


@receiver(pre_delete, sender=Member)
def _release_leaver(instance: Member, **_: object) -> None:
    assignees.release(instance.work_orders.all(), is_leaving=True)


@receiver(post_save, sender=Member)
def _release_narrowed(instance: Member, created: bool, **_: object) -> None:
    if not created:
        assignees.release(instance.work_orders.all())


@receiver(post_save, sender=Plant)
def _release_moved(
    instance: Plant, created: bool, update_fields: frozenset[str] | None, **_: object
) -> None:
    if not created and (update_fields is None or "portfolio" in update_fields):
        assigned = instance.work_orders.filter(state__in=UNFINISHED).exclude(assignee=None)
        if assigned.exists():
            assignees.release(assigned)


@receiver(deleting_equipment)
def _move_up(sender: Equipment, **_: object) -> None:
    """The work that was done stays on record, with the equipment above."""
    if not sender.plant.work_orders.exists():
        return
    history.lock_orders()
    layout = Layout(sender.plant)
    going = list(layout.subtree(layout.rows[sender.id]))
    for order in sender.plant.work_orders.filter(equipment__in=going).order_by("number"):
        text = f"{order.equipment.name} was deleted."
        order.equipment = layout.equipment[layout.rows[sender.parent_id]]  # type: ignore[index]
        order.save()
        history.record(order, WorkChange.EDITED, "", text)


@receiver(pre_delete, sender=OwnMode)
def _keep_mode(instance: OwnMode, **_: object) -> None:
    is_own = instance.code not in catalogue_with({}, for_repairs=True)
    if is_own and WorkOrder.objects.filter(failure_mode=instance.code).exists():
        raise InputError("Work orders name this mode, so it must stay.", field="code")


@receiver([order_arrived, order_completed])
def _watch_visit(sender: WorkOrder, **_: object) -> None:
    watching.watch(sender)


@receiver(order_changed)
def _follow_order(sender: WorkOrder, event: WorkEvent, **_: object) -> None:
    if event.change in (WorkChange.REOPENED, WorkChange.CANCELLED):
        watching.stop_watching(sender)
    elif event.change == WorkChange.EDITED and sender.state == WorkState.IN_PROGRESS:
        # Its alarms or its equipment may be others now.
        watching.watch(sender)


@receiver(analysis_finished)
def _prove_with_new_readings(sender: Plant, changed_since: date, **_: object) -> None:
    watching.follow_readings(sender, changed_since)
