"""The energy balance and the batteries that `analyze` gives, as JSON has them."""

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
