"""Preventive plans: their list with suggestions, their forms, and the calendar."""

from calendar import Calendar
from collections import defaultdict
from datetime import date, datetime, timedelta

from django import forms
from django.http import HttpResponse
from django.urls import reverse

from sunwarden.errors import InputError, NotFoundError
from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.tenants.access import Permission
from sunwarden_api.console import inputs
from sunwarden_api.console.mutation_forms import MutationForm, RemovalForm
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page

_PLAN = """id title interval unit countsFrom nextDueOn isPaused equipmentKind assignee { name }
  plant { name } equipment { name kind }
  orders(first: 1) { nodes { id number state dueOn isOverdue } }"""
_PLANS = f"plans: workPlans(first: 50, after: $after) {{ {PAGE_INFO} nodes {{ {_PLAN} }} }}"
_SUGGESTIONS = "planSuggestions { task title interval unit hasEnoughData reasoning plan { id } }"
_ORDER = "id number title state dueOn isOverdue plant { name }"
_CALENDAR = f"""query ($first: Date!, $last: Date!, $plant: ID, $plants: [ID!], $since: Date) {{
  orders: workOrders(first: 200, orderBy: DUE_FIRST, filter: {{
    plants: $plants, dueFrom: $first, dueUntil: $last, states: [OPEN, ASSIGNED, IN_PROGRESS, DONE]
  }}) {{ totalCount nodes {{ {_ORDER} }} }}
  dates: plannedDates(first: 200, firstDay: $first, lastDay: $last, plant: $plant) {{
    totalCount nodes {{ day plan {{ id title plant {{ name }} }} }}
  }}
  overdue: workOrders(first: 10, orderBy: DUE_FIRST, filter: {{
    plants: $plants, isOverdue: true
  }}) {{ totalCount nodes {{ {_ORDER} assignee {{ name }} }} }}
  record: planCompliance(firstDay: $since, plant: $plant) {{
    due inTime late overdue missed shareInTime
  }}
}}"""


@page
def plans(context: PageContext) -> HttpResponse:
    plants, plant = _plants(context)
    after = context.parameter("after")
    if plant:
        selection = f"{_PLANS} {_SUGGESTIONS}"
        data = context.node(plant["id"], "Plant", selection, "$after: String", after=after)
    else:
        data = context.execute(f"query ($after: String) {{ {_PLANS} }}", after=after)
    return context.render("work/plans", "Work", 200, plants=plants, chosen=plant, **data)


@page
def calendar(context: PageContext) -> HttpResponse:
    plants, plant = _plants(context)
    zone = (plant or next(iter(plants), {})).get("timezone", "UTC")
    today = datetime.now(find_zone(zone)).date()
    month = _month(context.parameter("month")) or today.replace(day=1)
    weeks = Calendar().monthdatescalendar(month.year, month.month)
    following = (month + timedelta(31)).replace(day=1)
    data = context.execute(
        _CALENDAR,
        first=str(month),
        last=str(following - timedelta(1)),
        plant=plant and plant["id"],
        plants=plant and [plant["id"]],
        since=str(today - timedelta(365)),
    )
    entries = defaultdict[str, list[Answer]](list)
    for entry in (*data["orders"]["nodes"], *data["dates"]["nodes"]):
        entries[entry.get("dueOn") or entry["day"]].append(entry)
    data |= {
        "days": [(day, entries.get(str(day), [])) for week in weeks for day in week],
        "left_out": sum(data[n]["totalCount"] - len(data[n]["nodes"]) for n in ("orders", "dates")),
        "is_empty": not entries,
        "month": month,
        "previous": month - timedelta(1),
        "following": following,
        "today": today,
    }
    return context.render("work/calendar", "Work", 200, plants=plants, chosen=plant, **data)


def _plants(context: PageContext) -> tuple[list[Answer], Answer | None]:
    """Return all plants, and the one that is chosen or is the only one."""
    plants, id = context.all_nodes("plants", "id name timezone"), context.parameter("plant")
    if not id:
        return plants, plants[0] if len(plants) == 1 else None
    if plant := next((each for each in plants if each["id"] == id), None):
        return plants, plant
    raise NotFoundError("That plant is not there, or it is not yours to see.")


def _month(text: str | None) -> date | None:
    try:
        month = date.fromisoformat(f"{text}-01") if text else None
    except ValueError:
        raise InputError("A month is written like 2026-03.") from None
    if month and not 1990 <= month.year < 2200:
        raise InputError("The calendar runs from 1990 to 2199.")
    return month


def _plans_of(plant: str) -> str:
    return f"{reverse('work_plans')}?plant={plant}"


class NewPlan(MutationForm):
    mutation, permission, title = "saveWorkPlan", Permission.OPERATE, "New plan"
    text = "It makes a work order ahead of each date, once its last order is finished."

    task = inputs.text("What is to be done", required=True)
    kind = forms.ChoiceField(
        label="Kind", choices=[c for c in inputs.choices_of("WorkKind") if c[0] != "CORRECTIVE"]
    )
    equipment = inputs.one_of("Equipment")
    equipment_kind = inputs.one_of("For", required=False)
    interval = inputs.count("Every", required=True)
    unit = forms.ChoiceField(
        label="Unit", choices={"MONTH": "Months", "YEAR": "Years", "WEEK": "Weeks", "DAY": "Days"}
    )
    next_due_on = inputs.day("Next due on", required=True)
    counts_from = forms.ChoiceField(
        label="Later dates count from",
        choices={"DUE_DATE": "The due date", "COMPLETION": "The day it is completed"},
    )
    tolerance_days = inputs.count("Tolerance, days", "This late, it still counts as in time.")
    lead_days = inputs.count("Make the order, days ahead", "Else 14, or half a short interval.")
    assignee = inputs.one_of("Assignee", required=False)
    checklist = inputs.text("Checklist", "One item on each line.", rows=4)
    note = inputs.text("Note", "For the office and the technician.", rows=2)

    def prepare(self) -> None:
        self.fixed = {}
        self._offer(str(self.id))

    def _offer(self, id: str) -> None:
        plant = self.context.node(id, "Plant", "name root { id } assignees { id: email name }")
        pieces = self.context.all_nodes("equipment", "id name kind", of=id)
        pieces = [each for each in pieces if each["kind"] != "PLANT"]
        self.set_choices("equipment", [plant["root"] | {"name": "Whole plant"}, *pieces])
        kinds = [
            {"id": kind, "name": f"Every {name.lower()} in it"}
            for kind, name in inputs.choices_of("EquipmentKind")
            if any(each["kind"] == kind for each in pieces)
        ]
        self.set_choices("equipment_kind", kinds, "That equipment as a whole")
        self.set_choices("assignee", plant["assignees"], "Nobody yet")
        self.title, self.back = f"{self.title} at {plant['name']}", _plans_of(id)

    def input(self) -> Answer:
        given = super().input()
        lines = (given.pop("checklist") or "").splitlines()
        return {"title": given.pop("task"), "checklist": lines, **given}


class ChangePlan(NewPlan):
    title, text = "Change the plan", "The orders that it has made stay as they are."

    def prepare(self) -> None:
        # An assignee has no id, by which `load` would ask for it.
        assignee = self.fields.pop("assignee")
        plan = self.load("WorkPlan", "title plant { id } assignee { email }")
        self.fields["assignee"] = assignee
        self.order_fields(list(self.base_fields))
        self.initial |= {"task": plan["title"], "checklist": "\n".join(plan["checklist"])}
        self.initial["assignee"] = plan["assignee"] and plan["assignee"]["email"]
        self._offer(plan["plant"]["id"])
        self.links = {"Remove it": reverse("remove_work_plan", args=[self.id])}


class PausePlan(MutationForm):
    mutation, permission, title, button = "saveWorkPlan", Permission.OPERATE, "Pause", "Pause"
    success_message, pauses = "Paused. It makes no orders until it is resumed.", True

    def prepare(self) -> None:
        plan = self.load("WorkPlan", "title plant { id }")
        self.title, self.back = f"{self.title} {plan['title']}?", _plans_of(plan["plant"]["id"])
        self.fixed["isPaused"] = self.pauses


class ResumePlan(PausePlan):
    title, button, success_message, pauses = "Resume", "Resume", "Resumed.", False


class RemovePlan(RemovalForm):
    mutation, permission, title = "deleteWorkPlan", Permission.OPERATE, "Remove the plan {}?"
    text = "Its orders stay, an unfinished one too."

    def prepare(self) -> None:
        plan = self.load("WorkPlan", "title plant { id }")
        self.title, self.back = self.title.format(plan["title"]), _plans_of(plan["plant"]["id"])


class AdoptSuggestion(MutationForm):
    mutation, permission = "adoptPlanSuggestion", Permission.OPERATE
    title, button, success_message = "Plan a suggested task", "Make a plan", "The plan is made."

    task = inputs.one_of("Task", "SuggestedTask")

    def prepare(self) -> None:
        plant = self.context.node(str(self.id), "Plant", "name")
        self.fixed, self.back = {"plant": self.id}, _plans_of(plant["id"])
