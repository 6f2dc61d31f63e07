"""What a file says of its stamps outside them: in its title block, its header or its name."""

import datetime as dt
import re
from contextlib import suppress
from itertools import filterfalse
from pathlib import PurePath

from sunwarden.errors import InputError
from sunwarden.sources.mapping import DateOrder
from sunwarden.sources.timestamps.stamp_text import ABSENT, MONTHS, read_stamp
from sunwarden.sources.timestamps.stamps import is_suffix
from sunwarden.sources.timestamps.zones import EPOCH, ZONE_NAME, find_zone, read_offset
from sunwarden.tables.columns import Column
from sunwarden.tables.table import Table

_ZONE_IN_HEADER = re.compile(r"(?<![a-z])(?:UTC|GMT)(?: ?[-+−]\d\d?(?::?\d\d)?)?(?![a-z])", re.I)
_ZONE_IN_TITLE = re.compile(r"(?im)^\W*(?:time ?zone|zeitzone|utc ?offset)[:= ]+(.+?) *$")
_OFFSET = re.compile(r"[-+−]\d\d?(?::?\d\d)?")
_DATE_IN_TITLE = re.compile(r"(?im)^\W*(?:date|day|datum|tag|data|fecha)[:= ]+([-./\d]+) *$")
_YEAR, _DAY = r"(?:19|20)\d\d", r"[0-3]?\d"
_MONTH_NAME = rf"(?<![a-z])(?:{'|'.join(MONTHS)})[a-zéû]{{0,7}}"
# In a file's name, a time of day may follow the date at once.
_COMPACT_DATE = re.compile(rf"(?<!\d)({_YEAR})[-_.]?([01]\d)[-_.]?([0-3]\d)(?:\d\d){{0,3}}(?!\d)")
_WRITTEN_DATE = re.compile(
    rf"(?<!\d)(?:{_YEAR}([-_. ]){_DAY}\1{_DAY}|{_DAY}([-_. ]){_DAY}\2{_YEAR}"
    rf"|{_DAY}[-_. ]*{_MONTH_NAME}[-_. ]*{_YEAR}|{_MONTH_NAME}[-_. ]*{_DAY}[-_., ]+{_YEAR}"
    rf"|[0-3]\d[0-3]\d{_YEAR})(?!\d)",
    re.IGNORECASE,
)
# Six digits could be in any order, but Solar-Log and meteocontrol begin with the year.
_SHORT_DATE = re.compile(r"(?i)(min|int_)?(?<!\d)(\d\d)(\d\d)(\d\d)(?!\d)")


def title_text(table: Table) -> str:
    return "\n".join(" ".join(row.cells) for row in table.title)


def stated_date(table: Table, order: DateOrder | None = None) -> dt.date | None:
    """The day of a logger's daily file, if there is only one way to read it."""
    if match := _DATE_IN_TITLE.search(title_text(table)):
        # meteocontrol's loggers write Datum=240613.
        written = re.sub(r"^(?=\d{6}$)", "20", match[1]) if "=" in match[0] else match[1]
        if day := _only_day(written, order):
            return day
    return date_in_name(table.name, order)


def date_in_name(name: str, order: DateOrder | None = None) -> dt.date | None:
    """The day in a file's name. `order` decides where it can be read in two ways."""
    name = PurePath(name).name
    texts = ["-".join(parts) for parts in _COMPACT_DATE.findall(name)]
    for match in () if texts else _WRITTEN_DATE.finditer(name):
        parts = re.findall(
            r"\d+|[^\W\d_]+", re.sub(r"^(\d\d)(\d\d)(\d{4})$", r"\1 \2 \3", match[0])
        )
        texts.append(("." if match[2] == "." else "-").join(parts))
    for logger, first, middle, last in () if texts else _SHORT_DATE.findall(name):
        if logger or order:
            is_year_first = logger or order == "year_first"
            texts.append(
                f"20{first}-{middle}-{last}" if is_year_first else f"{first}-{middle}-20{last}"
            )
    days = {_only_day(text, order) for text in texts}
    return days.pop() if len(days) == 1 else None


def without_dates(name: str) -> str:
    return _WRITTEN_DATE.sub(" ", _COMPACT_DATE.sub(" ", name))


def _only_day(written: str, order: DateOrder | None) -> dt.date | None:
    stamp = read_stamp(written)
    days = set(stamp[:3]) - {ABSENT}
    if order := order or ("day_first" if "." in written else None):
        days = {getattr(stamp, order)} - {ABSENT} or days
    return EPOCH.date() + dt.timedelta(days=days.pop()) if len(days) == 1 else None


def stated_zone(table: Table, time: list[Column]) -> str | None:
    """Return the time zone that the header or the title names, if any."""
    for column in filterfalse(is_suffix, time):
        header = f"{column.name} {column.unit_cell}"
        if name := _zone_name(f"{header} {' '.join(column.sample[:1])}"):
            return name
        match = _ZONE_IN_HEADER.search(header)
        if match and read_offset(match[0]) is not None:
            return match[0].upper()
    # PVGIS documents its stamps as UTC, and names itself only in the footer.
    if any(row.cells[0].startswith("Radiation database") for row in table.title):
        return "UTC"
    if match := _ZONE_IN_TITLE.search(title_text(table)):
        return "UTC" if match[1].upper() in ("UTC", "GMT") else _zone_name(match[1])
    return None


def offset_in_title(table: Table) -> tuple[str, int] | None:
    """Return the offset from UTC that the title gives.

    As written, and in seconds. It leaves open whether the clock changes in summer.
    """
    match = _ZONE_IN_TITLE.search(title_text(table))
    offset = _OFFSET.search(match[1]) if match else None
    seconds = read_offset(offset[0]) if offset else None
    return None if not match or seconds is None else (match[1], seconds)


def _zone_name(text: str) -> str | None:
    if match := ZONE_NAME.search(text):
        with suppress(InputError):
            find_zone(match[0])
            return match[0]
    return None
