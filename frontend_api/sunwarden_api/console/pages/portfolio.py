"""All plants, ranked by the money that they are losing."""

import json
from collections import defaultdict
from datetime import UTC, datetime, timedelta

from django.http import HttpResponse

from sunwarden.errors import NotFoundError
from sunwarden.utils.ids import split_id
from sunwarden_api.console.fragments import REPAIR_ROW, figures_of
from sunwarden_api.console.page_context import Answer, PageContext, page
from sunwarden_api.console.periods import PagePeriod

# Many loggers sleep at night, and some send once a day.
STALE_AFTER = timedelta(hours=36)

_PLANTS = """id name currency timezone lastReadingAt lostKwhPerDay lostMoneyPerDay
  portfolio { name } root { dcKw }
  open: incidents(filter: { isOpen: true }) { totalCount }
  critical: incidents(filter: { isOpen: true, severities: [CRITICAL] }) { totalCount }
  performance(firstDay: %(first)s, lastDay: %(last)s) {
    energyKwh budgetKwh performanceRatio timeAvailability
  }"""
_QUEUE = f"repairQueue {{ currency repairs(first: 5) {{ totalCount nodes {{ {REPAIR_ROW} }} }} }}"


@page
def portfolio(context: PageContext) -> HttpResponse:
    now = datetime.now(UTC)
    period = PagePeriod.of(context, now.date() - timedelta(1))
    portfolios = context.all_nodes("portfolios", "id name")
    chosen = next(
        (each for each in portfolios if each["id"] == context.parameter("portfolio")), None
    )
    if not chosen and split_id(context.parameter("portfolio") or ""):
        raise NotFoundError("That portfolio is not there, or it is not yours to see.")
    conditions = f"filter: {{ portfolios: {json.dumps(chosen and chosen['id'])} }}"
    fields = _PLANTS % {name: json.dumps(day) for name, day in period.variables.items()}
    plants = context.all_nodes("plants", fields, f"orderBy: MOST_LOST_MONEY_PER_DAY, {conditions}")
    for plant in plants:
        last = plant["lastReadingAt"]
        plant["isStale"] = not last or now - datetime.fromisoformat(last) > STALE_AFTER
        plant["figures"] = figures_of(plant["performance"])
    # Among those that lose no money, an alarm comes first.
    plants.sort(key=lambda plant: not (plant["lostMoneyPerDay"] or plant["open"]["totalCount"]))
    queue = (
        context.node(chosen["id"], "Portfolio", _QUEUE)
        if chosen
        else context.execute(f"{{ {_QUEUE} }}")
    )
    return context.render(
        "portfolio",
        chosen["name"] if chosen else "Portfolio",
        plants=plants,
        portfolios=portfolios,
        chosen=chosen,
        period=period,
        totals=_totals(plants),
        queue=queue["repairQueue"],
    )


def _totals(plants: list[Answer]) -> Answer:
    money: defaultdict[str, float] = defaultdict(float)
    for plant in (plant for plant in plants if plant["lostMoneyPerDay"]):
        money[plant["currency"]] += plant["lostMoneyPerDay"]
    figures = [
        plant["figures"] for plant in plants if plant["figures"].get("energyKwh") is not None
    ]
    budgeted = [each for each in figures if each["ofBudget"] is not None]
    budget = sum(each["budgetKwh"] for each in budgeted)
    return {
        "money": list(money.items()),
        "lostKwh": sum(plant["lostKwhPerDay"] or 0 for plant in plants),
        "open": sum(plant["open"]["totalCount"] for plant in plants),
        "critical": sum(plant["critical"]["totalCount"] for plant in plants),
        "energyKwh": sum(each["energyKwh"] for each in figures) if figures else None,
        "ofBudget": sum(each["energyKwh"] for each in budgeted) / budget if budget else None,
        "budgeted": len(budgeted) if len(budgeted) < len(figures) else None,
        "fresh": sum(not plant["isStale"] for plant in plants),
    }
