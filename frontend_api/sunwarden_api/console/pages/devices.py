"""One piece of equipment, on one day."""

from datetime import date, timedelta

from django.http import HttpResponse

from sunwarden.errors import InputError
from sunwarden_api.console.fragments import (
    ALARM_ROW,
    CURVE_ROW,
    EVENT_ROW,
    PLANT,
    last_whole_day,
)
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.periods import PagePeriod
from sunwarden_api.console.templatetags.figures import called
from sunwarden_api.graphql.core.scalars import check_day
from sunwarden_kernels.glossary import AUXILIARY, Quantity

INDICATORS = """day unit alertValue isProvisional referenceDays
  indicators { window quarter startsAt endsAt value globalQuantile individualQuantile verdict }"""
TRACED = ("MPPT", "COMBINER", "STRING", "MODULE")

_ABOVE = f"id name kind alarms(first: 3, filter: {{ isOpen: true }}) {{ nodes {{ {ALARM_ROW} }} }}"
_DEVICE = f"""name aliases serial kind dcKw acKw moduleCount module retiredOn plant {{ {PLANT} }}
  parent {{ {_ABOVE} parent {{ {_ABOVE} parent {{ {_ABOVE} }} }} }}
  children(first: 200) {{
    totalCount nodes {{ id name alarms(filter: {{ isOpen: true }}) {{ totalCount }} }}
  }}
  alarms(first: 5) {{ totalCount nodes {{ {ALARM_ROW} }} }}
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
    day = _day(context.parameter("day")) or last_whole_day(item["plant"])
    days = {"day": str(day), "week": str(day - timedelta(6))}
    item |= context.node(id, "Equipment", _DAY, "$day: Date!, $week: Date!", **days)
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
        produces=item["kind"] != "WEATHER_STATION",
    )


def _day(text: str | None) -> date | None:
    try:
        day = date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError("The day must be written as 2025-06-30.") from None
    if day:
        check_day(day, "day")
    return day


def _week_of(channel: Answer) -> Answer:
    shares = [day["completeness"] for day in channel["days"] if day["completeness"] is not None]
    return channel | {
        "readings": sum(day["readingCount"] for day in channel["days"]),
        "flagged": sum(day["flaggedCount"] for day in channel["days"]),
        "completeness": sum(shares) / len(shares) if shares else None,
    }
