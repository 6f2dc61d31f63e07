"""The list of work orders, and each order's page."""

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect

from sunwarden.errors import NotFoundError
from sunwarden.tenants.access import Permission
from sunwarden.utils.ids import split_id
from sunwarden_api.console import inputs
from sunwarden_api.console.fragments import ALARM_ROW, CLOCK, ORDER_ROW, PHOTOS, PROOF
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.templatetags.figures import order_title, unfinished

_LIST = f"""query ($filter: WorkOrderFilter, $order: WorkListOrder!, $after: String) {{
  orders: workOrders(first: 50, after: $after, filter: $filter, orderBy: $order) {{
    {PAGE_INFO} nodes {{ {ORDER_ROW} }}
  }}
}}"""
_OVERDUE = "query ($filter: WorkOrderFilter) { workOrders(filter: $filter) { totalCount } }"
_ORDER = f"""{ORDER_ROW} createdAt author note arrivedAt firstArrivedAt reopenings summary cause
  hours labourCost isLabourReckoned otherCost cost isBillable failureMode {{ name }}
  plan {{ id }}
  plant {{ currency address contact }} window {{ start end }} checklist {{ key text isDone }}
  parts {{ name quantity unitCost oldSerial newSerial }} history {{ change author createdAt text }}
  responseClocks {{ {CLOCK} }}
  alarms(first: 20, after: $after) {{ {PAGE_INFO} nodes {{ {ALARM_ROW} }} }}
  {PROOF}
  {PHOTOS}
"""
_SORTED_BY = {"DONE": "LAST_COMPLETED", "CANCELLED": "NEWEST", "all": "NEWEST"}


@page
def orders(context: PageContext) -> HttpResponse:
    menus = _menus(context)
    chosen = {
        name: given if (given := context.parameter(name)) in dict(choices) else choices[0][0]
        for name, choices in menus.items()
    }
    if not chosen["plant"] and split_id(context.parameter("plant") or ""):
        raise NotFoundError("That plant is not there, or it is not yours to see.")
    conditions, is_overdue, overdue = _conditions(chosen), False, 0
    if context.actor.is_staff:
        is_overdue, late = bool(context.parameter("overdue")), conditions | {"isOverdue": True}
        overdue = context.execute(_OVERDUE, filter=late)["workOrders"]["totalCount"]
        conditions = late if is_overdue else conditions
    order = _SORTED_BY.get(chosen["state"], "DUE_FIRST")
    data = context.execute(_LIST, filter=conditions, order=order, after=context.parameter("after"))
    shown = [(name, choices, chosen[name]) for name, choices in menus.items() if len(choices) > 1]
    more = {"menus": shown, "plant": chosen["plant"], "overdue": overdue, "is_overdue": is_overdue}
    return context.render("work/list", "Work", 200, **data, **more)


def _menus(context: PageContext) -> dict[str, list[tuple[str, str]]]:
    plants = context.all_nodes("plants", "id name")
    menus = {
        "state": [("DONE", "Done")],
        "plant": [("", "All plants"), *((plant["id"], plant["name"]) for plant in plants)],
        "kind": [("", "Any kind"), *inputs.choices_of("WorkKind")],
    }
    if context.actor.is_staff:
        people = context.execute("{ workAssignees { email name } }")["workAssignees"]
        named = [(each["email"], each["name"]) for each in people]
        menus["state"] = [("", "Unfinished"), *inputs.choices_of("WorkState"), ("all", "Any state")]
        menus["assignee"] = [("", "Any assignee"), ("nobody", "Unassigned"), *named]
    return menus


def _conditions(chosen: dict[str, str]) -> Answer:
    state, assignee = chosen["state"], chosen.get("assignee")
    named = {"plants": chosen["plant"], "kinds": chosen["kind"]}
    conditions: Answer = {name: value for name, value in named.items() if value}
    if state != "all":
        conditions |= {"states": state} if state else {"isFinished": False}
    if assignee:
        conditions |= {"isAssigned": False} if assignee == "nobody" else {"assignee": assignee}
    return conditions


@page
def choose_plant(context: PageContext) -> HttpResponseBase:
    """Ask at which plant new work is, unless there is only one."""
    context.actor.require(Permission.OPERATE)
    is_cleaning = bool(context.parameter("cleaning"))
    plants = context.all_nodes("plants", "id name")
    chosen = [plant for plant in plants if plant["id"] == context.parameter("plant")] or plants
    if len(chosen) == 1:
        return redirect("record_cleaning" if is_cleaning else "new_work_order", chosen[0]["id"])
    title = "Record a cleaning" if is_cleaning else "New work order"
    return context.render("work/choose_plant", title, plants=plants, is_cleaning=is_cleaning)


@page
def order(context: PageContext, id: str) -> HttpResponse:
    order = context.node(
        id, "WorkOrder", _ORDER, "$after: String", after=context.parameter("after")
    )
    more = {"plant": order["plant"], "is_unfinished": bool(unfinished([order]))}
    return context.render("work/order", order_title(order), 200, order=order, **more)
