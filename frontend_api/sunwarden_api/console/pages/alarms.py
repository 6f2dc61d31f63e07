"""The list of alarms, each alarm, and what people do with them."""

import json
from datetime import date, datetime, timedelta

from django import forms
from django.http import HttpResponse
from django.urls import reverse
from django.utils import timezone

from sunwarden.errors import NotFoundError
from sunwarden.tenants.access import Permission
from sunwarden.utils.ids import split_id
from sunwarden_api.console import mutation_forms
from sunwarden_api.console.fragments import ALARM_ROW, CURVE_ROW, EVENT_ROW, PLANT
from sunwarden_api.console.mutation_forms import MutationForm
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages.devices import INDICATORS
from sunwarden_api.console.templatetags.figures import called, words

STATES: dict[str, Answer] = {
    "Open": {"isOpen": True},
    "Unacknowledged": {"isOpen": True, "isAcknowledged": False},
    "Ended": {"isOpen": False},
    "All": {},
    "Withdrawn": {"isWithdrawn": True},
}
ORDERS = {"NEWEST": "Newest first", "MOST_SEVERE": "Most severe", "MOST_LOST_MONEY": "Costliest"}
EVIDENCE_DAYS = 5
# What these changes mean when they have no time or assignee.
_UNDONE = {"SNOOZED": "WOKEN", "ASSIGNED": "UNASSIGNED"}

_LIST = f"""query ($filter: AlarmFilter, $order: AlarmOrder!, $after: String) {{
  alarms(first: 50, after: $after, filter: $filter, orderBy: $order) {{
    {PAGE_INFO} nodes {{ {ALARM_ROW} }}
  }}
}}"""
_ALARM = f"""{ALARM_ROW} advice detectedAt occurrences safetyRank cause outcome
  lostMoneyPerDay lostKwhPerDay
  repairCost plant {{ {PLANT} }} failureMode {{ name }} replacedBy {{ id }}
  explainedBy {{ reason start end }}
  earlierClosings {{ cause outcome repairCost failureMode {{ name }} }}
  likelyModes {{ probability mode {{ name description }} }}
  periods {{ startedAt detectedAt endedAt }} trail {{ change author createdAt text severity }}
  evidence {{
    quantity inputs {{ id name }} indicators {{ {INDICATORS} }}
    events(first: 10) {{ totalCount nodes {{ {EVENT_ROW} }} }}
    curves(first: 5) {{ totalCount nodes {{ {CURVE_ROW} }} }}
  }}"""


@page
def alarms(visit: PageContext) -> HttpResponse:
    plants = visit.every("plants", "id name")
    menus = {
        "plant": [("", "All plants"), *((plant["id"], plant["name"]) for plant in plants)],
        "severity": [("", "Any severity"), *mutation_forms.choices_of("Severity")[::-1]],
        "kind": [("", "Any kind"), *mutation_forms.choices_of("AlarmKind")],
        "order": list(ORDERS.items()),
    }
    chosen = {
        name: given if (given := visit.given(name)) in dict(choices) else choices[0][0]
        for name, choices in menus.items()
    }
    if not chosen["plant"] and split_id(visit.given("plant") or ""):
        raise NotFoundError("That plant is not there, or it is not yours to see.")
    state = next((name for name in STATES if name == visit.given("state")), "Open")
    named = {"plants": chosen["plant"], "severities": chosen["severity"], "kinds": chosen["kind"]}
    wanted = STATES[state] | {name: value for name, value in named.items() if value}
    found = visit.ask(_LIST, filter=wanted, order=chosen["order"], after=visit.given("after"))
    shown = [(name, choices, chosen[name]) for name, choices in menus.items()]
    return visit.show("alarms", "Alarms", 200, **found, states=STATES, state=state, menus=shown)


@page
def alarm(visit: PageContext, id: str) -> HttpResponse:
    found = visit.node(id, "Alarm", _ALARM)
    title = f"{called(found['equipment'])}: {words(found['kind'])}"
    faults = json.dumps([[each["startedAt"], each["endedAt"]] for each in found["periods"]])
    for event in found["trail"]:
        event["done"] = (not event["text"] and _UNDONE.get(event["change"])) or event["change"]
    more = {"plant": found["plant"], "days": _evidence_days(found), "faults": faults}
    return visit.show("alarm", title, 200, alarm=found, **more)


def _evidence_days(alarm: Answer) -> Answer:
    """The days around the detection of its last occurrence, and the months around all of them."""
    latest, plant = alarm["periods"][-1], alarm["plant"]
    began, found = _day_of(alarm["startedAt"]), _day_of(latest["detectedAt"])
    last_day = _day_of(plant["lastDay"] or latest["detectedAt"])
    end = _day_of(latest["endedAt"]) if latest["endedAt"] else last_day
    until = max(min(end + timedelta(14), last_day), found)
    return {
        "last": max(min(found + timedelta(2), last_day), found),
        "length": EVIDENCE_DAYS,
        "since": max(began - timedelta(30), until - timedelta(3650)),
        "until": until,
    }


def _day_of(moment: str) -> date:
    return datetime.fromisoformat(moment).date()


class _Action(MutationForm):
    right, asks = Permission.OPERATE, ""

    def prepare(self) -> None:
        self.alarm = self.visit.node(str(self.id), "Alarm", f"summary assignee {self.asks}")
        self.initial = {"assignee": self.alarm["assignee"]}
        self.text, self.back = self.alarm["summary"], reverse("alarm", args=[self.id])


class Acknowledge(_Action):
    mutation, title, button = "acknowledgeAlarm", "Acknowledge this alarm", "Acknowledge"
    said = "Acknowledged. It will not be escalated."

    note = mutation_forms.text("Note", rows=2)


class Comment(_Action):
    mutation, title, button, said = "commentOnAlarm", "Comment", "Comment", "Comment added."

    comment = mutation_forms.text("Comment", required=True, rows=3)

    def input(self) -> Answer:
        return {"id": self.id, "text": self.cleaned_data["comment"]}


class Assign(_Action):
    mutation, title, button = "assignAlarm", "Assign this alarm", "Assign"

    assignee = mutation_forms.text("To whom", "A name or an address. Leave it empty for nobody.")


class Snooze(_Action):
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


class Close(_Action):
    mutation, title, button, said = "closeAlarm", "Close this alarm", "Close it", "Closed."
    asks = "occurrences plant { currency } likelyModes { mode { code } }"

    outcome = forms.ChoiceField(
        label="What was done",
        choices={
            "REPAIRED": "Repaired: reopen it if the fault is still there",
            "ACCEPTED": "Nothing: this is how it is meant to be",
        },
    )
    failure_mode = mutation_forms.one_of("What had failed", required=False)
    cause = mutation_forms.text(
        "What was found", "Needed unless you choose what had failed.", rows=2
    )
    repair_cost = mutation_forms.number(
        "Cost of the repair", "Else the catalogue's figure is used."
    )
    hours_to_fix = mutation_forms.number("Hours of work")
    occurrences_seen = forms.IntegerField(
        widget=forms.HiddenInput, required=False, min_value=1, max_value=2**31 - 1
    )

    def input(self) -> Answer:
        given, latest = super().input(), self.alarm["occurrences"]
        # If the form is shown again, it has said that the fault came back.
        self.data = self.visit.request.POST.copy()
        self.data["occurrences_seen"] = latest
        return {"occurrence": given.pop("occurrencesSeen") or latest} | given

    def prepare(self) -> None:
        super().prepare()
        self.initial["occurrences_seen"] = self.alarm["occurrences"]
        likely = [each["mode"]["code"] for each in self.alarm["likelyModes"]]
        modes = self.visit.ask("{ failureModes { id: code name } }")["failureModes"]
        modes.sort(key=lambda mode: [*likely, mode["id"]].index(mode["id"]))
        self.offer("failure_mode", modes, "Something else, or not known")
        if currency := self.alarm["plant"]["currency"]:
            self.fields["repair_cost"].label = f"Cost of the repair, {currency}"
