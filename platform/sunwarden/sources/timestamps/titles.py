"""What a file says of its stamps outside them: in its title block, its header or its name."""

import datetime as dt
import re
from contextlib import suppress
from itertools import filterfalse
from pathlib import PurePath

from sunwarden.errors import InputError
from sunwarden.sources.timestamps.stamp_text import ABSENT, read_stamp
from sunwarden.sources.timestamps.stamps import is_suffix
from sunwarden.sources.timestamps.zones import EPOCH, ZONE_NAME, find_zone, read_offset
from sunwarden.tables.columns import Column
from sunwarden.tables.table import Table

_ZONE_IN_HEADER = re.compile(r"(?<![a-z])(?:UTC|GMT)(?: ?[-+−]\d\d?(?::?\d\d)?)?(?![a-z])", re.I)
_ZONE_IN_TITLE = re.compile(r"(?im)^\W*(?:time ?zone|zeitzone|utc ?offset)[:= ]+(.+?) *$")
_OFFSET = re.compile(r"[-+−]\d\d?(?::?\d\d)?")
_DATE_IN_TITLE = re.compile(r"(?im)^\W*(?:date|day|datum|tag|data|fecha)[:= ]+([-./\d]+) *$")
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")


def title_text(table: Table) -> str:
    return "\n".join(" ".join(row.cells) for row in table.title)


def stated_date(table: Table) -> dt.date | None:
    """The day of a logger's daily file, if there is only one way to read it."""
    if match := _DATE_IN_TITLE.search(title_text(table)):
        # meteocontrol's loggers write Datum=240613.
        written = re.sub(r"^(?=\d{6}$)", "20", match[1]) if "=" in match[0] else match[1]
        stamp = read_stamp(written)
        days = {stamp.day_first} if "." in written else set(stamp[:3])
        if len(days := days - {ABSENT}) == 1:
            return EPOCH.date() + dt.timedelta(days=days.pop())
    in_name = set(_DATE_IN_NAME.findall(PurePath(table.name).name))
    if len(in_name) == 1:
        with suppress(ValueError):
            return dt.date(*map(int, in_name.pop()))
    return None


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
