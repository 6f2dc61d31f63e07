"""What a single cell looks like."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

from sunwarden.utils.names import cached_for_short_texts

BLANKS = frozenset(
    {"", "-", "--", "---", "----", "–", "—", "−", "/", "?", ".", "*", "nan", "-nan", "na", "n/a"}
    | {"n.a.", "n.a", "n/d", "n.d.", "n.v.", "k.a.", "#n/a", "#nv", "null", "none", "nil", "\\n"}
    | {"<na>", "nat", "no data", "missing"}
)
UNIT = (
    r"(?:[kmg]?(?:wh?|wp|va|varh?|v|ah?|j|hz|ohm|ω)(?:\s?/\s?(?:m\^?[2\ufffd]|kwp)|\s?m-?2)?"
    r"|[°ºo˚\ufffd]\s?[cf]|deg\.?\s?[cf]?|celsius|[cfk]|°|%|m/s|km/h|mph|[hk]?pa|mbar|mm|h|min|s"
    r"|volts?|amps?|watts?|meters/second)"
)
# Without spaces. What stands before the slash must not itself be an energy or a mass.
PRICE_UNIT = r"(?![kmg]?(?:wh|g)/)(?P<money>(?:[^\W\d_]|[€£$¥₹¢]){0,8})\.?(?:/|per)(?P<per>[km]wh)"
_UNIT = re.compile(f"{UNIT}|{PRICE_UNIT}", re.IGNORECASE)
_NUMBER = re.compile(
    rf"[-+−(]?(?:\d{{1,3}}(?:[.,' ’]\d{{3}})+|\d+|(?=[.,]\d))(?:[.,]\d*)?(?:e[-+]?\d+)?[-)]?"
    rf"\s?(?P<unit>{UNIT})?",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? )?"
    r"(?:\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)|\d\d?:\d\d"
    r"|\d\d?\.?[- /]?[^\W\d]{3,10}\.?[- /]?(?:\d{4}|\d\d)|[^\W\d]{3,10}\.? \d\d?,? \d\d+"
    r"|\d{8}[T:_ -]\d{4}|(?:19|20)\d\d-[0-3]\d\d[T ]\d\d:|\d\d?[时時])"
    r"(?:[\d:.,+/ TZh_日时時分秒~–-]|[A-Za-z]{1,4}\b)*+"
    r"(?: ?[\[(][^\[\]()]+[\])]|(?:[A-Z][a-z]+/)[\w/]+)?"
)
_BRACKETED = re.compile(r"[\[(]\s*([^\[\]()]*?)\s*[\])]")


class Kind(Enum):
    """What a cell holds, going by its text alone."""

    EMPTY = auto()
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


def plain(text: str) -> str:
    """Return the text without full-width forms, superscripts and odd spaces."""
    return " ".join(unicodedata.normalize("NFKC", text.replace("º", "°")).split())


@cached_for_short_texts
def normalize(text: str) -> str:
    """One spelling for names that differ only in case, spacing, underscores or brackets."""
    return re.sub(r"[\s_]", "", plain(text).casefold()).replace("(", "[").replace(")", "]")


@cached_for_short_texts
def words(text: str) -> str:
    """Lower-case words without accents or punctuation, for matching against a vocabulary."""
    letters = unicodedata.normalize("NFD", plain(text).casefold())
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f']", "", letters))
    return " ".join(re.findall(r"[^\W_]+", bare))


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    text = cell.strip() if cell.isascii() else plain(cell)
    if text.lower() in BLANKS:
        return Kind.EMPTY
    if len(text) > 80:
        return Kind.TEXT
    if len(text) <= 48 and _NUMBER.fullmatch(text):
        return Kind.NUMBER
    return Kind.TIME if _TIME.fullmatch(text) else Kind.TEXT


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(plain(text).replace(" ", "")))


@cached_for_short_texts
def bracketed_unit(header: str) -> str | None:
    """The unit of `Power (kW)` or `Power [kW] avg`."""
    return next((unit for unit in _BRACKETED.findall(plain(header))[::-1] if is_unit(unit)), None)


def unit_beside_number(cell: str) -> str | None:
    number = _NUMBER.fullmatch(plain(cell))
    return number["unit"] if number else None
