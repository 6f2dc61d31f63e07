"""The units of exports that do not state them, or state them wrongly."""

import re
from collections.abc import Sequence

from sunwarden.tables.cells import words
from sunwarden.tables.columns import Column
from sunwarden_kernels.glossary import HOUR

_SOLAR_LOG = {
    "pac": "W",
    "pdc": "W",
    "daysum": "Wh",
    "psum": "Wh",
    "udc": "V",
    "uac": "V",
    "temp": "°C",
}
_GRID = ("netzbezug", "netzeinspeisung")
_E3DC = (
    "solarproduktion",
    "hausverbrauch",
    "σverbrauch",
    "batterieladen",
    "batterieentladen",
    *_GRID,
)
_SENEC = ("stromerzeugung", "stromverbrauch", "akkubeladung", "akkuentnahme", *_GRID)
SENEC_NOTE = (
    "{} was read in kW: SENEC's exports with a row every few minutes hold power, even where "
    "they say kWh. If this one does hold energy, map the columns to it, as in plant.energy [kWh]."
)


def known_units(columns: Sequence[Column], step: int | None) -> dict[Column, str]:
    """Return the units that go with a vendor's set of columns."""
    keys = {column: re.sub(r"[\d ]|kwh$", "", words(column.heading)) for column in columns}
    present = set(keys.values())
    unstated = {column: key for column, key in keys.items() if not column.unit}
    if {"pac", "daysum"} <= present or {"psum", "pmax"} <= present:
        return {column: _SOLAR_LOG[key] for column, key in unstated.items() if key in _SOLAR_LOG}
    if {"solarproduktion", "hausverbrauch", "ladezustand"} <= present and step and step <= HOUR:
        # E3DC.
        return {column: "W" for column, key in unstated.items() if key in _E3DC}
    if {"stromerzeugung", "akkubeladung", "akkuspannungv"} <= present and step and step < HOUR / 6:
        return {c: "kW" for c, key in keys.items() if key in _SENEC and c.unit == "kWh"}
    return {}
