"""The columns of a spreadsheet of plants or equipment: their keys, headings and units.

Each key of `PlantSpec` and `EquipmentSpec` that fits in a cell is a column, headed by its own
words. The tables here only add what else people call them.
"""

import re
from datetime import date
from enum import Enum, auto
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from sunwarden.assets.plant_settings import TrackerSettings
from sunwarden.assets.specs import EquipmentSpec, PlantSpec
from sunwarden.assets.values import Spec
from sunwarden.errors import InputError
from sunwarden.tables.cells import plain, words


class CellType(Enum):
    TEXT = auto()
    NUMBER = auto()
    DATE = auto()
    LIST = auto()
    YES_OR_NO = auto()


def _cell_type(annotation: Any) -> CellType | None:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        return _cell_type(next(part for part in parts if part is not NoneType))
    if origin is list:
        return CellType.LIST if _cell_type(parts[0]) is CellType.TEXT else None
    if origin is Literal or annotation is str:
        return CellType.TEXT
    if annotation is bool:
        return CellType.YES_OR_NO
    return {float: CellType.NUMBER, int: CellType.NUMBER, date: CellType.DATE}.get(annotation)


def _keys(spec: type[Spec], *first: str) -> dict[str, CellType]:
    types = {key: _cell_type(spec.model_fields[key].annotation) for key in spec.model_fields}
    return {key: kind for key in (*first, *types) if (kind := types[key])}


# A tracker's figures have a column each, and `tracker` itself says yes or no.
TRACKER_KEYS = {"tracker": CellType.YES_OR_NO} | _keys(TrackerSettings)
PLANT_SPEC_KEYS = (
    _keys(PlantSpec, "name", "portfolio", "address", "contact", "latitude", "longitude", "timezone")
    | TRACKER_KEYS
)
EQUIPMENT_KEYS = (
    _keys(EquipmentSpec, "name", "kind", "parent", "maker", "model", "serial", "warranty_end")
    | TRACKER_KEYS
)
# A row's two names. `name` alone is that of whatever the sheet lists.
PLANT, EQUIPMENT = "plant", "equipment"
CELL_TYPES = PLANT_SPEC_KEYS | EQUIPMENT_KEYS | dict.fromkeys((PLANT, EQUIPMENT), CellType.TEXT)
# These may be spread over several columns, such as a street and a town.
JOINED = ("address", "contact")

_HEADINGS = {
    "timezone": "Time zone",
    "dc_kw": "DC power [kWp]",
    "ac_kw": "AC power [kW]",
    "tariff": "Tariff [/kWh]",
    "own_use_tariff": "Own-use tariff [/kWh]",
    "gamma_pdc": "Temperature coefficient [1/K]",
    "module": "Module type",
}
_OTHER_NAMES = {
    PLANT: "plant name, site, site name, system, system name, project, station, anlage",
    EQUIPMENT: "equipment name, device, device name, component, asset, gerat",
    "address": "site address, street, street address, postcode, post code, postal code, zip, "
    "zip code, city, town, country, adresse",
    "contact": "site contact, contact person, contact name, contact phone, contact email, phone, "
    "telephone, email, e mail, kontakt",
    "latitude": "lat, breitengrad",
    "longitude": "lon, long, lng, langengrad",
    "timezone": "tz, zone, zeitzone",
    "dc_kw": "dc size, dc capacity, dc rating, installed power, installed capacity, peak power",
    "ac_kw": "ac size, ac capacity, ac rating, rated power, rating, inverter power",
    "capacity_kwh": "battery capacity",
    "export_limit_kw": "feed in limit, grid limit, max export",
    "tariff": "price, feed in tariff, energy price",
    "own_use_tariff": "self consumption tariff, import tariff, retail price",
    "tilt": "slope, inclination",
    "azimuth": "orientation",
    "strings": "string count, number of strings",
    "modules": "module count, modules per string",
    "installed": "installed on, installation date, commissioned, commissioning date",
    "retired": "retired on, decommissioned",
    "kind": "type, device type, equipment type, equipment kind",
    "parent": "parent name, connected to, feeds",
    "role": "meter role",
    "maker": "manufacturer, make, brand, hersteller",
    "model": "model name, model number, modell",
    "serial": "serial number, serial no, sn, s n, seriennummer",
    "warranty_end": "warranty, warranty until, warranty ends, warranty end date, warranty expiry, "
    "warranty expires, warranty expiration, end of warranty",
    "aliases": "alias",
    **{key: f"tracker {key}" for key in TrackerSettings.model_fields},
}
# Headings that only their unit explains.
_SIZES = ("", "size", "power", "capacity")
_KEY_BY_UNIT = {"wp": "dc_kw", "va": "ac_kw", "wh": "capacity_kwh"}
_POWER_UNIT = r"(?P<prefix>[kmg]?)(?P<base>wp|wh|va|w)(?: ?(?:dc|ac))?"
_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CENTS = r"\b(?:ct|c|cents?|p|pence)\b|¢"


def heading_of(key: str) -> str:
    """Give the heading under which a key is written."""
    name, unit = _split(key)
    spelt = f" [{unit.replace('w', 'W')}]" if unit else ""
    return _HEADINGS.get(key) or name.capitalize() + spelt


def read_heading(heading: str) -> tuple[str | None, str, bool]:
    """Give a heading's key, its unit or "", and whether it is marked as the plant's."""
    name, unit = _split(heading)
    own = re.sub(r"^(?:plant|site) ", "", name) if name not in _KEYS else name
    if own in _SIZES and (power := re.fullmatch(_POWER_UNIT, unit.lower())):
        return _KEY_BY_UNIT.get(power["base"], _KEYS.get(own)), unit, own != name
    return _KEYS.get(own), unit, own != name


def is_own_heading(heading: str, key: str) -> bool:
    """Whether a heading has the key's own words. Other words may well mean something else."""
    return _split(heading)[0] in (_split(key)[0], _split(heading_of(key))[0])


def factor_for(key: str, unit: str) -> float:
    """Give the factor from that unit to the key's own. Refuse a unit that is wrong or missing."""
    written = unit.lower()
    if key.endswith(("_kw", "_kwh")):
        is_energy, power = key.endswith("h"), re.fullmatch(_POWER_UNIT, written.replace(" ", ""))
        if not power or (power["base"] == "wh") != is_energy:
            raise InputError(f"{unit!r} is no unit of {'energy' if is_energy else 'power'}")
        return _PREFIXES[power["prefix"]]
    if "tariff" in key:
        return (1e-3 if "mwh" in written else 1) * (0.01 if re.search(_CENTS, written) else 1)
    return 0.01 if key == "gamma_pdc" and "%" in unit else 1


def _split(heading: str) -> tuple[str, str]:
    """Part a heading's words from its unit, which is in brackets or at its end."""
    text = plain(heading)
    if bracketed := re.search(r"[\[(](.*?)[\])]", text):
        name, unit = _split(text.replace(bracketed[0], " "))
        return name, unit or bracketed[1].strip()
    ending = rf"(?:^|[ _,]+(?:in )?)({_POWER_UNIT}|[^ _]* ?(?:/|per) ?(?:[km]wh|k)|°|deg)$"
    if unit_at_end := re.search(ending, text, re.IGNORECASE):
        return words(text[: unit_at_end.start()]), unit_at_end[1]
    return words(text), ""


_KEYS = {
    _split(name)[0]: key
    for key in CELL_TYPES
    for name in (key, heading_of(key), *_OTHER_NAMES.get(key, key).split(", "))
}
