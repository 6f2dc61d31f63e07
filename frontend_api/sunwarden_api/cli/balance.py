"""The energy balance and the batteries that `analyze` gives, as JSON has them and in words."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from typing import Any

from sunwarden.assets.layout import Layout
from sunwarden.performance.balances import (
    Balance,
    BatteryFigures,
    balances_of,
    battery_figures_of,
    capacity_trends_of,
)
from sunwarden.performance.period_sums import Resolution

_KWH, _SHARE = "{:,.1f} kWh", "{:.1%}"
_ENERGIES = {
    "load_kwh": f"load {_KWH}",
    "own_use_kwh": f"own use {_KWH}",
    "import_kwh": f"import {_KWH}",
    "export_kwh": f"export {_KWH}",
}
_RATIOS = {
    "self_consumption": f"self-consumption {_SHARE}",
    "self_sufficiency": f"self-sufficiency {_SHARE}",
}
_OF_A_BATTERY = {
    "charge_kwh": f"charged {_KWH}",
    "discharge_kwh": f"discharged {_KWH}",
    "cycles": "{:,.1f} cycles",
    "round_trip_efficiency": f"round-trip efficiency {_SHARE}",
    "mean_state_of_charge": "mean state of charge {:.0f}%",
    "usable_capacity_kwh": f"usable capacity {_KWH}",
    "capacity_trend": "changing by {:+.1f}% a year",
}


def balance_of(layout: Layout) -> dict[str, Any]:
    root, equipment = layout.equipment[0], layout.equipment
    whole, months = (
        balances_of([root], by=by)[root.id] for by in (Resolution.WHOLE, Resolution.MONTH)
    )
    batteries, trends = battery_figures_of(equipment), capacity_trends_of(equipment)
    monthly = battery_figures_of(equipment, by=Resolution.MONTH)
    return {
        "energy_balance": _with_months(whole[0], months) if whole else None,
        "batteries": {
            item.name: _with_months(batteries[item.id][0], monthly[item.id])
            | {"capacity_trend": _plain(trends[item.id])}
            for item in equipment
            if item.id in batteries
        },
    }


def balance_lines(result: dict[str, Any]) -> Iterator[str]:
    balance = result["energy_balance"] or {}
    if energies := _phrases(balance, _ENERGIES):
        yield f"Energy balance: {energies}"
    if ratios := _phrases(balance, _RATIOS):
        counted = _phrases(balance, {"completeness": ", over the {:.0%} of the time with readings"})
        yield f"On site: {ratios}{counted * (round(balance['completeness'], 2) < 1)}"
    for name, figures in result["batteries"].items():
        yield f"Battery {name}: {_phrases(figures, _OF_A_BATTERY)}"


def _with_months(
    whole: Balance | BatteryFigures, months: list[Balance] | list[BatteryFigures]
) -> dict[str, Any]:
    figures, *each = (
        {name: _plain(value) for name, value in asdict(period).items()}
        for period in (whole, *months)
    )
    return figures | {"months": each}


def _plain(value: date | float | None) -> str | float | None:
    return value.isoformat() if isinstance(value, date) else value and round(value, 5)


def _phrases(figures: dict[str, Any], forms: dict[str, str]) -> str:
    known = (form.format(figures[n]) for n, form in forms.items() if figures.get(n) is not None)
    return ", ".join(known).replace("%", " %")
