"""Reads one written date, time of day, or both."""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from sunwarden.sources.timestamps.zones import EPOCH, ZONE_NAME, read_offset
from sunwarden.tables.cells import plain, words
from sunwarden_kernels.glossary import DAY

ABSENT = -(2**40)
SERIAL_OF_EPOCH = 25_569

# English, German, Spanish, Portuguese, Italian, French, Dutch and Danish, by their first letters.
_MONTH_NAMES = (
    "jan ene gen", "feb fev", "mar mrz mrt maa", "apr abr avr", "may mai mag mei maj",
    "jun giu juin", "jul lug juil", "aug ago aou", "sep set", "oct okt out ott", "nov",
    "dec dez dic",
)  # fmt: skip
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONE_HOURS = {
    "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2,
    "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10,
    "JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
    "ACST": 9.5, "ACDT": 10.5, "BRT": -3, "SGT": 8, "HKT": 8, "MSK": 3, "AKST": -9, "AKDT": -8,
}  # fmt: skip
# Several zones share these, so they only say whether the clock is on summer time.
_SUMMER = {"DST": True, "BST": True, "CST": False, "IST": False, "STD": False, "": False}

_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T:_ -]?(\d\d)(\d\d)?(\d\d)?)?(Z|[-+]\d{4})?")
_DOTTED_TIME = re.compile(
    r"(?:(?<=\d[ T_])|(?<=\d, ))(\d\d?)[.h-](\d\d)(?:[.-](\d\d)(?:\.\d+)?)?(?=(?i: ?[ap]m)?$)"
)
_COUNTED_TIME = re.compile(r"(\d\d?)[时時시] ?(?:(\d\d?)[分분] ?(?:(\d\d?)[秒초])?)?")
_ORDINAL_DATE = re.compile(r"^((?:19|20)\d\d)[-/](\d{3})(?!\d)")
# Other spellings, each with the usual one.
_RESPELLINGS = (
    (re.compile(rf" ?[\[(]?{ZONE_NAME.pattern}[\])]?$"), ""),
    (re.compile(r"(?<=[-+]\d{4}) \(\D+\)$"), ""),
    (re.compile(r" ?\(((?:UTC|GMT)? ?[-+−][\d:]+)\)$"), r" \1"),
    (re.compile(r"^(\d{4}[-/]\d\d[-/]\d\d[ T]\d\d)$"), r"\1:00"),
    (re.compile(r"(?<=\d{4}):(?=\d\d:\d\d)"), " "),
)
_TIME = re.compile(
    r"(?<![\d:])(?P<early>上午|下午|午前|午後|오전|오후)? ?"
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?P<part>[.,:]\d+)?)?"
    r"|(?= ?[ap]\.? ?m\b))(?!\d)(?: ?(?P<half>[ap])\.? ?m\b\.?| ?Uhr)? ?"
    r"\(?(?P<zone>(?:UTC|GMT)? ?[-+−]\d\d?(?::?\d\d)?$|(?-i:[A-Z]{1,4})\b(?! ?[-+]))?\)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(
    r"(\d{1,4})(?:[-/._ ]|年|년) ?(\d\d?)(?:[-/._ ]|月|월) ?(\d{1,4})[.日일]?"
)
_WEEKDAY = re.compile(
    r"^[^\W\d]{2,10}\.?,? (?=\d+[-/.]\d+[-/.]\d)| ?\([^\W\d]{1,10}\.?\)$| [A-Za-z]{3,9}\.?$"
)


class Stamp(NamedTuple):
    """Days since 1970 under each order of the date's parts, and seconds since midnight.

    Whatever is not written, or is impossible, is ABSENT.
    """

    day_first: int = ABSENT
    month_first: int = ABSENT
    year_first: int = ABSENT
    seconds: int = ABSENT
    offset: int = ABSENT
    summer: int = 0

    @property
    def has_date(self) -> bool:
        return max(self[:3]) != ABSENT


@lru_cache(maxsize=16_384)
def read_stamp(cell: str) -> Stamp:
    """Parse a cell as a date, a time of day or both. What cannot be read is ABSENT."""
    text = _respelt(plain(cell[:100]).strip("'\"=#"))
    if len(text) > 60:
        return Stamp()
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups()
        time = f" {hour}:{minute or '00'}:{second or '00'}{zone or ''}" if hour else ""
        text = f"{year}-{month}-{day}{time}"
    elif ":" not in text and not _NUMERIC_DATE.fullmatch(text):
        text = _DOTTED_TIME.sub(lambda t: f"{t[1]}:{t[2]}:{t[3] or '00'}", text)
    match = _TIME.search(text)
    if not match:
        return Stamp(*_read_date(text))
    date = f"{text[: match.start()].removesuffix('T')} {text[match.end() :]}".strip(" ,_-")
    days, time_of_day = _read_date(date), _read_time(match)
    if time_of_day is None or (date and max(days) == ABSENT):
        return Stamp()
    return Stamp(*days, *time_of_day)


def _respelt(text: str) -> str:
    for pattern, usual in _RESPELLINGS:
        text = pattern.sub(usual, text)
    text = _COUNTED_TIME.sub(lambda t: f" {t[1]}:{t[2] or 0:0>2}:{t[3] or 0:0>2}", text)
    return _ORDINAL_DATE.sub(_calendar_date, text).strip()


def _calendar_date(ordinal: re.Match[str]) -> str:
    year = int(ordinal[1])
    date = dt.date(year, 1, 1) + dt.timedelta(days=int(ordinal[2]) - 1)
    return date.isoformat() if date.year == year else ordinal[0]


def _read_time(match: re.Match[str]) -> tuple[int, int, int] | None:
    hour, zone = int(match["hour"]), (match["zone"] or "").strip()
    if half := match["half"] or match["early"]:
        if hour > 12 and half.lower() == "a":
            return None
        hour = hour % 12 + 12 * (half.lower() in ("p", "下午", "午後", "오후"))
    seconds = hour * 3600 + int(match["minute"] or 0) * 60 + int(match["second"] or 0)
    seconds += (match["part"] or ".0")[1] >= "5"
    offset = int(_ZONE_HOURS[zone] * 3600) if zone in _ZONE_HOURS else read_offset(zone)
    if seconds > DAY or (offset is None and zone not in _SUMMER):
        return None
    return seconds, ABSENT if offset is None else offset, _SUMMER.get(zone, False)


def _read_date(text: str) -> tuple[int, int, int]:
    numeric = _NUMERIC_DATE.fullmatch(text) or _NUMERIC_DATE.fullmatch(_WEEKDAY.sub("", text))
    if numeric:
        first, middle, last = numeric.groups()
        if len(first) == 4:
            return (day_number(first, middle, last),) * 3
        return (
            day_number(last, middle, first),
            day_number(last, first, middle),
            day_number(first, middle, last),
        )
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        return (day_number(*compact.groups()),) * 3
    numbers = re.findall(r"\d+", text)
    names = re.findall(r"[a-z]{3,}", words(text))
    months = [month for name in names if (month := MONTHS.get(name[:4]) or MONTHS.get(name[:3]))]
    if len(numbers) != 2 or not months:
        return (ABSENT,) * 3
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    # The last, because Tuesday begins like March in three languages.
    return (day_number(year, str(months[-1]), day),) * 3


def day_number(year: str, month: str, day: str) -> int:
    """Return the days since 1970, or ABSENT for an impossible date."""
    if len(year) not in (2, 4) or len(day) > 2:
        return ABSENT
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return (dt.date(century + int(year), int(month), int(day)) - EPOCH.date()).days
    except ValueError:
        return ABSENT
