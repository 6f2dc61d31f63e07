"""A plant's pages."""

from datetime import date

from django.conf import settings
from django.http import HttpResponse
from django.urls import reverse

from sunwarden.tenants.access import Permission
from sunwarden_api.console import periods
from sunwarden_api.console.fragments import (
    BRIDGE,
    FIGURES,
    IMPORT,
    INCIDENT_ROW,
    ORDER_ROW,
    PLANT,
    UNIT,
    bridge_of,
    figures_of,
    last_whole_day,
)
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages.flows import BALANCE_SPAN, site_flows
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
_MONEY = (
    "ownUseRevenue { amount } capturePrice { amount } curtailment { cause kwh claim { amount } }"
)
_CORRECTED = "correctedPerformanceRatio typicalPerformanceRatio"
_ESTIMATE = "estimate { summary canBeConfirmed }"
_METHODS = {"yearOnYear": "Year on year", "monthlyPr": "Monthly PR", "annualPr": "Annual PR"}
_WAITING = """waiting: imports(first: 3, filter: { hasQuestions: true }) {
  totalCount nodes { id name needsMapping }
}"""
_WAY = "kind name subjectId lastDeliveredAt lastError lastErrorAt isFailing"
# By kind: what a way in is called, and the page of its subject.
_WAYS = {
    "CONNECTION": ("Vendor's cloud", "connection"),
    "FTP": ("FTP account", "ftp_account"),
    "PUSH": ("Pushes", None),
    "FOLDER": ("Watched folder", None),
    "UPLOAD": ("Console, API or command line", None),
}
_IMPORTS = f"imports(first: 20, after: $after) {{ {PAGE_INFO} nodes {{ {IMPORT} }} }}"


def plant_of(
    context: PageContext, id: str, more: str = "", declared: str = "", **variables: object
) -> Answer:
    return context.node(id, "Plant", f"{PLANT} {more}", declared, **variables)


def render_tab(context: PageContext, tab: str, plant: Answer, **more: object) -> HttpResponse:
    return context.render(f"plant/{tab}", plant["name"], 200, plant=plant, **more)


def _over_a_period(context: PageContext, plant: Answer, fields: str) -> tuple[PagePeriod, Answer]:
    period = PagePeriod.of(context, last_whole_day(plant))
    return period, context.node(plant["id"], "Plant", fields, periods.DECLARED, **period.variables)


@page
def overview(context: PageContext, id: str) -> HttpResponse:
    alarms = "alarms: incidents(first: 5, filter: { isOpen: true }, orderBy: MOST_SEVERE)"
    fields = f"lostKwhPerDay lostMoneyPerDay {alarms} {{ totalCount nodes {{ {INCIDENT_ROW} }} }}"
    fields += " address contact exportLimitHint trackerHint weatherSources { name }"
    fields += (
        f" workOrders(first: 5, filter: {{ isFinished: false }}) {{ nodes {{ {ORDER_ROW} }} }}"
    )
    plant = plant_of(context, id, f"{fields} {_WAITING} {BALANCE_SPAN}")
    plant["flows"] = site_flows(context, plant)
    asked = f"""performance({periods.ARGUMENTS}) {{ {FIGURES} {_MONEY} {_CORRECTED} }}
      budgetBridge({periods.ARGUMENTS}) {{ {BRIDGE} }}
      typicalTemperature {{ celsius source firstDay lastDay }}"""
    period, data = _over_a_period(context, plant, asked)
    plant |= {"bridge": bridge_of(data["budgetBridge"]), "typical": data["typicalTemperature"]}
    figures = figures_of(data["performance"])
    mapped = _heat_map_period(
        plant, period.days, date.fromisoformat(plant["lastDay"] or str(period.last))
    )
    return render_tab(context, "overview", plant, period=period, figures=figures, mapped=mapped)


def _heat_map_period(plant: Answer, days: int, last: date) -> PagePeriod:
    """A heat map's days: enough for a fault's start to show, and few enough to tell apart."""
    logged = (last - date.fromisoformat(plant["firstDay"] or str(last))).days + 1
    return PagePeriod(min(max(days or logged, 90), logged, 731), last)


@page
def equipment(context: PageContext, id: str) -> HttpResponse:
    plant = plant_of(context, id, f"root {{ channels {{ quantity name }} {_ESTIMATE} }}")
    fields = f"id name kind role capacityKwh dcKw acKw retiredOn {UNIT} parent {{ id }} {_ESTIMATE}"
    items = context.all_nodes("equipment", fields, of=id)
    by_id: dict[str, Answer] = {
        item["id"]: item | {"below": [], "alarms": 0} for item in (plant["root"], *items)
    }
    for item in items:
        by_id[item["parent"]["id"]]["below"].append(by_id[item["id"]])
    for alarm in context.all_nodes(
        "alarms", "severity equipment { id }", "filter: { isOpen: true }", of=id
    ):
        above: Answer | None = alarm["equipment"]
        while above and above["id"] in by_id:
            by_id[above["id"]]["alarms"] += 1
            if alarm["severity"] == "CRITICAL":
                by_id[above["id"]]["isCritical"] = True
            above = by_id[above["id"]].get("parent")
    estimates = [item["estimate"] for item in by_id.values() if item.get("estimate")]
    return render_tab(
        context,
        "equipment",
        plant,
        items=by_id[plant["root"]["id"]]["below"],
        confirmable=sum(estimate["canBeConfirmed"] for estimate in estimates),
    )


@page
def neighbours(context: PageContext, id: str) -> HttpResponse:
    plant = plant_of(context, id, "settings { neighbourKm }")
    fields = "distanceKm facing lostKwh shadedHours neighbour { id name } days { isApart }"
    period, data = _over_a_period(context, plant, f"neighbours({periods.ARGUMENTS}) {{ {fields} }}")
    for each in data["neighbours"]:
        each["apart"] = sum(bool(day["isApart"]) for day in each["days"])
    return render_tab(context, "neighbours", plant, period=period, neighbours=data["neighbours"])


@page
def data(context: PageContext, id: str) -> HttpResponse:
    doubts = "alarms: incidents(first: 5, filter: { kinds: [NO_DATA, SENSOR] })"
    fields = f"""readingCount weatherSources {{ name kind correlation }} shiftedImports {{ id }}
      mappings {{ id fileNames mapping {{ columns {{ inFile meaning }} }} }}
      {doubts} {{ totalCount nodes {{ {INCIDENT_ROW} }} }} {_IMPORTS} {_WAITING}"""
    plant = plant_of(context, id, fields, "$after: String", after=context.parameter("after"))
    whole = f'performance(lastDay: "{last_whole_day(plant)}") {{ completeness }}'
    plant |= context.node(id, "Plant", whole)
    return render_tab(
        context,
        "data",
        plant,
        ways=_ways_in(context, id),
        address=settings.LINK_URL,
        mapped=_heat_map_period(plant, 365, last_whole_day(plant)),
    )


def _ways_in(context: PageContext, id: str) -> list[Answer]:
    """A plant's ways in, each with its label, and its page's address if the user may see that."""
    link = "remotePlant { connection { id } }" * context.actor.may(Permission.OVERSEE)
    fields = f"waysIn {{ {_WAY} feed {{ state progress notes {link} }} }}"
    ways: list[Answer] = context.node(id, "Plant", fields)["waysIn"]
    for way in ways:
        way["label"], route = _WAYS[way["kind"]]
        subject = way["subjectId"]
        if way["feed"]:
            subject = link and way["feed"]["remotePlant"]["connection"]["id"]
        way["address"] = route and subject and reverse(route, args=[subject])
    return ways


@page
def degradation(context: PageContext, id: str) -> HttpResponse:
    plant = plant_of(context, id, "weatherSources { name }")
    fields = f"id name degradation {{ yearOnYear {_RATE} warrantyRate caution breachesWarranty }}"
    inverters = context.all_nodes("equipment", fields, "filter: { kinds: [INVERTER] }", of=id)
    chosen = next((i for i in inverters if i["id"] == context.parameter("inverter")), plant["root"])
    subject = context.node(chosen["id"], "Equipment", f"name kind {_DEGRADATION}")
    trend = subject["degradation"] or {}
    rates = [(name, trend.get(key)) for key, name in _METHODS.items()]
    rated = [i for i in inverters if i["degradation"] and i["degradation"]["yearOnYear"]]
    rated.sort(key=lambda inverter: inverter["degradation"]["yearOnYear"]["rate"])
    more = {"subject": subject, "trend": trend, "rates": rates, "inverters": rated}
    return render_tab(context, "degradation", plant, **more)


@page
def plant_settings(context: PageContext, id: str) -> HttpResponse:
    work = "nodes { id start end reason equipment { name kind } }"
    fields = f"""latitude longitude address contact technology tariffs {{ validFrom price }}
      ownUseTariffs {{ validFrom price }} terms: settings {{ unpaidAfterNegativeHours }}
      root {{ acKw tilt azimuth module }} settings {{ sensitivity alertValue warrantyRate }}
      settings {{ tracker {{ maxAngle backtracks }} }}
      maintenanceWindows(first: 20) {{ {work} }}"""
    return render_tab(context, "settings", plant_of(context, id, fields))
