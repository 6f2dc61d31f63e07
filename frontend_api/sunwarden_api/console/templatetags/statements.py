"""How closed months' figures and response times are written."""

from datetime import UTC, datetime, timedelta
from typing import Any

from django import template

from sunwarden.alarms.dates import duration_text
from sunwarden.contracts.closing.figures import COUNT, SHARE
from sunwarden.reports.formatting import DASH, SPACE, Figure, amount, number
from sunwarden_api.console.templatetags.figures import words

register = template.Library()

# An entry that comes within this of what it tells of was made on the spot.
PROMPT = timedelta(minutes=15)
_LABELS = {
    "ENERGY": "Energy",
    "TIME_AVAILABILITY": "Measured availability",
    "COMPLETENESS": "Data completeness",
    "CONTRACTUAL_RATIO": "Contractual performance ratio",
    "UNCONFIRMED_DOWNTIME": "Downtime without a confirmed category",
    "LISTED_ENTRIES": "Exclusions and other entries",
    "DAMAGES": "Damages, by this month alone",
    "BONUS": "Bonus, by this month alone",
    "FAULTS": "Faults with a response clock",
    "BREACHES": "Faults answered late",
    "RESPONSES_MET": "Faults answered in time",
    "RESPONSE_DAMAGES": "Damages for late responses",
}
_FORMS = {SHARE: ".2%", COUNT: ",.0f", "kWh": ",.1f", "kWh/m²": ",.1f"}


@register.filter
def figure_label(name: str) -> str:
    return _LABELS.get(name) or words(name)


@register.filter
def figure_text(figure: dict[str, Any]) -> str:
    unit = figure["unit"]
    return amount(
        figure["amount"], _FORMS.get(unit, ",.2f"), "" if unit in (SHARE, COUNT) else unit
    )


@register.filter
def change_text(difference: dict[str, Any]) -> str:
    old, new = difference["issued"], difference["now"]
    if None in (old["amount"], new["amount"]) or old["unit"] != new["unit"]:
        return DASH
    change, unit = new["amount"] - old["amount"], new["unit"]
    if unit == SHARE:
        # A plain space, since a phone's column is too narrow for both.
        return f"{number(100 * change, '+.2f')} points"
    return amount(change, "+" + _FORMS.get(unit, ",.2f"), "" if unit == COUNT else unit)


@register.filter
def clock_hours(hours: Figure) -> str:
    """Write a length such as "4 h" or "1 h 05 min"."""
    if not isinstance(hours, int | float):
        return DASH
    whole, minutes = divmod(round(hours * 60), 60)
    if not whole:
        return f"{minutes}{SPACE}min"
    return f"{whole:,}{SPACE}h" + f"{SPACE}{minutes:02}{SPACE}min" * bool(minutes)


@register.filter
def time_since(text: str) -> str:
    return duration_text((datetime.now(UTC) - datetime.fromisoformat(text)).total_seconds())


@register.filter
def is_long_after(text: str | None, other: str | None) -> bool:
    return bool(text and other) and (
        datetime.fromisoformat(str(text)) - datetime.fromisoformat(str(other)) > PROMPT
    )
