"""What tracers and people call the columns and the conditions of a curve."""

import re
from enum import Enum, IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from sunwarden.curves.files.units import DENSITY_FACTORS, IRRADIANCE_FACTORS, name_and_unit
from sunwarden.tables.cells import plain, words


class Meaning(Enum):
    """What a column or a named value holds."""

    VOLTAGE = auto()
    CURRENT = auto()
    DENSITY = auto()
    POWER = auto()
    ISC = auto()
    VOC = auto()
    IMP = auto()
    VMP = auto()
    IRRADIANCE = auto()
    TEMPERATURE = auto()
    AREA = auto()
    MODULE = auto()
    MODULES = auto()
    STRINGS = auto()
    LABEL = auto()
    TIME = auto()
    # Known, and of no use: such as the air's temperature, or a curve that was translated.
    OTHER = auto()


class Rank(IntEnum):
    """How sure a name's meaning is. Of several names with one meaning, the highest holds."""

    DOUBTFUL = auto()
    PLAIN = auto()
    EXACT = auto()


KEY_POINTS = (Meaning.ISC, Meaning.VOC, Meaning.IMP, Meaning.VMP)
MEASURES = (Meaning.IRRADIANCE, Meaning.TEMPERATURE)
# After a number, it is a tolerance and no unit.
_PERCENT = re.compile(r"(?<!\d)(?<!\d )%")
_PEAK = r" ?(mpp?|max|pmax|m)\b"
_SUFFIX = r" ?(\d+|a|pv|dc|out|load|meas\w*|raw|opc|mod\w*|str\w*)?($| )"
_SERIAL = r"\b(serial|s ?n$)|seriennummer|\b(numero|num|no?) (de |di )?serie|matricola"
# The first that is found in a name decides.
_PATTERNS = {
    Meaning.OTHER: (
        r"coef|koef|\b(alpha|beta|gamma|noct|tc (isc|voc|p)|tk|stc|nominal|rated|ff|fill|error|std"
        r"|rear|back irr\w*|ghi|dni|dhi|horizontal|battery|delta|change|range|rs|rsh|rp)\b"
        r"|\b[uvip]stc\b|\bj ?(sc|mpp?)\b"
        r"|^(report|print|calibrat|kalibr|install)\w*( on| at)?$"
        r"|\b(t ?)?(amb|air|umgebung|aussen|internal|sensor temp|ref\w* (cell )?temp)"
    ),
    Meaning.ISC: r"\b(i ?(sc|cc|k)|short circuit|kurzschluss\w*)\b",
    Meaning.VOC: r"\b([uv] ?(oc|co|ca|l|0c)|open circuit|leerlauf\w*)\b",
    Meaning.IMP: rf"\bi{_PEAK}|\bcurrent (at )?(mpp|max|pmax)|(mpp|power|point) current",
    Meaning.VMP: rf"\b[uv]{_PEAK}|\bvoltage (at )?(mpp|max|pmax)|(mpp|power|point) voltage",
    Meaning.IRRADIANCE: (
        r"irr|radia|strahlung|insolation|ensoleil|eclairement|ref ?cell\d* w|辐照"
        r"|\bpoa|light intensity|^(g|e|gpoa|gti|geff|eeff|ee) ?\d*$|^g \w+$"
        r"|^[eg] ?\d* ?(pyr\w*|ref|mon|mod|eff|meas\w*|opc)$|^pyr(anometer)? ?\d*$"
    ),
    Meaning.TEMPERATURE: (
        r"temp(?!o\b|s\b|late)|温度|^(t ?(c|m|mod\w*|cell|pv|back|bom)? ?\d*|rtd.*)$"
    ),
    Meaning.AREA: r"^((cell|device|active|sample|zell) ?)?(area|flache)$",
    Meaning.STRINGS: r"parallel|paralel|^(strings|(number|no|n) (of )?strings)$",
    Meaning.MODULES: (
        r"\b(modul\w*|panel\w*) (in |en |em |per |pro |por |par |a |)(series?|reihe|str[ia]ng)\b"
        r"|\b(number|no|nr|num|n|count|anzahl|numero|nombre) ?(of |de |di |der )?(modul|panel)"
        r"|^(modules|modulos|moduli|panels|modulanzahl|nmod|string length|series modules)$"
        r"|\bmodul\w* (count|quantity|qty)"
    ),
    Meaning.MODULE: r"^(pv )?(module?|modulo|panel) ?(type?|name|model\w*|tipo)?$",
    Meaning.DENSITY: r"current density|stromdichte|densi\w+ d[ei] co|^j ?\d*$",
    Meaning.VOLTAGE: (
        r"\b(volt|spannung|tensao|tension|napi)|spannung\b|电压"
        rf"|(^| )[uv]{_SUFFIX}"
    ),
    Meaning.CURRENT: (
        r"\b(curr|amp|corrente|corriente|courant|intensi|stroom|prad)|strom(starke)?\b|电流"
        rf"|(^| )i{_SUFFIX}"
    ),
    Meaning.POWER: (
        r"\b(power|watt|leistung|pot|puissance)|功率|(^| )p ?(mpp?|max)($| )"
        rf"|(^| )p{_SUFFIX}"
    ),
    Meaning.TIME: (
        r"time|date|datum|zeit"
        r"|\b(data|fecha|hora|heure|tmst|measured( at| on)?)$|时间|日期"
    ),
    Meaning.LABEL: (
        r"^(iv )?(curve|curva|courbe|kurve|kennlinie|trace|sweep|scan|test|string|strang"
        r"|measurement|messung|module|array|device|equipment|file|name|label|id|location)"
        rf" ?(id|no|nr|num\w*|name|index|location|label)?$|{_SERIAL}"
    ),
}
_NOT_MEASURED = (
    r"\b(target|set|setpoint|min|minimum|max|maximum|limit|threshold|required|expected|standard"
    r"|corrected|translated|correction|uncertainty|tolerance|deviation|variation|stability|offset"
    r"|calibration|factor|serial|consigne|objetivo|minim[aoe]\w*|maxim[aoe]\w*)\b"
    r"|\b(soll|ziel|mindest|grenz)"
    # How much it varies, and not what it is.
    r"|fluct|flukt|flutua|fluttu|schwank|abweich|anderung|variac|variaz|stabil|uniform|homogen"
    r"|\b(drift|ripple|spread|var|variance|st ?dev|sd|sigma|diff|difference|ratio|accuracy"
    r"|sensitivity|per ?cent|pct|prozent)\b|波动"
)
_OF_THE_CELLS = (
    r"modul|modu?\b|panel|pannel|paneel|panneau|painel|cell|celul|zell|back|junction|组件|电池"
    r"|\b(t ?)?(pv|bom|mod|dut)|^t ?[cm]\b"
)
_OF_PARTS = r"cell|celul|zell|diod|resist|widerstand|substring"
# Words that make a name one of something else.
_EXCEPTIONS = {
    Meaning.IRRADIANCE: rf"{_NOT_MEASURED}|diffus|direct|albedo|reflect|\btemp",
    Meaning.TEMPERATURE: (
        rf"{_NOT_MEASURED}|out(side|door)|indoor|room|luft|raum|exterieur|exterior|estern|buiten"
        r"|omgeving|environment|weather|inverter|heat ?sink|instrument|tracer|overtemp|环境"
        r"|\b(ext|ar|aria|dew|sky|water|cpu|case|ref|reference)\b"
    ),
    Meaning.STRINGS: _OF_PARTS,
    Meaning.MODULES: _OF_PARTS,
    Meaning.TIME: (
        r"report|print|calib|kalib|install|commission|manufact|expir|bericht|druck|rapport|informe"
        r"|relatorio|elapsed|relative|fractional|zone|\b(cal|due)\b"
    ),
}
_EXACT = {
    Meaning.IRRADIANCE: r"poa|plane|modul|measured|actual|gemessen|eff",
    Meaning.TEMPERATURE: _OF_THE_CELLS,
    Meaning.MODULE: r"typ|model|tipo",
    Meaning.TIME: r"meas|test|mess|mesur|medi[cd]|misur|sweep|trace|scan",
}
_DOUBTFUL = {
    # Any word but these may tell of something other than the module.
    Meaning.TEMPERATURE: (
        r"\b(?!(temp\w*|t\d*|温度|rtd\w*|tc\d*|thermocouple|probe|sensor|measured|actual|mean"
        r"|average|avg|string|curve|deg\w*|in|c|\d+)\b)\w"
    ),
    Meaning.TIME: r"export|creat|saved|modified|generated|download|upload|file|erstell",
    Meaning.LABEL: rf"{_SERIAL}|^file",
}
_BY_UNIT = {
    **dict.fromkeys(("V", "mV", "kV"), Meaning.VOLTAGE),
    **dict.fromkeys(("A", "mA", "kA"), Meaning.CURRENT),
    **dict.fromkeys(("W", "kW"), Meaning.POWER),
    **dict.fromkeys(IRRADIANCE_FACTORS, Meaning.IRRADIANCE),
    **dict.fromkeys(DENSITY_FACTORS, Meaning.DENSITY),
}
_COMPILED = {meaning: re.compile(pattern) for meaning, pattern in _PATTERNS.items()}
_YIELDING_TO_UNIT = (None, Meaning.LABEL, Meaning.TIME, Meaning.MODULE)


class Name(NamedTuple):
    """A header or a condition's name, as it was understood."""

    text: str
    meaning: Meaning | None
    unit: str | None = None
    rank: Rank = Rank.PLAIN


NO_NAME = Name("", None)


@lru_cache(maxsize=4096)
def read_name(cell: str) -> Name:
    text = plain(cell[:200]).strip("#%:= ")
    bare, unit = name_and_unit(text)
    phrase = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", bare))
    meaning = _meaning(phrase, unit)
    is_share = unit in (None, "%") and _PERCENT.search(cell[:200].lstrip("#% "))
    if (is_share and meaning in MEASURES) or _matches(_EXCEPTIONS, meaning, phrase):
        return Name(text, Meaning.OTHER, unit)
    if _matches(_EXACT, meaning, phrase):
        return Name(text, meaning, unit, Rank.EXACT)
    rank = Rank.DOUBTFUL if _matches(_DOUBTFUL, meaning, phrase) else Rank.PLAIN
    return Name(text, meaning, unit or ("mA/cm2" if meaning is Meaning.DENSITY else None), rank)


def _meaning(phrase: str, unit: str | None) -> Meaning | None:
    meaning = next((m for m, pattern in _COMPILED.items() if pattern.search(phrase)), None)
    by_unit = _BY_UNIT.get(unit or "")
    is_per_area = by_unit in (Meaning.IRRADIANCE, Meaning.DENSITY)
    if by_unit and (meaning in _YIELDING_TO_UNIT or (is_per_area and meaning is Meaning.CURRENT)):
        return by_unit
    is_of_time = unit is not None and unit.lower() in ("s", "ms", "min", "h")
    if is_of_time or (meaning is Meaning.TEMPERATURE and "/" in (unit or "")):
        return Meaning.OTHER
    return meaning


def _matches(patterns: dict[Meaning, str], meaning: Meaning | None, phrase: str) -> bool:
    return meaning in patterns and bool(re.search(patterns[meaning], phrase))
