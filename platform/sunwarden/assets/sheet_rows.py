"""Reads the cells of a spreadsheet of plants or equipment, and cites each that cannot be read."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from sunwarden.assets.sheet_columns import (
    CELL_TYPES,
    JOINED,
    CellType,
    factor_for,
    is_own_heading,
    read_heading,
)
from sunwarden.errors import InputError
from sunwarden.sources.timestamps.stamp_text import ABSENT, SERIAL_OF_EPOCH, read_stamp
from sunwarden.sources.timestamps.zones import clock_time
from sunwarden.tables.cells import BLANKS, plain
from sunwarden.tables.columns import Column
from sunwarden.tables.numbers import read_number
from sunwarden.tables.table import Table
from sunwarden.utils.spreadsheets import unescaped
from sunwarden_kernels.glossary import DAY

Value = str | float | bool | list[str]

# Such a cell may say `NA` or `None`, and mean it.
_NAMES = ("plant", "equipment", "name", "portfolio", "parent")
_NO_NAME = ("", "-", "–", "—")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "x"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "fixed"), False)
_COORDINATES = {"latitude": ("N", "S"), "longitude": ("E", "W")}
_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(rf"([-+]?) ?{_PART}(?: ?°(?: ?{_PART} ?['′](?: ?{_PART} ?(?:\"|′′|''))?)?)?")


class SheetProblem(NamedTuple):
    """What is wrong, and where. `column` is a letter, and blank if the sheet lacks the column."""

    sheet: str
    row: int
    column: str
    heading: str
    message: str

    def __str__(self) -> str:
        column = f", column {self.column} ({self.heading})" if self.column else ""
        return f"{self.sheet}, row {self.row}{column}: {self.message}"


class Place(NamedTuple):
    """A cell, or without a column a whole row. `margin` counts the empty columns on the left."""

    sheet: str
    row: int
    column: Column | None = None
    margin: int = 0

    def problem(self, message: str) -> SheetProblem:
        column = self.column
        letter = xl_col_to_name(self.margin + column.index) if column else ""
        return SheetProblem(self.sheet, self.row, letter, column.name if column else "", message)


class KeyColumn(NamedTuple):
    """A column that was understood. One that `is_plants` says so, as `Plant size` does."""

    column: Column
    key: str
    unit: str
    is_plants: bool

    @property
    def is_own(self) -> bool:
        return is_own_heading(self.column.heading, self.key)


class Cell(NamedTuple):
    """`value` is None if the cell is blank, and the error if it cannot be read."""

    of: KeyColumn
    value: Value | InputError | None


@dataclass
class SheetRow:
    line: int
    cells: list[Cell] = field(default_factory=list)


def split_aliases(text: str) -> list[str]:
    """Split a list that has semicolons or line breaks between its names."""
    return [name for part in re.split(r"[;\n]", text) if (name := part.strip())]


def key_columns(table: Table, keys: Collection[str]) -> list[KeyColumn]:
    """Find the table's columns for any of these keys."""
    found = []
    for column in table.columns:
        key, unit, is_plants = read_heading(column.heading)
        if key and key in keys:
            found.append(KeyColumn(column, key, unit or column.unit or "", is_plants))
    # Beside `Plant`, a column `Project` is something else.
    taken = {(each.key, each.is_plants) for each in found if each.is_own and each.key not in JOINED}
    return [each for each in found if each.is_own or (each.key, each.is_plants) not in taken]


def repeated(columns: Sequence[KeyColumn]) -> Iterator[KeyColumn]:
    """Yield the columns for a key that an earlier one has."""
    firsts: dict[tuple[str, bool], KeyColumn] = {}
    for each in columns:
        if firsts.setdefault((each.key, each.is_plants), each) != each and each.key not in JOINED:
            yield each


def ignored_headings(table: Table, columns: Sequence[KeyColumn]) -> str:
    """List the other columns that hold anything."""
    known = {each.column for each in columns}
    return ", ".join(repr(c.name) for c in table.columns if c not in known and any(c.sample))


def read_rows(table: Table, columns: Sequence[KeyColumn]) -> list[SheetRow]:
    """Read those columns of every row that is not empty."""
    angles = [each.column for each in columns if each.key in _COORDINATES]
    numeric = [
        each.column
        for each in columns
        if CELL_TYPES[each.key] is CellType.NUMBER and each.column not in angles
    ]
    if table.decimal is None and "separator" in table.description:
        # The mark in a coordinate cannot be one of thousands.
        marks = set(re.findall(r"\d([.,])\d", " ".join(c for a in angles for c in a.sample)))
        table.decimal = marks.pop() if len(marks) == 1 else None
    numbers = {
        (line, column): number
        for batch in table.batches(numbers=numeric)
        for column, values in zip(numeric, batch.numbers.tolist(), strict=True)
        for line, number in zip(batch.lines.tolist(), values, strict=True)
    }
    rows = []
    for line, texts in table.rows():
        rows.append(row := SheetRow(line))
        for each in columns:
            text = unescaped(texts[each.column.index])
            try:
                value = _value(table, each, text, numbers.get((line, each.column), math.nan))
                row.cells.append(Cell(each, value))
            except InputError as error:
                row.cells.append(Cell(each, error))
    return rows


def _value(table: Table, of: KeyColumn, text: str, number: float) -> Value | None:
    if text.lower() in (_NO_NAME if of.key in _NAMES else BLANKS):
        return None
    match CELL_TYPES[of.key]:
        case CellType.TEXT:
            return text
        case CellType.YES_OR_NO:
            if text.lower() not in _ANSWERS:
                raise InputError(f"write yes or no under {of.column.name!r}, not {text!r}.")
            return _ANSWERS[text.lower()]
        case CellType.LIST:
            return split_aliases(text)
        case CellType.DATE:
            return _date(of.column, text)
        case CellType.NUMBER if of.key in _COORDINATES:
            return _coordinate(of, text)
        case CellType.NUMBER:
            return _number(table, of, text, number)


def _number(table: Table, of: KeyColumn, text: str, number: float) -> float:
    """`number` is as the table read it: NaN if the cell has another unit than its column."""
    unit, name = of.unit, of.column.name
    if math.isnan(number):
        written = re.fullmatch(r"[€$£]? ?([-+−]?[\d.,' ]*\d) ?([^\d\s.,]\D*)?", plain(text))
        is_measure = of.key.endswith(("_kw", "_kwh")) or "tariff" in of.key
        if written and (is_measure or written[2] in ("°", "deg")):
            # Without other numbers to show the decimal mark, only a plain one is sure.
            marks = [table.decimal] if table.decimal else [".", ","]
            read = {read_number(written[1], mark) for mark in marks} - {None}  # type: ignore[arg-type]
            number, unit = (read.pop() or 0 if len(read) == 1 else math.nan), written[2] or unit
    if math.isnan(number):
        raise InputError(f"{text!r} under {name!r} is not a number.")
    if not unit and of.key.endswith(("_kw", "_kwh")):
        example = "kWh" if of.key.endswith("h") else "kW"
        raise InputError(f"give the unit of {name!r}, as in [{example}].")
    try:
        return float(f"{number * factor_for(of.key, unit):.15g}")
    except InputError as error:
        raise InputError(f"{text!r} under {name!r}: {error}.") from None


def _coordinate(of: KeyColumn, text: str) -> float:
    """In degrees, or with minutes and seconds; with a sign or a compass point."""
    positive, negative = _COORDINATES[of.key]
    tidy = plain(text).upper().replace(",", ".").replace("−", "-").replace("’", "'")
    if (number := read_number(tidy, ".")) is not None:
        tidy = f"{number:.17f}"
    angle = _ANGLE.fullmatch(tidy.strip(f" {positive}{negative}"))
    if not angle or (angle[1] and negative in tidy):
        raise InputError(f"{text!r} under {of.column.name!r} is not in degrees, such as -8.125.")
    degrees = sum(float(part or 0) / 60**place for place, part in enumerate(angle.groups()[1:]))
    is_negative = angle[1] == "-" or negative in tidy
    return -degrees if is_negative != (of.unit.upper().strip("° ") == negative) else degrees


def _date(column: Column, text: str) -> str:
    """Day or month comes first as the column's other dates show. Dots mean the day."""
    if re.fullmatch(r"[2-7]\d{4}", text):
        # A date cell that has lost its format.
        return clock_time((int(text) - SERIAL_OF_EPOCH) * DAY).date().isoformat()
    stamps = [stamp for each in (text, *column.sample) if (stamp := read_stamp(each)).has_date]
    orders = [order for order in (0, 1) if all(stamp[order] != ABSENT for stamp in stamps)]
    orders = orders or [0, 1]
    days = {read_stamp(text)[order] for order in (orders[:1] if "." in text else orders)}
    if len(days := days - {ABSENT}) != 1:
        raise InputError(
            f"{text!r} under {column.name!r} is not a date that can be read in only one way. "
            "Write it as 2024-06-30."
        )
    return clock_time(days.pop() * DAY).date().isoformat()
