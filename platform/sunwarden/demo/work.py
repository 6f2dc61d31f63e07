"""The demo's work orders: one in each state, and a cleaning. And its plans."""

import io
from datetime import timedelta

from django.utils import timezone

from sunwarden.alarms import actions as alarm_actions
from sunwarden.alarms.models import Alarm
from sunwarden.alarms.queries import valid_alarms
from sunwarden.analysis.models import DeviceDay
from sunwarden.assets.models import Plant
from sunwarden.demo.staff import DESK, TECHNICIAN
from sunwarden.demo.stories import DemoRepair, Handling, Timeline
from sunwarden.tenants.models import Member
from sunwarden.work import actions
from sunwarden.work.assignees import may_work_at
from sunwarden.work.models import CountsFrom, WorkKind, WorkOrder, WorkPlan, WorkState
from sunwarden.work.orders import order_repair
from sunwarden.work.photos import add_photo
from sunwarden.work.plans import save_plan
from sunwarden.work.proposals import alarms_of_incident
from sunwarden.work.recurrence import IntervalUnit
from sunwarden.work.suggestions.tasks import PLANS, SuggestedTask

_LABOUR_RATE, _TRIP = 45, 80


def handle_alarm(plant: Plant, handling: Handling) -> None:
    alarms = valid_alarms().filter(plant=plant, equipment__name=handling.device)
    alarm = alarms.filter(kind=handling.kind).last()
    if alarm is None or alarm.events.filter(author=DESK.email).exists():
        return
    if alarm.work_orders.exists():
        # A visitor was quicker.
        return
    alarm_actions.acknowledge(alarm, DESK.email)
    if not (handling.state or handling.repair):
        alarm_actions.assign(alarm, DESK.email, TECHNICIAN.name)
        alarm_actions.comment(alarm, TECHNICIAN.email, handling.comment)
        return
    order = _order_for(alarm, handling)
    alarm_actions.comment(alarm, TECHNICIAN.email, handling.comment)
    if handling.repair:
        _complete(order, alarm, handling.repair)
    elif handling.state == WorkState.IN_PROGRESS:
        actions.arrive(order, TECHNICIAN.email, timezone.now() - timedelta(hours=1))
        actions.tick(order, TECHNICIAN.email, order.checklist[0]["key"])
    elif handling.state == WorkState.CANCELLED:
        actions.cancel(order, DESK.email, "The readings came back without a visit.")


def add_cleaning(plant: Plant, timeline: Timeline) -> None:
    moment = timeline.story.cleaned
    if moment is None or plant.work_orders.filter(kind=WorkKind.CLEANING).exists():
        return
    # Its gain is measured from the days around it, which come with the long history.
    if not DeviceDay.objects.filter(equipment__plant=plant, day=timeline.first_day).exists():
        return
    report = {
        "completed_at": timeline.time(moment),
        "hours": 5,
        "labour_cost": 5 * _LABOUR_RATE,
        "summary": "All modules were washed.",
    }
    actions.record_cleaning(plant.equipment.get(parent=None), DESK.email, report, is_billable=True)


def add_plans(plant: Plant) -> None:
    """Add a plan whose order is made at once, and one whose dates are still to come."""
    if WorkPlan.objects.exists() or plant.work_orders.exclude(planned_on=None).exists():
        return
    root, today = plant.equipment.get(parent=None), plant.today()
    service = PLANS[SuggestedTask.INVERTER_SERVICE] | {
        "equipment_kind": "inverter" if plant.equipment.filter(kind="inverter").exists() else None,
        "interval": 6,
        "unit": IntervalUnit.MONTH,
        "next_due_on": today + timedelta(9),
        "tolerance_days": 14,
    }
    sensor = {
        "title": "Clean the irradiance sensor",
        "interval": 2,
        "unit": IntervalUnit.WEEK,
        "counts_from": CountsFrom.COMPLETION,
        "next_due_on": today + timedelta(12),
        "tolerance_days": 3,
        "checklist": ["Wipe the glass", "Check that it lies in the modules' plane"],
    }
    save_plan(WorkPlan(task=SuggestedTask.INVERTER_SERVICE), service | {"equipment": root})
    save_plan(WorkPlan(), sensor | {"equipment": root})


def _order_for(alarm: Alarm, handling: Handling) -> WorkOrder:
    member = Member.objects.filter(user__email=TECHNICIAN.email).first()
    if handling.state == WorkState.OPEN or not (member and may_work_at(member, alarm.plant)):
        member = None
    due_on = alarm.plant.today() + timedelta(handling.due_in_days)
    instructions = {} if handling.repair else {"due_on": due_on, "note": handling.comment}
    alarms = [alarm] if handling.repair else alarms_of_incident(alarm.incident)
    return order_repair(alarms, DESK.email, instructions, member)[0]


def _complete(order: WorkOrder, alarm: Alarm, repair: DemoRepair) -> None:
    end = min(alarm.ended_at or timezone.now(), timezone.now())
    actions.arrive(order, TECHNICIAN.email, end - timedelta(hours=repair.hours))
    for item in order.checklist:
        actions.tick(order, TECHNICIAN.email, item["key"])
    report = {
        "completed_at": end,
        "failure_mode": repair.failure_mode,
        "cause": repair.cause,
        "summary": repair.cause,
        "hours": repair.hours,
        "labour_cost": repair.hours * _LABOUR_RATE,
        "other_cost": _TRIP,
        "parts": [{"name": name, "unit_cost": cost} for name, cost in repair.parts.items()],
    }
    for part in repair.parts:
        add_photo(order, TECHNICIAN.email, _nameplate(part), "The new part's label (simulated)")
    actions.complete(order, TECHNICIAN.email, report)


def _nameplate(part: str) -> bytes:
    """Draw a part's label, which stands in for a photo of it."""
    from PIL import Image, ImageDraw

    draw = ImageDraw.Draw(picture := Image.new("RGB", (640, 480), "#6b7683"))
    draw.rounded_rectangle((70, 130, 570, 350), 16, "#e9edf2", "#1c2430", 4)
    draw.text((320, 215), part, "#1c2430", anchor="mm", font_size=52)
    draw.text((320, 285), "Simulated photo", "#566173", anchor="mm", font_size=30)
    picture.save(file := io.BytesIO(), "JPEG")
    return file.getvalue()
