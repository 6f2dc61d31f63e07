"""The list of alarms by incident, each alarm, and what people do with it."""

import json
from datetime import date, datetime, timedelta

from django import forms
from django.http import HttpResponse
from django.urls import reverse
from django.utils import timezone

from sunwarden.errors import NotFoundError
from sunwarden.tenants.access import Permission
from sunwarden.utils.ids import split_id
from sunwarden_api.console import inputs
from sunwarden_api.console.fragments import (
    ALARM_ROW,
    CAUSES,
    CLOCK,
    CURVE_ROW,
    EVENT_ROW,
    INCIDENT_ROW,
    ORDER_ROW,
    PLANT,
    UNIT,
)
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages.devices import INDICATORS
from sunwarden_api.console.templatetags.figures import alarm_title

STATES: dict[str, Answer] = {
    "Open": {"isOpen": True},
    "Unacknowledged": {"isOpen": True, "isAcknowledged": False},
    "Ended": {"isOpen": False},
    "All": {},
    "Withdrawn": {"isWithdrawn": True},
}
ORDERS = {"MOST_SEVERE": "Most severe", "NEWEST": "Newest first", "MOST_LOST_MONEY": "Costliest"}
EVIDENCE_DAYS = 5
# What these changes mean when they have no time or assignee.
_UNDONE = {"SNOOZED": "WOKEN", "ASSIGNED": "UNASSIGNED"}

_LIST = f"""query ($filter: %s, $order: AlarmOrder!, $after: String) {{
  alarms: %s(first: 50, after: $after, filter: $filter, orderBy: $order) {{
    {PAGE_INFO} nodes {{ %s }}
  }}
}}"""
_INCIDENTS = _LIST % ("IncidentFilter", "incidents", INCIDENT_ROW)
_WITHDRAWN_ALARMS = _LIST % ("AlarmFilter", "alarms", ALARM_ROW)
_ALARM = f"""{ALARM_ROW} advice detectedAt occurrences safetyRank cause outcome
  responseClock {{ {CLOCK} }}
  lostMoneyPerDay lostKwhPerDay incident {{ id alarmCount }}
  repairCost isCostReckoned plant {{ {PLANT} }} failureMode {{ name }} replacedBy {{ id }}
  plant {{ address contact }}
  equipment {{ {UNIT} replacements {{ day oldUnit {{ {UNIT} }} }} }}
  workOrders {{ {ORDER_ROW} }}
  explainedBy {{ reason start end }}
  earlierClosings {{ cause outcome repairCost isCostReckoned failureMode {{ name }} }}
  {CAUSES}
  periods {{ startedAt detectedAt endedAt }} trail {{ change author createdAt text severity }}
  evidence {{
    weatherService channelName rule {{ id name above below }}
    quantity inputs {{ id name }} indicators {{ {INDICATORS} }}
    events(first: 10) {{ totalCount nodes {{ {EVENT_ROW} }} }}
    curves(first: 5) {{ totalCount nodes {{ {CURVE_ROW} }} }}
  }}"""


@page
def alarms(context: PageContext) -> HttpResponse:
    plants = context.all_nodes("plants", "id name")
    menus = {
        "plant": [("", "All plants"), *((plant["id"], plant["name"]) for plant in plants)],
        "severity": [("", "Any severity"), *inputs.choices_of("Severity")[::-1]],
        "kind": [("", "Any kind"), *inputs.choices_of("AlarmKind")],
        "order": list(ORDERS.items()),
    }
    chosen = {
        name: given if (given := context.parameter(name)) in dict(choices) else choices[0][0]
        for name, choices in menus.items()
    }
    if not chosen["plant"] and split_id(context.parameter("plant") or ""):
        raise NotFoundError("That plant is not there, or it is not yours to see.")
    state = next((name for name in STATES if name == context.parameter("state")), "Open")
    named = {"plants": chosen["plant"], "severities": chosen["severity"], "kinds": chosen["kind"]}
    conditions = STATES[state] | {name: value for name, value in named.items() if value}
    query = _WITHDRAWN_ALARMS if state == "Withdrawn" else _INCIDENTS
    data = context.execute(
        query, filter=conditions, order=chosen["order"], after=context.parameter("after")
    )
    shown = [(name, choices, chosen[name]) for name, choices in menus.items()]
    return context.render("alarms", "Alarms", 200, **data, states=STATES, state=state, menus=shown)


@page
def alarm(context: PageContext, id: str) -> HttpResponse:
    alarm = context.node(id, "Alarm", _ALARM)
    faults = json.dumps([[each["startedAt"], each["endedAt"]] for each in alarm["periods"]])
    for event in alarm["trail"]:
        event["done"] = (not event.get("text") and _UNDONE.get(event["change"])) or event["change"]
    more = {"plant": alarm["plant"], "days": _evidence_days(alarm), "faults": faults}
    more["unit"] = _faulty_unit(alarm)
    return context.render("alarm", alarm_title(alarm), 200, alarm=alarm, **more)


def _faulty_unit(alarm: Answer) -> Answer:
    """The unit that had the fault, for a claim: one that was since replaced, or the present one."""
    item, began = alarm["equipment"], alarm["periods"][-1]["startedAt"][:10]
    since = (each for each in item["replacements"] if each["day"] >= began)
    if replacement := next(since, None) if alarm["endedAt"] else None:
        item = replacement["oldUnit"] | {"replacedOn": replacement["day"]}
    return {**item, "faultDay": began}


def _evidence_days(alarm: Answer) -> Answer:
    """The days around the detection of its last occurrence, and the months around all of them."""
    latest, plant = alarm["periods"][-1], alarm["plant"]
    began, detected = _day_of(alarm["startedAt"]), _day_of(latest["detectedAt"])
    last_day = _day_of(plant["lastDay"] or latest["detectedAt"])
    end = _day_of(latest["endedAt"]) if latest["endedAt"] else last_day
    until = max(min(end + timedelta(14), last_day), detected)
    return {
        "last": max(min(detected + timedelta(2), last_day), detected),
        "length": EVIDENCE_DAYS,
        "since": max(began - timedelta(30), until - timedelta(3650)),
        "until": until,
    }


def _day_of(moment: str) -> date:
    return datetime.fromisoformat(moment).date()


def offer_failure_modes(form: MutationForm, likely_modes: list[Answer]) -> None:
    """Give a form's `failure_mode` its choices, the likely ones first."""
    likely = [each["mode"]["code"] for each in likely_modes]
    modes = form.context.execute("{ failureModes { id: code name } }")["failureModes"]
    modes.sort(key=lambda mode: [*likely, mode["id"]].index(mode["id"]))
    form.set_choices("failure_mode", modes, "Something else, or not known")


class Action(MutationForm):
    permission, alarm_fields = Permission.OPERATE, ""

    def prepare(self) -> None:
        self.subject = self.load_subject()
        self.initial, self.text = (
            {"assignee": self.subject.get("assignee")},
            self.subject["summary"],
        )

    def load_subject(self) -> Answer:
        """Fetch what is acted on, and set the way back to it."""
        self.back = reverse("alarm", args=[self.id])
        return self.context.node(str(self.id), "Alarm", f"summary assignee {self.alarm_fields}")


class Acknowledge(Action):
    mutation, title, button = "acknowledgeAlarm", "Acknowledge this alarm", "Acknowledge"
    success_message = "Acknowledged. It will not be escalated."

    note = inputs.text("Note", rows=2)


class Comment(Action):
    mutation, title, button, success_message = (
        "commentOnAlarm",
        "Comment",
        "Comment",
        "Comment added.",
    )

    comment = inputs.text("Comment", required=True, rows=3)

    def input(self) -> Answer:
        return {"id": self.id, "text": self.cleaned_data["comment"]}


class Assign(Action):
    mutation, title, button = "assignAlarm", "Assign this alarm", "Assign"

    assignee = inputs.text("To whom", "A name or an address. Leave it empty for nobody.")


class Snooze(Action):
    mutation, title, button = "snoozeAlarm", "Snooze this alarm", "Snooze"

    days = forms.TypedChoiceField(
        label="For",
        help_text="It stays open, and its loss goes on being counted. Closing it ends the snooze.",
        choices={1: "A day", 3: "3 days", 7: "A week", 30: "30 days", 0: "No longer: wake it"},
        coerce=int,
    )

    def input(self) -> Answer:
        days = self.cleaned_data["days"]
        until = (timezone.now() + timedelta(days)).isoformat() if days else None
        return {"id": self.id, "until": until}


class Close(Action):
    mutation, title, button, success_message = (
        "closeAlarm",
        "Close this alarm",
        "Close it",
        "Closed.",
    )
    alarm_fields = "occurrences plant { currency } likelyModes { mode { code } }"

    outcome = forms.ChoiceField(
        label="What was done",
        choices={
            "REPAIRED": "Repaired: reopen it if the fault is still there",
            "ACCEPTED": "Nothing: this is how it is meant to be",
        },
    )
    failure_mode = inputs.one_of("What had failed", required=False)
    cause = inputs.text("What was found", "Needed unless you choose what had failed.", rows=2)
    repair_cost = inputs.number("Cost of the repair", "Else the catalogue's figure is used.")
    hours_to_fix = inputs.number("Hours of work")
    occurrences_seen = forms.IntegerField(
        widget=forms.HiddenInput, required=False, min_value=1, max_value=2**31 - 1
    )

    def input(self) -> Answer:
        values, latest = super().input(), self.subject["occurrences"]
        # If the form is shown again, it has said that the fault came back.
        self.data = self.context.request.POST.copy()
        self.data["occurrences_seen"] = latest
        return {"occurrence": values.pop("occurrencesSeen") or latest} | values

    def prepare(self) -> None:
        super().prepare()
        self.initial["occurrences_seen"] = self.subject["occurrences"]
        offer_failure_modes(self, self.subject["likelyModes"])
        if currency := self.subject["plant"]["currency"]:
            self.fields["repair_cost"].label = f"Cost of the repair, {currency}"
