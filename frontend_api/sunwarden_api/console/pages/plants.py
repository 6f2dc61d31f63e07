"""A plant's pages."""

from datetime import date

from django.conf import settings
from django.http import HttpResponse

from sunwarden_api.console import periods
from sunwarden_api.console.fragments import (
    ALARM_ROW,
    FIGURES,
    IMPORT,
    PLANT,
    figures_of,
    last_whole_day,
)
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.periods import PagePeriod

_RATE = "{ rate low high }"
_DEGRADATION = f"""degradation {{
  firstDay lastDay hours refusal warrantyRate weatherSource caution breachesWarranty
  yearOnYear {_RATE} monthlyPr {_RATE} annualPr {_RATE}
  filters {{ name removedHours }}
}}
soiling {{
  loss currentLoss dailyRate cleaningIsDue paybackDays bestIntervalDays cleanings {{ day }}
}}"""
_METHODS = {"yearOnYear": "Year on year", "monthlyPr": "Monthly PR", "annualPr": "Annual PR"}
_IMPORTS = f"imports(first: 20, after: $after) {{ {PAGE_INFO} nodes {{ {IMPORT} }} }}"


def plant_of(
    visit: PageContext, id: str, more: str = "", declared: str = "", **given: object
) -> Answer:
    return visit.node(id, "Plant", f"{PLANT} {more}", declared, **given)


def show_tab(visit: PageContext, tab: str, plant: Answer, **more: object) -> HttpResponse:
    return visit.show(f"plant/{tab}", plant["name"], 200, plant=plant, **more)


def _over_a_period(visit: PageContext, plant: Answer, fields: str) -> tuple[PagePeriod, Answer]:
    period = PagePeriod.of(visit, last_whole_day(plant))
    return period, visit.node(plant["id"], "Plant", fields, periods.DECLARED, **period.variables)


@page
def overview(visit: PageContext, id: str) -> HttpResponse:
    alarms = "alarms(first: 5, filter: { isOpen: true }, orderBy: MOST_SEVERE)"
    fields = f"lostKwhPerDay lostMoneyPerDay {alarms} {{ totalCount nodes {{ {ALARM_ROW} }} }}"
    plant = plant_of(visit, id, fields)
    period, found = _over_a_period(
        visit, plant, f"performance({periods.ARGUMENTS}) {{ {FIGURES} }}"
    )
    figures = figures_of(found["performance"])
    mapped = _mapped(plant, period.days, date.fromisoformat(plant["lastDay"] or str(period.last)))
    return show_tab(visit, "overview", plant, period=period, figures=figures, mapped=mapped)


def _mapped(plant: Answer, days: int, last: date) -> PagePeriod:
    """A heat map's days: enough for a fault's start to show, and few enough to tell apart."""
    logged = (last - date.fromisoformat(plant["firstDay"] or str(last))).days + 1
    return PagePeriod(min(max(days or logged, 90), logged, 731), last)


@page
def equipment(visit: PageContext, id: str) -> HttpResponse:
    plant = plant_of(visit, id)
    items = visit.every("equipment", "id name kind dcKw acKw retiredOn parent { id }", of=id)
    by_id: dict[str, Answer] = {
        item["id"]: item | {"below": [], "alarms": 0} for item in (plant["root"], *items)
    }
    for item in items:
        by_id[item["parent"]["id"]]["below"].append(by_id[item["id"]])
    for alarm in visit.every(
        "alarms", "severity equipment { id }", "filter: { isOpen: true }", of=id
    ):
        above: Answer | None = alarm["equipment"]
        while above and above["id"] in by_id:
            by_id[above["id"]]["alarms"] += 1
            if alarm["severity"] == "CRITICAL":
                by_id[above["id"]]["isCritical"] = True
            above = by_id[above["id"]].get("parent")
    return show_tab(visit, "equipment", plant, items=by_id[plant["root"]["id"]]["below"])


@page
def neighbours(visit: PageContext, id: str) -> HttpResponse:
    plant = plant_of(visit, id, "settings { neighbourKm }")
    fields = "distanceKm facing lostKwh shadedHours neighbour { id name } days { isApart }"
    period, found = _over_a_period(visit, plant, f"neighbours({periods.ARGUMENTS}) {{ {fields} }}")
    for each in found["neighbours"]:
        each["apart"] = sum(bool(day["isApart"]) for day in each["days"])
    return show_tab(visit, "neighbours", plant, period=period, neighbours=found["neighbours"])


@page
def data(visit: PageContext, id: str) -> HttpResponse:
    doubts = "alarms(first: 5, filter: { kinds: [NO_DATA, SENSOR] })"
    fields = f"""readingCount weatherSources {{ name kind correlation }}
      mappings {{ id fileNames mapping {{ columns {{ inFile meaning }} }} }}
      {doubts} {{ totalCount nodes {{ {ALARM_ROW} }} }} {_IMPORTS}"""
    plant = plant_of(visit, id, fields, "$after: String", after=visit.given("after"))
    whole = f'performance(lastDay: "{last_whole_day(plant)}") {{ completeness }}'
    plant |= visit.node(id, "Plant", whole)
    return show_tab(
        visit,
        "data",
        plant,
        address=settings.LINK_URL,
        mapped=_mapped(plant, 365, last_whole_day(plant)),
    )


@page
def degradation(visit: PageContext, id: str) -> HttpResponse:
    plant = plant_of(visit, id)
    fields = f"id name degradation {{ yearOnYear {_RATE} warrantyRate caution breachesWarranty }}"
    inverters = visit.every("equipment", fields, "filter: { kinds: [INVERTER] }", of=id)
    chosen = next((i for i in inverters if i["id"] == visit.given("inverter")), plant["root"])
    subject = visit.node(chosen["id"], "Equipment", f"name kind {_DEGRADATION}")
    trend = subject["degradation"] or {}
    rates = [(name, trend.get(key)) for key, name in _METHODS.items()]
    rated = [i for i in inverters if i["degradation"] and i["degradation"]["yearOnYear"]]
    rated.sort(key=lambda inverter: inverter["degradation"]["yearOnYear"]["rate"])
    more = {"subject": subject, "trend": trend, "rates": rates, "inverters": rated}
    return show_tab(visit, "degradation", plant, **more)


@page
def plant_settings(visit: PageContext, id: str) -> HttpResponse:
    work = "nodes { id start end reason equipment { name kind } }"
    fields = f"""latitude longitude technology tariffs {{ validFrom price }}
      root {{ acKw tilt azimuth module }} settings {{ sensitivity alertValue warrantyRate }}
      maintenanceWindows(first: 20) {{ {work} }}"""
    return show_tab(visit, "settings", plant_of(visit, id, fields))
