"""The units of tracers and laboratories, beyond those of a plant's loggers."""

import re

from sunwarden.sources.columns.units import split_unit, standard_unit
from sunwarden.tables.cells import is_unit, plain

SUN = "sun"
# In W/m², A/cm² and cm².
IRRADIANCE_FACTORS = {"W/m2": 1, "kW/m2": 1e3, "mW/cm2": 10, "W/cm2": 1e4, SUN: 1e3}
DENSITY_FACTORS = {"mA/cm2": 1e-3, "A/cm2": 1, "A/m2": 1e-4}
AREA_FACTORS = {"mm2": 0.01, "cm2": 1, "m2": 1e4}

_OWN = r"[mk]?[WA] ?[/_·.* ]? ?c?m\^?[-−]?[2\ufffd]|[cm]?m\^?2|suns?"
_OWN_IN_NAME = re.compile(rf"(?i)(?:^|[ _,/]|(?=[\[(]))[\[(]?({_OWN})[\])]?$")
_PER_AREA = re.compile(r"([mk]?)([wa])(c?m2)")


def unit_of(cell: str) -> str | None:
    """Return the unit in its usual spelling, if the cell is a unit and no more."""
    text = re.sub(r"(?i) ?dc$", "", plain(cell).strip("[]() "))
    if not re.fullmatch(_OWN, text, re.IGNORECASE):
        return standard_unit(text) or text if is_unit(text) else None
    bare = re.sub(r"[^a-z2]", "", text.lower().replace("\ufffd", "2"))
    match = _PER_AREA.fullmatch(bare)
    return f"{match[1]}{match[2].upper()}/{match[3]}" if match else bare.removesuffix("s")


def name_and_unit(text: str) -> tuple[str, str | None]:
    """Split a header into its name and its unit, if it has one."""
    if text in ("A", "mA", "[V]", "[A]", "(V)", "(A)"):
        return text, unit_of(text)
    if match := _OWN_IN_NAME.search(text):
        return text[: match.start()].removesuffix(" in"), unit_of(match[1])
    bare, unit = split_unit(text)
    if unit is None and (other := re.search(r"[\[(]([^\])]*/[^\])]*)[\])]", text)):
        bare, unit = text.replace(other[0], ""), other[1]
    elif unit is None and (parts := re.fullmatch(r"(.+?) ?/ ?(\S+)", text)) and is_unit(parts[2]):
        bare, unit = parts.groups()
    return bare, unit and (unit_of(unit) or unit)
