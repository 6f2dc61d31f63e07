"""Tells meters, batteries and trackers from inverters, by their names and their quantities."""

import re
from collections.abc import Collection
from typing import NamedTuple

from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.channel_names import DEVICE, ChannelPattern
from sunwarden.sources.columns.recognition import OUTPUTS, names_an_inverter
from sunwarden.sources.columns.terms import Flow, Term, flow_of, is_only_a_flow, spaced, terms_of
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import MeterRole, Quantity

# The names that are proposed.
GRID, LOAD, BATTERY, TRACKER = "Grid", "Load", "Battery", "Tracker"
IMPORTS = {
    Quantity.AC_POWER: Quantity.IMPORT_POWER,
    Quantity.ENERGY: Quantity.IMPORT_ENERGY,
    Quantity.ENERGY_TODAY: Quantity.IMPORT_ENERGY_TODAY,
    Quantity.ENERGY_TOTAL: Quantity.IMPORT_ENERGY_TOTAL,
}
OF_A_BATTERY = {Quantity.BATTERY_POWER, Quantity.STATE_OF_CHARGE}
PRODUCTION = {*OUTPUTS, *vocabulary.OF_INPUT}
# An inverter may well be called House, Self or Storage, after the roof that it serves.
_NAMES = {
    Flow.GRID: re.compile(
        r"grid|netz|rete\b|reseau|utility|mains|import|export|feed|einspeis|电网"
    ),
    Flow.LOAD: re.compile(r"load|consum|consomm|verbrauch|verbruik|负载|用电"),
    Flow.BATTERY: re.compile(r"\bbat|akku|\bb?ess\d*\b|powerwall|电池|電池"),
}
_OWN_BATTERY = re.compile(r"(?P<inverter>.+) battery(?: \d+)?")


class SiteKind(NamedTuple):
    """A kind of equipment, and for a meter its role. A meter without one may be of either use."""

    kind: Kind
    role: MeterRole | None = None


GRID_METER, LOAD_METER = SiteKind(Kind.METER, MeterRole.GRID), SiteKind(Kind.METER, MeterRole.LOAD)
A_BATTERY = SiteKind(Kind.BATTERY)
KINDS_OF_FLOWS = {Flow.GRID: GRID_METER, Flow.LOAD: LOAD_METER, Flow.BATTERY: A_BATTERY}


def battery_of(inverter: str) -> str:
    """Name the battery that an inverter reports, where it is not behind that inverter."""
    return f"{inverter} battery"


def reporter_of(battery: str) -> str | None:
    """Undo `battery_of`."""
    return match["inverter"] if (match := _OWN_BATTERY.fullmatch(battery)) else None


def site_kind(name: str, quantities: Collection[Quantity]) -> SiteKind | None:
    """Return the kind of new equipment, unless it may be an inverter, a string or a sensor.

    `name` is its own, without its parent's.
    """
    has = set(quantities)
    if has <= vocabulary.WEATHER or (has & set(vocabulary.OF_INPUT) and not _named_flow(name)):
        return None
    if reporter_of(name):
        return A_BATTERY
    if names_an_inverter(name) and Term.METER not in terms_of(_unnumbered(name)):
        return None
    if flow := _named_flow(name):
        return KINDS_OF_FLOWS[flow]
    has_imports, terms = bool(has & set(IMPORTS.values())), terms_of(_unnumbered(name))
    if has & OF_A_BATTERY and (has_imports or not has & PRODUCTION):
        return A_BATTERY
    if Term.METER in terms and (terms & {Term.SOLAR, Term.PRODUCTION} or "revenue" in spaced(name)):
        return SiteKind(Kind.METER, MeterRole.PRODUCTION)
    if has_imports:
        return GRID_METER
    if Quantity.TRACKER_ANGLE in has and not has & PRODUCTION:
        return SiteKind(Kind.TRACKER)
    return SiteKind(Kind.METER) if Term.METER in terms else None


def is_of_the_site(pattern: ChannelPattern) -> bool:
    """Tell whether a channel is the same whichever inverter's file it comes in."""
    top, quantity = pattern.path[0], pattern.quantity
    if quantity in vocabulary.WEATHER or quantity is Quantity.PRICE:
        return True
    is_tracker = quantity is Quantity.TRACKER_ANGLE and len(pattern.path) == 1
    return top in (GRID, LOAD) or (is_tracker and DEVICE not in top and not names_an_inverter(top))


def is_proposed_battery(pattern: ChannelPattern) -> bool:
    """Tell whether a channel is of `Battery`, `Battery 2` or `INV1 battery`."""
    top = pattern.path[0]
    return bool(re.fullmatch(rf"{BATTERY}(?: \d+)?", top) or reporter_of(top))


def _unnumbered(name: str) -> str:
    return re.sub(r"\d+", " ", name)


def _named_flow(name: str) -> Flow | None:
    """The flow of `GRID` and `BAT1`, and not of `Battery Park` or `Grid-tied PV`."""
    bare = _unnumbered(name)
    flow = flow_of(bare, is_device=True)
    if not flow or terms_of(bare) & {Term.SOLAR, Term.PRODUCTION, Term.INVERTER}:
        return None
    return flow if is_only_a_flow(bare) and _NAMES[flow].search(spaced(bare)) else None
