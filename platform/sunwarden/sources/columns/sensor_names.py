"""Recognises a weather sensor's column by its unit and the words in its name."""

import re

from sunwarden.sources.columns.units import fits
from sunwarden.tables.cells import words
from sunwarden_kernels.glossary import Quantity

_NOT_THE_WEATHER = re.compile(
    r"rear|rpoa|back ?side|albedo|reflect|clear ?sky|expect|model|forecast|extrater|\buv|\bnet\b"
    r"|\bmax|\bmin\b|gust|peak|std|batt|akku|invert|intern|cabinet|logger|sink|body|dew|chill"
)
# The more telling come first. `Sun` and `Sun2` are AlsoEnergy's plane and horizontal irradiance.
_SIGNS = [
    (Quantity.DHI, r"\bdhi\b|diffus|difus"),
    (Quantity.DNI, r"\bdni\b|direct normal"),
    (Quantity.GHI, r"\bghi\d*\b|horizont|orizzont|水平"),
    (Quantity.POA_IRRADIANCE, r"\b(?:g?poa|gti)\d*\b|plane|tilt|inclin|geneigt|modul|傾斜|倾斜"),
    (Quantity.MODULE_TEMPERATURE, r"modul|panel|pannell|\bcell|\bbom\b|\bmod\b|组件"),
    (Quantity.AIR_TEMPERATURE, r"ambi[ae]n|\bamb\b|\bair\b|outdoor|outside|aussen|umgebung|luft"),
    (Quantity.AIR_TEMPERATURE, r"exterie|exterior|esterna|buiten|omgeving|环境|気温"),
    (Quantity.WIND_SPEED, r"wind|vent[o ]|viento|风速|風速"),
]
_FAINT_SIGNS = [
    (Quantity.GHI, r"^sun2$|global|solar radiation"),
    (Quantity.POA_IRRADIANCE, r"^sun$|irra[dg]|strahlung|radia|instraling|ensoleil|辐照|日射"),
]
_STATION = re.compile(r"weather|wetter|meteo|\bmet\d*\b")
_BARE_TEMPERATURE = re.compile(r"temp(?:erature?)? ?[cf]?")


def sensor_quantity(name: str, unit: str, device: str = "") -> Quantity | None:
    """Return what the column measures of the weather. Its `device`'s label may have to tell."""
    name, device = words(name), words(device)
    if _NOT_THE_WEATHER.search(name) or (fits(unit, Quantity.AIR_TEMPERATURE) and "inv" in device):
        return None
    if fits(unit, Quantity.AIR_TEMPERATURE):
        # A station's label lists its sensors, so it does not say which of them this is.
        is_air = _STATION.search(device) and _BARE_TEMPERATURE.fullmatch(name)
        return Quantity.AIR_TEMPERATURE if is_air else next(iter(_meant(_SIGNS, name, unit)), None)
    by_device = _meant(_SIGNS, device, unit)
    if device and _NOT_THE_WEATHER.search(device) and not _STATION.search(device):
        return None
    meant = (
        _meant(_SIGNS, name, unit)
        or (by_device if len(by_device) == 1 else [])
        or _meant(_FAINT_SIGNS, name, unit)
    )
    return next(iter(meant), None)


def _meant(signs: list[tuple[Quantity, str]], text: str, unit: str) -> list[Quantity]:
    return [quantity for quantity, sign in signs if fits(unit, quantity) and re.search(sign, text)]
