"""The energy balance and the batteries that `analyze` gives, for people."""

from collections.abc import Iterator
from typing import Any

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


def balance_lines(result: dict[str, Any]) -> Iterator[str]:
    balance = result["energy_balance"] or {}
    if energies := _phrases(balance, _ENERGIES):
        yield f"Energy balance: {energies}"
    if ratios := _phrases(balance, _RATIOS):
        counted = _phrases(balance, {"completeness": ", over the {:.0%} of the time with readings"})
        yield f"On site: {ratios}{counted * (round(balance['completeness'], 2) < 1)}"
    for name, figures in result["batteries"].items():
        yield f"Battery {name}: {_phrases(figures, _OF_A_BATTERY)}"


def _phrases(figures: dict[str, Any], forms: dict[str, str]) -> str:
    known = (form.format(figures[n]) for n, form in forms.items() if figures.get(n) is not None)
    return ", ".join(known).replace("%", " %")
