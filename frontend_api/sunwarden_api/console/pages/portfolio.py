"""All plants, ranked by the money that they are losing."""

from datetime import UTC, datetime, timedelta

from django.http import HttpResponse

from sunwarden.errors import NotFoundError
from sunwarden.reports.overview import STALE_AFTER
from sunwarden.utils.ids import split_id
from sunwarden_api.console.fragments import REPAIR_ROW, figures_of
from sunwarden_api.console.page_context import PAGE_INFO, PageContext, page
from sunwarden_api.console.periods import ARGUMENTS, DECLARED, PagePeriod

_PLANTS = """id name currency timezone lastReadingAt lostKwhPerDay lostMoneyPerDay
  portfolio { name } dcKw
  open: incidents(filter: { isOpen: true }) { totalCount }
  critical: incidents(filter: { isOpen: true, severities: [CRITICAL] }) { totalCount }
  performance(firstDay: $first, lastDay: $last) {
    energyKwh budgetKwh performanceRatio timeAvailability
  }"""
_FIELDS = f"""overview({ARGUMENTS}) {{
  lostKwhPerDay lostMoneyPerDay {{ amount currency }} openIncidents criticalIncidents
  energyKwh shareOfBudget plantsWithEnergy plantsWithBudget plantsSending
  plants(first: 50, after: $after) {{ {PAGE_INFO} nodes {{ {_PLANTS} }} }}
}}
repairQueue {{ currency repairs(first: 5) {{ totalCount nodes {{ {REPAIR_ROW} }} }} }}"""
_DECLARED = f"{DECLARED}, $after: String"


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
    variables = period.variables | {"after": context.parameter("after")}
    data = (
        context.node(chosen["id"], "Portfolio", _FIELDS, _DECLARED, **variables)
        if chosen
        else context.execute(f"query ({_DECLARED}) {{ {_FIELDS} }}", **variables)
    )
    for plant in data["overview"]["plants"]["nodes"]:
        last = plant["lastReadingAt"]
        plant["isStale"] = not last or now - datetime.fromisoformat(last) > STALE_AFTER
        plant["figures"] = figures_of(plant["performance"])
    return context.render(
        "portfolio",
        chosen["name"] if chosen else "Portfolio",
        plants=data["overview"]["plants"],
        portfolios=portfolios,
        chosen=chosen,
        period=period,
        totals=data["overview"],
        queue=data["repairQueue"],
    )
