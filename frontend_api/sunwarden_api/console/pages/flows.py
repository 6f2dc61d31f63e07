"""What the pages of a plant, a meter and a battery show of the flows on a site."""

from datetime import date, timedelta

from sunwarden_api.console import periods
from sunwarden_api.console.fragments import last_whole_day
from sunwarden_api.console.page_context import Answer, PageContext
from sunwarden_api.console.periods import PagePeriod, chosen_day

BALANCE_SPAN = "energyBalance { firstDay lastDay }"
_BALANCE = """pvKwh loadKwh ownUseKwh importKwh exportKwh chargeKwh dischargeKwh
  selfConsumption selfSufficiency completeness"""
_BATTERY = """firstDay lastDay chargeKwh dischargeKwh cycles roundTripEfficiency usableCapacityKwh
  stateOfHealth lowestStateOfCharge meanStateOfCharge highestStateOfCharge"""
_METER = "firstDay lastDay importKwh exportKwh completeness"
# By a meter's role, or None for a battery: what its energies are called.
_ENERGIES: dict[str | None, dict[str, str]] = {
    "GRID": {"importKwh": "Import", "exportKwh": "Export"},
    "LOAD": {"importKwh": "Consumption"},
    None: {"chargeKwh": "Charged", "dischargeKwh": "Discharged"},
}
_TOTALS = {"pvKwh": "Sun", "loadKwh": "Load"} | _ENERGIES["GRID"] | _ENERGIES[None]


def site_flows(context: PageContext, plant: Answer) -> Answer | None:
    """Load a plant's balance of the page's period and of its day. It needs `BALANCE_SPAN`."""
    if not plant["energyBalance"]:
        return None
    [span] = plant["energyBalance"]
    latest = last_whole_day(plant | span)
    period = PagePeriod.of(context, last_whole_day(plant) if plant["lastDay"] else latest)
    day = chosen_day(context) or latest
    flows = _figures(context, plant["id"], "Plant", ("energyBalance", _BALANCE), period, day)
    return flows | {
        "span": span,
        "energies": _energies(flows["of_day"], _TOTALS),
        "day": day,
        "before": day - timedelta(1),
        "after": day + timedelta(1) if str(day) < span["lastDay"] else None,
    }


def device_flows(context: PageContext, id: str, item: Answer, day: date) -> Answer | None:
    """Load the figures of a battery, a grid meter or a load meter, up to the page's day."""
    is_battery = item["kind"] == "BATTERY"
    if not is_battery and item["role"] not in ("GRID", "LOAD"):
        return None
    asked = ("batteryFigures", _BATTERY) if is_battery else ("meterFigures", _METER)
    period, names = PagePeriod.of(context, day), _ENERGIES[item["role"]]
    flows = _figures(context, id, "Equipment", asked, period, day, "capacityTrend")
    return flows | {"energies": _energies(flows["of_day"], names), "names": names}


def _figures(
    context: PageContext,
    id: str,
    kind: str,
    asked: tuple[str, str],
    period: PagePeriod,
    day: date,
    more: str = "",
) -> Answer:
    name, fields = asked
    query = f"""of_period: {name}({periods.ARGUMENTS}) {{ {fields} }}
      of_day: {name}(firstDay: $day, lastDay: $day) {{ {fields} }} {more}"""
    declared = f"{periods.DECLARED}, $day: Date"
    found = context.node(id, kind, query, declared, day=str(day), **period.variables)
    firsts: Answer = {key: next(iter(found[key]), {}) for key in ("of_period", "of_day")}
    return found | firsts | {"period": period}


def _energies(figures: Answer, names: dict[str, str]) -> list[tuple[str, float]]:
    return [(name, figures[key]) for key, name in names.items() if figures.get(key) is not None]
