"""A contract's figures, for people."""

from collections.abc import Iterator
from typing import Any

from sunwarden_kernels.availability.categories import LABELS

MAX_ENTRIES = 10
_OUTCOMES = {"met": "met", "missed": "missed", "too_little_data": "too little data for a verdict"}


def contract_lines(contract: dict[str, Any] | None) -> Iterator[str]:
    if not contract:
        return
    title = contract["name"]
    if contract["portfolio"]:
        title += f" (of {contract['portfolio']}, for this plant alone)"
    if contract["raw_availability"] is None:
        yield f"{title}: none of its days has daylight with readings."
        return
    shares = f"{_percent(contract['availability'])}, raw {_percent(contract['raw_availability'])}"
    held = _against(contract["guaranteed_availability"], contract["availability_outcome"])
    yield f"{title}: availability by {contract['terms']['basis']} {shares}{held}"
    if contract["guaranteed_ratio"] is not None:
        how = " at the year's mean temperature" * contract["is_ratio_corrected"]
        held = _against(contract["guaranteed_ratio"], contract["ratio_outcome"])
        yield f"  Performance ratio{how} {_percent(contract['performance_ratio'])}{held}"
    yield from _money(contract)
    if parts := [
        f"{LABELS[c['category']].lower()} {c['hours']:,.1f} h" for c in contract["downtime"]
    ]:
        yield (
            f"  Down for {contract['down_hours']:,.1f} of {contract['useful_hours']:,.1f} useful "
            f"hours, weighted by DC power: {', '.join(parts)}"
        )
    if hours := contract["unconfirmed_hours"]:
        yield f"  The category of {hours:,.1f} h is only proposed, which excuses nothing."
    for entry in contract["entries"][:MAX_ENTRIES]:
        yield f"  {_entry(entry)}"
    if more := len(contract["entries"][MAX_ENTRIES:]):
        yield f"  And {more:,} more, which --json lists."


def _percent(share: float | None) -> str:
    return "unknown" if share is None else f"{100 * share:.2f} %"


def _against(guarantee: float | None, outcome: str) -> str:
    return "" if guarantee is None else f"; {_percent(guarantee)} guaranteed: {_OUTCOMES[outcome]}"


def _money(contract: dict[str, Any]) -> Iterator[str]:
    currency = f" {contract['currency']}" if contract["currency"] else ""
    if contract["damages"]:
        yield f"  Damages: {contract['damages']:,.2f}{currency}{', capped' * contract['is_capped']}"
    elif contract["damages"] is None and "missed" in (
        contract["availability_outcome"],
        contract["ratio_outcome"],
    ):
        yield "  Damages need power or energy, and a `tariff` or the contract's `price`."
    if contract["bonus"]:
        yield f"  Bonus: {contract['bonus']:,.2f}{currency}"


def _entry(entry: dict[str, Any]) -> str:
    start, end = (entry[name][:16].replace("T", " ") for name in ("start", "end"))
    kind = entry["kind"].replace("_", " ").capitalize()
    why = ", ".join(filter(None, (LABELS[entry["category"]].lower(), entry["reason"])))
    return (
        f"{kind} of {entry['equipment_name']}, {start} to {end} ({why}): "
        f"{entry['excused_hours']:,.1f} h excused; entered by {entry['author']} on "
        f"{entry['entered_at'][:10]}{', backdated' * entry['is_backdated']}"
    )
