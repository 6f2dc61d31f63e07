"""My jobs: a member's own work orders, as they need them on a phone."""

import re
from datetime import datetime
from urllib.parse import urlencode

from django.http import HttpResponse
from django.urls import reverse

from sunwarden.economics.likely import DANGER
from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.tenants.access import Permission
from sunwarden_api.console.fragments import CAUSES, CLOCK, EVENT_ROW, ORDER_ROW, PHOTOS, PROOF, UNIT
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.pages import work_reports
from sunwarden_api.console.pages.work_forms import OrderForm
from sunwarden_api.console.templatetags.figures import order_title, unfinished

GROUPS = UNDER_WAY, OVERDUE, DUE, LATER = "Under way", "Overdue", "Due today or urgent", "Later"

_LIST = f"""query ($me: String) {{
  open: workOrders(
    first: 200, orderBy: DUE_FIRST, filter: {{ assignee: $me, isFinished: false }}
  ) {{ totalCount nodes {{ {ORDER_ROW} plant {{ address }} responseClocks {{ {CLOCK} }} }} }}
  done: workOrders(
    first: 10, orderBy: LAST_COMPLETED, filter: {{ assignee: $me, states: [DONE] }}
  ) {{ nodes {{ {ORDER_ROW} summary }} }}
}}"""
_JOB = f"""{ORDER_ROW} note arrivedAt hours summary cause failureMode {{ name }} {PHOTOS}
  responseClocks {{ {CLOCK} }}
  checklist {{ key text isDone }} parts {{ name quantity }} {PROOF}
  plant {{ address contact latitude longitude }} equipment {{ {UNIT} }}
  alarms(first: 50) {{ totalCount nodes {{
    kind summary advice endedAt isWithdrawn safetyRank equipment {{ name kind }} {CAUSES}
    evidence {{ inputs {{ name }} }}
    evidence {{ events(first: 3) {{ nodes {{ {EVENT_ROW} equipment {{ kind }} }} }} }}
  }} }}"""
# Seven digits at least, as people group them.
_PHONE_NUMBER = re.compile(r"\+?\(?\d(?:[ ().-]{0,2}\d){6,14}")


@page
def jobs(context: PageContext) -> HttpResponse:
    context.actor.require(Permission.WORK)
    assert context.actor.member
    data = context.execute(_LIST, me=context.actor.member.user.email)
    groups: dict[str, list[Answer]] = {name: [] for name in GROUPS}
    for order in data["open"]["nodes"]:
        groups[_group_of(order)].append(order)
    groups["Last done"] = data["done"]["nodes"]
    count = data["open"]["totalCount"]
    more = {"groups": groups, "count": count, "unlisted": count - len(data["open"]["nodes"])}
    return context.render("jobs/list", "My jobs", 200, **more)


def _group_of(order: Answer) -> str:
    if order["state"] == "IN_PROGRESS":
        return UNDER_WAY
    stages = [each for clock in order["responseClocks"] if (each := clock["response"]["nextStage"])]
    if order["isOverdue"] or any(stage["state"] == "OVERDUE" for stage in stages):
        return OVERDUE
    today = datetime.now(find_zone(order["plant"]["timezone"])).date()
    days = {order["dueOn"], *((stage["dueAt"] or "")[:10] for stage in stages)}
    return DUE if str(today) in days or order["priority"] == "URGENT" else LATER


@page
def job(context: PageContext, id: str) -> HttpResponse:
    context.actor.require(Permission.WORK)
    order = context.node(id, "WorkOrder", _JOB)
    plant, alarms = order["plant"], [a for a in order["alarms"]["nodes"] if not a["isWithdrawn"]]
    number = _PHONE_NUMBER.search(plant["contact"] or "")
    return context.render(
        "jobs/job",
        order_title(order),
        order=order,
        plant=plant,
        is_unfinished=bool(unfinished([order])),
        # Until the next arrival, it says why the job has come back.
        is_verdict_first=not (unfinished([order]) and order["arrivedAt"]),
        directions=_directions(plant),
        # The nought in "+49 (0)30 …" is not dialled.
        phone_number=number and re.sub(r"(?<!^)\(0\)|[^\d+]", "", number[0]),
        alarms=alarms,
        dangers=[alarm for alarm in alarms if alarm["safetyRank"] >= DANGER],
        possible_dangers=_possible_dangers(alarms),
    )


def _directions(plant: Answer) -> dict[str, str]:
    """Make links that open a map's app on Android and iPhone, or else its site."""
    point = f"{plant['latitude']:.6f},{plant['longitude']:.6f}"
    place = " ".join((plant["address"] or point).split())
    google = "https://www.google.com/maps/dir/?api=1&"
    return {
        "google": google + urlencode({"destination": place}),
        "apple": "https://maps.apple.com/?" + urlencode({"daddr": place}),
        "point": google + urlencode({"destination": point}),
    }


def _possible_dangers(alarms: list[Answer]) -> list[Answer]:
    dangers = (alarm["possibleDanger"] for alarm in alarms)
    return list({danger["mode"]["name"]: danger for danger in dangers if danger}.values())


class _OnSite(OrderForm):
    """Makes one of the office's forms a job's."""

    permission = Permission.WORK

    def load_order(self, fields: str = "") -> Answer:
        order = super().load_order(fields)
        self.back = reverse("job", args=[self.id])
        return order


class Arrive(_OnSite, work_reports.Arrive):
    success_message = "Your arrival is recorded."


class Tick(_OnSite, work_reports.Tick):
    pass


class _Findings(_OnSite, work_reports.Report):
    template, asks_costs = "jobs/findings", False
    field_order = ["failure_mode", "cause", "hours", "summary", "note"]


class Finish(_Findings, work_reports.Complete):
    title, button, success_message = "Finish the job", "Done", "The job is done."


class Report(_Findings):
    title, button = "Findings, hours and parts", "Save"
