"""One piece of equipment, on one day."""

from datetime import timedelta

from django.http import HttpResponse

from sunwarden_api.console.fragments import (
    ALARM_ROW,
    CURVE_ROW,
    EVENT_ROW,
    ORDER_ROW,
    PLANT,
    UNIT,
    last_whole_day,
)
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.pages.flows import device_flows
from sunwarden_api.console.periods import PagePeriod, chosen_day
from sunwarden_api.console.templatetags.figures import called
from sunwarden_kernels.glossary import AUXILIARY, Quantity

INDICATORS = """day unit alertValue isProvisional referenceDays
  indicators { window quarter startsAt endsAt value globalQuantile individualQuantile verdict }"""
TRACED = ("MPPT", "COMBINER", "STRING", "MODULE")

_ABOVE = f"id name kind alarms(first: 3, filter: {{ isOpen: true }}) {{ nodes {{ {ALARM_ROW} }} }}"
_RATED_UNIT = f"{{ {UNIT} dcKw acKw capacityKwh }}"
_DEVICE = f"""name aliases {UNIT} kind role capacityKwh
  dcKw acKw moduleCount module retiredOn plant {{ {PLANT} }}
  parent {{ {_ABOVE} parent {{ {_ABOVE} parent {{ {_ABOVE} }} }} }}
  tracker {{ maxAngle backtracks }}
  children(first: 200) {{
    totalCount nodes {{ id name alarms(filter: {{ isOpen: true }}) {{ totalCount }} }}
  }}
  replacements {{ id day note author oldUnit {_RATED_UNIT} newUnit {_RATED_UNIT} }}
  alarms(first: 5) {{ totalCount nodes {{ {ALARM_ROW} }} }}
  workOrders(first: 5) {{ nodes {{ {ORDER_ROW} }} }}
  events(first: 20) {{ totalCount nodes {{ {EVENT_ROW} }} }}
  curves(first: 20) {{ totalCount nodes {{ {CURVE_ROW} }} }} resistanceHistory {{ measuredAt }}"""
_DAY = f"""indicators(day: $day) {{ {INDICATORS} }}
  days(firstDay: $day, lastDay: $day) {{ energyKwh shareOfPeers standing }}
  channels {{ quantity name unit stepSeconds days(firstDay: $week, lastDay: $day) {{
    readingCount flaggedCount completeness
  }} }}"""


@page
def device(context: PageContext, id: str) -> HttpResponse:
    item = context.node(id, "Equipment", _DEVICE)
    day = chosen_day(context) or last_whole_day(item["plant"])
    days = {"day": str(day), "week": str(day - timedelta(6))}
    item |= context.node(id, "Equipment", _DAY, "$day: Date!, $week: Date!", **days)
    flows = device_flows(context, id, item, day)
    ancestors, above = list[Answer](), item["parent"]
    while above and above["kind"] != "PLANT":
        ancestors, above = [above, *ancestors], above.get("parent")
    return context.render(
        "device",
        called(item),
        device=item,
        plant=item["plant"],
        ancestors=ancestors,
        day=day,
        around=PagePeriod(90, max(min(day + timedelta(30), last_whole_day(item["plant"])), day)),
        before=day - timedelta(1),
        after=day + timedelta(1) if str(day) < (item["plant"]["lastDay"] or "") else None,
        channels=list(map(_week_of, item["channels"])),
        auxiliary=[each for each in item["channels"] if Quantity[each["quantity"]] in AUXILIARY],
        is_traced=item["kind"] in TRACED,
        may_track=item["kind"] in ("INVERTER", "TRACKER", *TRACED),
        logs_angle=any(channel["quantity"] == "TRACKER_ANGLE" for channel in item["channels"]),
        produces=item["kind"] not in ("WEATHER_STATION", "TRACKER") and not flows,
        flows=flows,
    )


def _week_of(channel: Answer) -> Answer:
    shares = [day["completeness"] for day in channel["days"] if day["completeness"] is not None]
    return channel | {
        "readings": sum(day["readingCount"] for day in channel["days"]),
        "flagged": sum(day["flaggedCount"] for day in channel["days"]),
        "completeness": sum(shares) / len(shares) if shares else None,
    }
