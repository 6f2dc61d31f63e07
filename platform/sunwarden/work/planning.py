"""Makes plans' orders: one for each date, and none while the last is unfinished."""

from datetime import date, datetime, time, timedelta

from sunwarden.assets.layout import Layout
from sunwarden.assets.models import Equipment
from sunwarden.assets.plants import plant_for_worker
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.utils.names import natural_order
from sunwarden.work import assignees, history, orders
from sunwarden.work.jobs import PLAN
from sunwarden.work.models import UNFINISHED, CountsFrom, WorkOrder, WorkPlan
from sunwarden.work.recurrence import ONE_DAY
from sunwarden.work.specs import MAX_CHECKLIST_ITEMS


def run_plan(job: Job) -> None:
    plans = WorkPlan.objects.filter(id=job.subject, organization__deleted_at=None)
    if (plan := plans.first()) and plant_for_worker(plan.plant_id):
        history.lock_orders()
        if plan := plans.first():
            advance(plan)


def advance(plan: WorkPlan, today: date | None = None) -> None:
    """Bring a plan up to its plant's today, and ask for its next run. Hold the orders' lock."""
    today = today or plan.plant.today()
    _count_from_completion(plan)
    if not plan.is_paused:
        if unfinished := plan.orders.filter(state__in=UNFINISHED).order_by("number").last():
            _pass_over(plan, today - ONE_DAY, unfinished)
        else:
            last = plan.orders.order_by("number").last()
            if last and plan.counts_from == CountsFrom.DUE_DATE and (done := last.completed_on):
                _pass_over(plan, done, last)
            if plan.order_on <= today:
                _order(plan, today)
    plan.save()
    if not plan.is_paused:
        # While it waits for its last order, it has only to note the next date that passes.
        day = plan.order_on if plan.order_on > today else plan.next_due_on + ONE_DAY
        enqueue(PLAN, plan.id, datetime.combine(day, time(), plan.plant.zone))


def last_completion(plan: WorkPlan) -> date | None:
    """Return the day on which the plan's latest order was completed, if it was."""
    last = plan.orders.order_by("number").last()
    return last.completed_on if last else None


def devices_of(plan: WorkPlan) -> list[Equipment]:
    """Return what the plan is for, without the equipment that is retired by its next date."""
    layout, day = Layout(plan.plant), max(plan.next_due_on, plan.plant.today())
    if plan.equipment_kind:
        below = layout.subtree(layout.rows[plan.equipment_id])
        items = [
            item for item in below if item.kind == plan.equipment_kind and not item.is_modelled
        ]
    else:
        items = [layout.equipment[layout.rows[plan.equipment_id]]]
    serving = (
        item
        for item in items
        if not any(each.retired_on and each.retired_on <= day for each in layout.line_of(item.id))
    )
    return sorted(serving, key=lambda item: natural_order(item.name))


def _count_from_completion(plan: WorkPlan) -> None:
    if plan.counts_from != CountsFrom.COMPLETION:
        return
    if (day := last_completion(plan)) and day != plan.counted_from:
        plan.starts_on = plan.counted_from = day
        plan.next_due_on = plan.recurrence.after(day)


def _pass_over(plan: WorkPlan, until: date, order: WorkOrder) -> None:
    """Skip the dates up to a day, for which this order has to stand."""
    if dates := plan.recurrence.between(plan.next_due_on, until):
        plan.next_due_on = plan.recurrence.after(until)
        if plan.counts_from == CountsFrom.DUE_DATE:
            later = (day for day in dates if order.planned_on and day > order.planned_on)
            order.missed_dates = sorted({*order.missed_dates, *later})
            order.save(update_fields=["missed_dates"])


def _order(plan: WorkPlan, today: date) -> None:
    """Make one order. Of fixed dates that have all passed, it is for the last."""
    *missed, due_on = plan.recurrence.between(plan.next_due_on, today) or [plan.next_due_on]
    if plan.counts_from == CountsFrom.COMPLETION:
        missed, due_on = [], plan.next_due_on
    if not (devices := devices_of(plan)):
        plan.is_paused = True
        return
    plan.next_due_on = plan.recurrence.after(max(due_on, today))
    if plan.orders.filter(planned_on=due_on).exists():
        # Work that was done early has led back to a date that has had its order.
        if plan.order_on <= today:
            _order(plan, today)
        return
    if plan.assignee and not assignees.may_work_at(plan.assignee, plan.plant):
        plan.assignee = None
    instructions = {"title": plan.title, "kind": plan.kind, "due_on": due_on, "note": plan.note}
    made_on = plan.created_at.astimezone(plan.plant.zone).date()
    plan.counted_from = None
    orders.create_order(
        plan.equipment,
        "",
        instructions | {"checklist": _checklist(plan, devices)},
        plan.assignee,
        plan=plan,
        planned_on=due_on,
        in_time_until=due_on + timedelta(plan.tolerance_days),
        missed_dates=[day for day in missed if day >= made_on],
    )


def _checklist(plan: WorkPlan, devices: list[Equipment]) -> list[str]:
    """For all of a kind, each device is ticked off too, if the list has room."""
    names = [f"{item.name} is done" for item in devices] if plan.equipment_kind else []
    if len(names) + len(plan.checklist) > MAX_CHECKLIST_ITEMS:
        names = [f"All {len(names):,} are done"]
    return [*plan.checklist, *names][:MAX_CHECKLIST_ITEMS]
