"""Splits a few rows of a known form, with none of the reader's inference.

Anything out of the ordinary gives None, and is left to the reader.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Self

import numpy as np

from sunwarden.sources.reader import SourceReader
from sunwarden.sources.timestamps.stamp_text import ABSENT, read_stamp
from sunwarden.tables.cells import BLANKS
from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.glossary import DAY

_NUMBERS = {
    mark: re.compile(rf"-?[0-9]+{fraction}(?:[eE][-+]?[0-9]{{1,2}})?")
    for mark, fraction in {"": "", ".": r"(?:\.[0-9]+)?", ",": "(?:,[0-9]+)?"}.items()
}
# Seconds since 1970, or milliseconds.
_EPOCH = re.compile(r"([0-9]{10})(?:[0-9]{3})?")


@dataclass(frozen=True)
class RowFormat:
    """How the rows below a header of one line are written, with a column for each channel."""

    separator: str
    # Empty while only whole numbers have come.
    decimal: str
    time_places: Sequence[int]
    date_order: str
    width: int
    sentinels: Sequence[float]
    columns_ignored: Sequence[str]
    # In seconds, from a stamp as it is written to its interval's start in UTC.
    shift: int = 0

    @classmethod
    def of(cls, reader: SourceReader, body: bytes) -> Self | None:
        """Return the format that the reader found in that body, if it may be a plain one."""
        source, lines = reader.source, body.splitlines()
        separator = source.table.description.get("separator")
        is_named = reader.routes and not reader.router.goes_by_recognition
        if not (separator and is_named and lines[1:]) or source.layout.name != "wide":
            return None
        if source.layout.time.date or any(c.units_at is not None for c in reader.routes):
            return None
        return cls(
            separator,
            source.table.decimal or ("." if separator == "," else ""),
            [column.index for column in source.layout.time.columns],
            source.scan.date_order,
            lines[1].count(separator.encode()) + 1,
            source.mapping.sentinels,
            reader.report.columns_ignored,
        )

    def split(self, rows: Sequence[bytes], places: list[int]) -> tuple[Integers, Floats] | None:
        """Return the rows' times, and their numbers in those places as (places, rows)."""
        times, numbers, is_number = [], [], _NUMBERS[self.decimal].fullmatch
        for row in rows:
            cells = row.decode(errors="replace").split(self.separator)
            if not len(cells) == self.width > max(*places, *self.time_places):
                return None
            times.append(self._time(" ".join(cells[place] for place in self.time_places)))
            for cell in (cells[place].strip() for place in places):
                if is_number(cell):
                    numbers.append(float(cell.replace(",", ".")))
                elif cell.lower() in BLANKS:
                    numbers.append(nan)
                else:
                    return None
        if None in times:
            return None
        return np.array(times, np.int64) + self.shift, np.reshape(numbers, (len(rows), -1)).T

    def _time(self, text: str) -> int | None:
        if epoch := _EPOCH.fullmatch(text):
            return int(epoch[1])
        stamp = read_stamp(text)
        day: int = getattr(stamp, self.date_order)
        if ABSENT in (day, stamp.seconds):
            return None
        return day * DAY + stamp.seconds - (0 if stamp.offset == ABSENT else stamp.offset)
