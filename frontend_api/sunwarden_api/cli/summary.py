"""The result of `analyze`, for people."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from rich.console import Console
from rich.text import Text

from sunwarden.sources.report import some_of
from sunwarden.utils.names import natural_order
from sunwarden_api.cli.balance_summary import balance_lines
from sunwarden_api.cli.contract_summary import contract_lines

COLOURS = {"critical": "bold red", "warning": "yellow", "info": "cyan"}
MAX_WIDTH, MAX_ESTIMATES = 100, 12
INDENT = " " * 10
# A smaller share of daylight is not worth a sentence.
NOTABLE_SILENCE = 0.005
NO_READINGS = "No readings yet. They come from [[source]] tables, pushes or uploads."

Incident = dict[str, Any]


def print_summary(result: dict[str, Any], if_empty: str = NO_READINGS) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, MAX_WIDTH) if console.is_terminal else MAX_WIDTH
    plant, incidents = result["plant"], result["incidents"]
    console.print(Text(plant["name"], "bold"))
    if not result["readings"]:
        console.print(if_empty)
        return
    span = f" from {result['first_day']} to {result['last_day']}" if result["first_day"] else ""
    energy = result["performance"]["energy_kwh"]
    produced = "" if energy is None else f"; {_kwh(energy)} produced"
    console.print(f"{result['readings']:,} readings{span}{produced}")
    if events := result["events"]:
        console.print("Logged events: " + ", ".join(f"{n:,} {kind}" for kind, n in events.items()))
    money = _money(result["performance"], plant["currency"])
    for line in balance_lines(result):
        console.print(line)
    for line in (
        *_performance(result["performance"]),
        *money,
        *contract_lines(result.get("contract")),
        *_degradation(result["degradation"]),
        *filter(None, [(result.get("weather") or {}).get("credit")]),
    ):
        console.print(line)
    faults = [incident for incident in incidents if incident["severity"] != "info"]
    sections = {
        "Still open": [incident for incident in faults if incident["ended_at"] is None],
        "Ended": [incident for incident in faults if incident["ended_at"]],
        "For information": [incident for incident in incidents if incident["severity"] == "info"],
    }
    for title, listed in sections.items():
        if listed:
            console.print(Text(f"\n{title}", "bold underline"))
        for incident in sorted(_merged(listed), key=_worst_first):
            console.print(_heading(incident, plant["currency"]))
            lines = textwrap.fill(incident["summary"], max(console.width - len(INDENT), 20))
            console.print(textwrap.indent(lines, INDENT))
    console.print(f"\n{_total(faults, plant['currency'])}")
    if any(incident["alarm_count"] > 1 for incident in incidents):
        console.print("Alarms with one cause are shown as one. `--json` lists each of them.")
    for remark in result["blind_spots"]:
        console.print(remark)
    if estimates := result.get("estimates"):
        console.print(Text("\nEstimated from the readings", "bold underline"))
        for line in _estimates(estimates):
            console.print(textwrap.fill(line, console.width, subsequent_indent="  "))


def print_fleet_total(results: list[dict[str, Any]]) -> None:
    """Add up several plants' faults, for each currency."""
    by_currency = defaultdict(list)
    for result in results if len(results) > 1 else ():
        by_currency[result["plant"]["currency"]].append(result)
    for currency, plants in by_currency.items():
        faults = [i for plant in plants for i in plant["incidents"] if i["severity"] != "info"]
        names = f"{len(plants)} plants" if plants[1:] else plants[0]["plant"]["name"]
        print(f"In all, at {names}: {_total(faults, currency)}")


def _estimates(estimates: list[dict[str, Any]]) -> Iterator[str]:
    """Devices with the same estimate share a line."""
    names = defaultdict(list)
    for estimate in estimates:
        names[estimate["summary"]].append(estimate["equipment"])
    for summary in list(names)[:MAX_ESTIMATES]:
        yield f"{some_of(names[summary])}: {summary}."
    if more := sum(map(len, list(names.values())[MAX_ESTIMATES:])):
        yield f"And {more:,} more, which --json lists."
    if any(e["dc_kw"] or e["strings"] or e["tilt"] is not None for e in estimates):
        yield (
            "Nothing above uses these estimates. Confirm them on the plant's Equipment page, or "
            "write the true figures into the plant file."
        )


def _worst_first(incident: Incident) -> tuple[float, ...]:
    figures = (incident[name] or 0 for name in ("lost_share", "lost_kwh"))
    return list(COLOURS).index(incident["severity"]), *(-figure for figure in figures)


def _merged(incidents: list[Incident]) -> Iterator[Incident]:
    """Notes that say the same of many devices, such as unused inputs, become one."""
    alike = defaultdict(list)
    for each in incidents:
        is_note = each["severity"] == "info" and not each["lost_kwh"]
        words = each["summary"].removeprefix(each["equipment"])
        alike[words if is_note and words != each["summary"] else each["id"]].append(each)
    for words, group in alike.items():
        names = sorted(dict.fromkeys(each["equipment"] for each in group), key=natural_order)
        if len(names) < 3:
            yield from group
        else:
            summary = f"Each of {', '.join(names)}{words}"
            yield group[0] | {"equipment": f"{len(names)} devices", "summary": summary}


def _performance(performance: dict[str, Any]) -> Iterator[str]:
    labels = {
        "performance_ratio": "performance ratio",
        "corrected_performance_ratio": "at 25 °C",
        "availability": "availability",
        "completeness": "completeness",
    }
    if figures := [
        f"{label} {100 * performance[k]:.1f} %"
        for k, label in labels.items()
        if performance[k] is not None
    ]:
        yield f"Performance: {', '.join(figures)}"
    if (silent := performance["silent_share"] or 0) >= NOTABLE_SILENCE:
        yield (
            f"The availability counts {100 * silent:.1f} % of daylight as down only because "
            "readings are missing. Importing them corrects it."
        )
    if performance["missing"]:
        yield f"A performance ratio needs {performance['missing']}."
    if waterfall := performance["waterfall"]:
        shares = {
            name: 100 * kwh / waterfall["expected"] for name, kwh in waterfall["losses"].items()
        }
        losses = ", ".join(
            f"{name} {share:.1f} %" for name, share in shares.items() if abs(share) >= 0.05
        )
        yield f"Losses, by the {performance['weather_source']}: {losses or 'none'}"
    if (soiling := performance["soiling"]) and soiling["loss"]:
        advice = soiling["advice"]
        pays = (
            f"; cleaning pays every {advice['best_interval_days']:.0f} dry days" if advice else ""
        )
        yield f"Soiling: {100 * soiling['loss']:.1f} % lost{pays}"


def _money(performance: dict[str, Any], currency: str | None) -> Iterator[str]:
    """Revenue is news only where it is more than the energy at one tariff."""
    unit, parts = f" {currency}" if currency else "", []
    if (own_use := performance["own_use_revenue"]) is not None:
        parts.append(f"of which own use saved {own_use:,.2f}{unit}")
    if (capture := performance["capture_price"]) is not None:
        parts.append(f"at a capture price of {1000 * capture:,.2f}{unit}/MWh")
    if parts and performance["revenue"] is not None:
        yield f"Revenue: {performance['revenue']:,.2f}{unit}, {', '.join(parts)}"
    elif parts:
        yield "Revenue needs a price or a `tariff` for every day."
    held = performance["curtailment"]
    if causes := [
        f"{_kwh(kwh)} by the {cause.replace('_', ' ')}"
        for cause in ("grid_operator", "trader", "export_limit")
        if (kwh := held[f"{cause}_kwh"]) >= 0.05
    ]:
        claim = _loss(held["claimable_kwh"] or None, held["claimable_money"], currency)
        yield f"Curtailed: {', '.join(causes)}" + f"; {claim} could be claimed" * bool(claim)


def _degradation(degradation: dict[str, Any]) -> Iterator[str]:
    if degradation["refusal"]:
        yield f"Degradation is not known. {degradation['refusal']}"
        return
    caveat = ", which is the least certain way" * (degradation["source_kind"] == "clear_sky")
    yield f"Degradation in % a year with its 95 % interval, by the {degradation['source']}{caveat}:"
    rates = {
        name.replace("_", " ").replace("pr", "PR"): degradation[name]
        for name in ("year_on_year", "monthly_pr", "annual_pr")
    }
    if len(inverters := degradation["inverters"]) > 1:
        rates |= {
            f"{name}, year on year": inverter["year_on_year"]
            for name, inverter in inverters.items()
        }
    for label, rate in rates.items():
        if rate:
            yield f"  {label:<14}  {rate['rate']:+.2f}  ({rate['low']:+.2f} to {rate['high']:+.2f})"
    if degradation["caution"]:
        yield degradation["caution"]


def _heading(incident: Incident, currency: str | None) -> Text:
    lost = _loss(incident["lost_kwh"], incident["lost_money"], currency)
    return Text.assemble(
        (incident["severity"].ljust(len(INDENT)), COLOURS[incident["severity"]]),
        (incident["equipment"], "bold"),
        f", {incident['kind'].replace('_', ' ')}",
        f": {lost} lost" if lost else "",
    )


def _total(faults: list[Incident], currency: str | None) -> str:
    if not faults:
        return "No faults found."

    def total(name: str) -> float | None:
        known = [incident[name] for incident in faults if incident[name] is not None]
        return sum(known) if known else None

    kwh, money = total("lost_kwh"), total("lost_money")
    text = f"{len(faults)} fault{'s' * (len(faults) > 1)}"
    text += "." if kwh is None else f", {_loss(kwh, money, currency)} lost."
    if kwh is not None and money is None:
        text += " Set a `tariff` for those days to see the cost."
    if any(a["lost_kwh"] is None and a["kind"] in ("outage", "underperformance") for a in faults):
        text += " Losses that are not shown need the equipment's `dc_kw`."
    return text


def _loss(kwh: float | None, money: float | None, currency: str | None) -> str:
    if kwh is None:
        return ""
    return (
        _kwh(kwh) if money is None else f"{_kwh(kwh)} ({money:,.2f} {currency or 'at the tariff'})"
    )


def _kwh(kwh: float) -> str:
    return f"{kwh:,.{0 if abs(kwh) >= 100 else 1}f} kWh"
