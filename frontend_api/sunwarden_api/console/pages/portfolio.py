"""All plants, ranked by the money that they are losing."""

from datetime import UTC, datetime, timedelta

from django.http import HttpResponse

from sunwarden.errors import NotFoundError
from sunwarden.reports.overview import STALE_AFTER
from sunwarden.utils.ids import split_id
from sunwarden_api.console.fragments import BRIDGE, REPAIR_ROW, bridge_of, figures_of
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page
from sunwarden_api.console.pages import guarantees
from sunwarden_api.console.periods import ARGUMENTS, DECLARED, PagePeriod

_PLANTS = """id name currency timezone lastReadingAt lostKwhPerDay lostMoneyPerDay
  portfolio { name } dcKw
  open: incidents(filter: { isOpen: true }) { totalCount }
  critical: incidents(filter: { isOpen: true, severities: [CRITICAL] }) { totalCount }
  performance(firstDay: $first, lastDay: $last) {
    energyKwh budgetKwh performanceRatio timeAvailability silentShare
  }"""
_FIELDS = f"""overview({ARGUMENTS}) {{
  lostKwhPerDay lostMoneyPerDay {{ amount currency }} openIncidents criticalIncidents
  energyKwh shareOfBudget plantsWithEnergy plantsWithBudget plantsSending
  plants(first: 50, after: $after) {{ {PAGE_INFO} nodes {{ {_PLANTS} }} }}
}}
repairQueue {{ currency repairs(first: 5) {{ totalCount nodes {{ {REPAIR_ROW} }} }} }}"""
_MAX_BRIDGE_DAYS = 20_000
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
        guarantees=guarantees.summary_of(context, chosen),
        totals=data["overview"],
        queue=data.get("repairQueue"),
        bridge=_bridge(context, chosen, portfolios, period, data["overview"]),
    )


def _bridge(
    context: PageContext,
    chosen: Answer | None,
    portfolios: list[Answer],
    period: PagePeriod,
    totals: Answer,
) -> Answer | None:
    """Fetch the waterfall of the one portfolio that the page shows, unless it would be slow."""
    shown = chosen or (portfolios[0] if len(portfolios) == 1 else None)
    plant_days = totals["plantsWithBudget"] * (period.days or 3650)
    if not shown or not 0 < plant_days <= _MAX_BRIDGE_DAYS:
        return None
    asked = f"id budgetBridge({ARGUMENTS}) {{ {BRIDGE} }}"
    data = context.node(shown["id"], "Portfolio", asked, DECLARED, **period.variables)
    bridge = bridge_of(data["budgetBridge"])
    return bridge and bridge | {"id": shown["id"]}
