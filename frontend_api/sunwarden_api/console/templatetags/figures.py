"""How the API's values are written. What is not known is a dash."""

import re
from datetime import UTC, date, datetime
from typing import Any

from django import template
from django.forms import BaseForm
from strawberry.utils.str_converters import to_snake_case

from sunwarden.alarms.dates import duration_text
from sunwarden.reports import formatting
from sunwarden.reports.formatting import DASH, SPACE, Figure
from sunwarden.sources.timestamps.zones import find_zone
from sunwarden_api.graphql.equipment.mutations import INPUT_NAMES
from sunwarden_kernels.availability.categories import LABELS, Category

register = template.Library()


_WORDS = {
    "AC_POWER": "AC power",
    "DC_POWER": "DC power",
    "AC_VOLTAGE": "AC voltage",
    "STOP": "Commanded stop",
    "SUNSPEC": "SunSpec, models 101 to 113",
    "SUNSPEC_701": "SunSpec, model 701",
    "SMA": "SMA",
    "OPEN_METEO": "Open-Meteo",
    "NASA_POWER": "NASA POWER",
    "DC_CURRENT": "DC current",
    "DC_VOLTAGE": "DC voltage",
    "POA_IRRADIANCE": "Plane irradiance",
    "ENERGY": "Energy of the interval",
    "CURVE": "I-V curve",
    "CENTRAL_WITH_STRING_MONITORING": "Central, strings monitored",
    "MICRO_INVERTER": "Micro-inverter",
    "KEPT": "Kept on the server",
    "CAPPED": "Over the daily cap",
    **{name: name for name in ("MPPT", "SMS", "GHI", "DNI", "DHI", "PDF", "XLSX", "CSV")},
}
_FIELDS = {"dc kw": "installed power", "ac kw": "rated power"}
_AGES = (("year", 365 * 86_400), ("month", 30 * 86_400), ("day", 86_400), ("hour", 3600))


@register.filter
def number(figure: Figure, digits: int = 0) -> str:
    return formatting.number(figure, f",.{digits}f")


@register.filter
def unit(figure: Figure, name: str) -> str:
    """Write a figure with three significant digits, or all its whole ones, and its unit."""
    size = abs(figure) if isinstance(figure, int | float) else 0
    digits = 0 if size >= 100 or size == 0 else 1 if size >= 10 else 2
    return formatting.amount(figure, f",.{digits}f", name)


@register.filter
def energy(kwh: Figure) -> str:
    for name, size in (("GWh", 1e6), ("MWh", 1e3)):
        if isinstance(kwh, int | float) and abs(kwh) >= 10 * size:
            return unit(kwh / size, name)
    return unit(kwh, "kWh")


@register.filter
def money(amount: Figure, currency: str | None) -> str:
    has_cents = isinstance(amount, int | float) and 0 < abs(amount) < 1000
    return formatting.amount(amount, ",.2f" if has_cents else ",.0f", currency or "")


@register.filter
def percent(share: Figure, digits: int = 1) -> str:
    return formatting.number(share, f",.{digits}%")


@register.filter
def bar(share: Figure, whole: float = 1) -> str:
    """An SVG length."""
    return f"{100 * min(max(share / whole, 0), 1) if isinstance(share, int | float) else 0:.1f}%"


@register.filter
def day(text: str | date | None) -> str:
    if not text:
        return DASH
    parsed = date.fromisoformat(str(text)[:10])
    return f"{parsed.day} {parsed:%b %Y}".replace(" ", SPACE)


@register.filter
def month(text: str | None) -> str:
    return f"{date.fromisoformat(text):%b %Y}" if text else DASH


@register.filter
def moment(text: str | None, zone: str = "UTC") -> str:
    if not text:
        return DASH
    parsed = datetime.fromisoformat(text).astimezone(find_zone(zone))
    # Many zones have no letters, and "10:45 -03" would read as a span of time.
    letters = "UTC" * f"{parsed:%Z}".startswith(("+", "-")) + f"{parsed:%Z}"
    return f"{day(parsed.date())}, {parsed:%H:%M}{SPACE}{letters}"


@register.filter
def clock(text: str | None) -> str:
    return text.rpartition("T")[2][:5] if text else DASH


@register.filter
def ago(text: str | None) -> str:
    if not text:
        return "never"
    seconds = (datetime.now(UTC) - datetime.fromisoformat(text)).total_seconds()
    for name, length in _AGES:
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {name}s ago"
    return f"{seconds // 60:.0f} min ago" if seconds >= 60 else "just now"


@register.filter
def time_left(text: str) -> str:
    return duration_text((datetime.fromisoformat(text) - datetime.now(UTC)).total_seconds())


@register.filter
def duration(seconds: float) -> str:
    return duration_text(seconds)


@register.filter
def words(name: str | None) -> str:
    """Of an enumeration's value, or a mutation's name."""
    spaced = re.sub("_|(?<=[a-z])(?=[A-Z])", " ", name or DASH)
    return _WORDS.get(name or "", spaced.capitalize())


@register.filter
def category(name: str) -> str:
    """Of downtime."""
    return LABELS[Category[name]]


@register.filter
def channel_name(channel: dict[str, str]) -> str:
    return channel["name"] or words(channel["quantity"])


@register.filter
def channel_title(channel: str, unit: str = "") -> str:
    """Of a channel as a rule names it, such as `frequency` or `other:Fan speed`."""
    return (channel.partition(":")[2] or words(channel.upper())) + f", {unit}" * bool(unit)


@register.filter
def exact(value: float) -> str:
    """Of a number that someone typed, which must not be rounded."""
    return f"{value:,.15g}"


@register.filter
def called(equipment: dict[str, str]) -> str:
    return "Whole plant" if equipment["kind"] == "PLANT" else equipment["name"]


@register.filter
def nameplate(item: dict[str, str | None]) -> str:
    """Of a unit: its maker, model and serial number, as far as they are known."""
    make = " ".join(filter(None, (item["maker"], item["model"])))
    return ", ".join(filter(None, (make, item["serial"] and f"serial {item['serial']}")))


@register.filter
def warranty(end: str, on: str | None = None) -> str:
    """Say whether a warranty holds on that day, or else today."""
    holds = end >= (on or datetime.now(UTC).date().isoformat())
    return f"under warranty until {day(end)}" if holds else f"warranty ended on {day(end)}"


@register.filter
def alarm_title(alarm: dict[str, Any]) -> str:
    if alarm["kind"] == "CONNECTION":
        return "Broken connection"
    return f"{called(alarm['equipment'])}: {words(alarm['kind'])}"


@register.filter
def incident_title(incident: dict[str, Any]) -> str:
    label = incident["equipmentLabel"].replace("whole plant", "Whole plant")
    return f"{label}: {words(incident['mainAlarm']['kind'])}"


@register.filter
def order_title(order: dict[str, Any]) -> str:
    return f"#{order['number']} {order['title']}"


@register.filter
def unfinished(orders: list[dict[str, Any]] | None) -> dict[str, Any] | None:
    """The first of some work orders that is neither done nor cancelled."""
    return next((each for each in orders or () if each["state"] not in ("DONE", "CANCELLED")), None)


@register.filter
def names(items: list[dict[str, str]] | None) -> str:
    return ", ".join(item["name"] for item in items or ())


@register.filter
def safety(rank: int) -> str:
    return f"{rank}{SPACE}of{SPACE}5"


@register.filter
def days(count: Figure) -> str:
    if not isinstance(count, int | float):
        return DASH
    if count >= 730:
        return f"{number(count / 365, 1)}{SPACE}years"
    whole = max(round(count), 1)
    return f"{whole}{SPACE}day{'s' * (whole > 1)}"


@register.filter
def step(seconds: int | None) -> str:
    if not seconds:
        return DASH
    lengths = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))
    return next(f"{seconds // size}{SPACE}{name}" for name, size in lengths if not seconds % size)


@register.filter
def reach(grant: dict[str, Any]) -> str:
    """Of a member, an invitation or a token."""
    if grant.get("plants") is not None:
        return names(grant["plants"]) or "None"
    return "All" if grant["portfolios"] is None else names(grant["portfolios"]) or "None"


@register.filter
def prose(message: str, form: BaseForm | None = None) -> str:
    """Replace the keys that a message has between backticks by the labels of `form`'s fields.

    A key that the form does not have is spelt out in words.
    """

    def label(match: re.Match[str]) -> str:
        key = to_snake_case(match[1])
        for name in (key, INPUT_NAMES.get(key)):
            if form and name and name in form.fields:
                return f"“{form[name].label}”"
        spelled = words(match[1]).lower()
        return _FIELDS.get(spelled, f"“{spelled}”")

    # A form shows a plant's settings as plain fields, so their path means nothing there.
    return re.sub(r"`([A-Za-z_]+)`", label, str(message).replace("`settings`, `", "`"))
