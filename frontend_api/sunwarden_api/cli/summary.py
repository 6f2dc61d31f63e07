"""The result of `analyze`, for people."""

import textwrap
from typing import Any

from rich.console import Console
from rich.text import Text

COLOURS = {"critical": "bold red", "warning": "yellow", "info": "cyan"}
WIDEST = 100
INDENT = " " * 10

Alarm = dict[str, Any]


def print_summary(result: dict[str, Any]) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, WIDEST) if console.is_terminal else WIDEST
    plant, alarms = result["plant"], result["alarms"]
    console.print(Text(plant["name"], "bold"))
    if not result["readings"]:
        console.print("No readings yet. Name the plant's files in a [[source]] table.")
        return
    span = f" from {result['first_day']} to {result['last_day']}" if result["first_day"] else ""
    energy = result["performance"]["energy_kwh"]
    produced = "" if energy is None else f"; {_kwh(energy)} produced"
    console.print(f"{result['readings']:,} readings{span}{produced}")
    if events := result["events"]:
        console.print("Logged events: " + ", ".join(f"{n:,} {kind}" for kind, n in events.items()))
    faults = [alarm for alarm in alarms if alarm["severity"] != "info"]
    sections = {
        "Still open": [alarm for alarm in faults if alarm["ended_at"] is None],
        "Ended": [alarm for alarm in faults if alarm["ended_at"]],
        "For information": [alarm for alarm in alarms if alarm["severity"] == "info"],
    }
    for title, listed in sections.items():
        if listed:
            console.print(Text(f"\n{title}", "bold underline"))
        for alarm in sorted(listed, key=lambda alarm: -(alarm["lost_kwh"] or 0)):
            console.print(_heading(alarm, plant["currency"]))
            lines = textwrap.fill(alarm["summary"], max(console.width - len(INDENT), 20))
            console.print(textwrap.indent(lines, INDENT))
    console.print(f"\n{_total(faults, plant['currency'])}")
    for remark in result["blind_spots"]:
        console.print(remark)


def _heading(alarm: Alarm, currency: str | None) -> Text:
    lost = _loss(alarm["lost_kwh"], alarm["lost_money"], currency)
    return Text.assemble(
        (alarm["severity"].ljust(len(INDENT)), COLOURS[alarm["severity"]]),
        (alarm["equipment"], "bold"),
        f", {alarm['kind'].replace('_', ' ')}",
        f": {lost} lost" if lost else "",
    )


def _total(faults: list[Alarm], currency: str | None) -> str:
    if not faults:
        return "No faults found."

    def total(name: str) -> float | None:
        known = [alarm[name] for alarm in faults if alarm[name] is not None]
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
