"""Gives each column one name and, where the file states it, a unit."""

import difflib
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice

from sunwarden.tables.cells import (
    Kind,
    bracketed_unit,
    is_unit,
    kind_of,
    normalize,
    plain,
    unit_beside_number,
    words,
)
from sunwarden.tables.grid import Row
from sunwarden.tables.outline import Outline, is_unit_row

_UNIT_HEADING = r"\b(?:unit[aes]?|uom|einheit|unidade?|eenheid)\b"


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table, with a sample of its first cells.

    `name` is unique in its table. `heading` is the cell that it came from, and `labels` are all the
    header cells over the column, top first, but for the row of units. `units_at` is the index of a
    column that states this one's unit row by row.
    """

    index: int
    name: str
    heading: str
    labels: tuple[str, ...]
    unit: str | None
    unit_cell: str
    sample: tuple[str, ...]
    units_at: int | None = None

    @cached_property
    def kind(self) -> Kind:
        kinds = Counter(kind for cell in self.sample if (kind := kind_of(cell)) != Kind.EMPTY)
        return kinds.most_common(1)[0][0] if kinds else Kind.EMPTY


def name_columns(outline: Outline) -> list[Column]:
    """Make the columns from the header rows."""
    header = [*outline.above, *([outline.names] if outline.names else []), *outline.below]
    width = _width(outline, header)
    # Above the names, a row such as `A,B,C` is of groups, though two of them are also units.
    above = [row for row in outline.above if all(is_unit(cell) for cell in row.cells[1:] if cell)]
    unit_row = next(filter(is_unit_row, (*outline.below, *above)), None)
    units = _padded(unit_row, width)
    headings = _padded(outline.names, width)
    label_rows = [
        _spread(_padded(row, width)) if row in outline.above else _padded(row, width)
        for row in header
        if row is not unit_row
    ]
    names = _unique_names(headings, label_rows, units)
    columns = []
    for index, name in enumerate(names):
        sample = tuple(row.cells[index] if index < len(row.cells) else "" for row in outline.body)
        labels = tuple(row[index] for row in label_rows if row[index])
        unit = (
            next(filter(None, map(bracketed_unit, (headings[index], *labels))), None)
            or bracketed_unit(f"[{units[index].strip('[]()')}]")
            or _unit_in_cells(sample)
        )
        columns.append(Column(index, name, headings[index], labels, unit, units[index], sample))
    return _with_columns_of_units(columns)


def _with_columns_of_units(columns: list[Column]) -> list[Column]:
    """A column of units belongs to the numbers on its left, or else on its right."""
    for units in (column for column in list(columns) if column.kind == Kind.TEXT):
        filled = [cell for cell in units.sample if kind_of(cell) != Kind.EMPTY]
        # Most columns of text show at once that they hold something else.
        if not any(is_unit(cell.strip("[]().")) for cell in filled[:5]):
            continue
        cells = [cell for text in filled if is_unit(cell := plain(text).strip("[]()."))]
        if len(cells) < 0.8 * len(filled):
            continue
        # Single letters may as well name phases or states.
        if max(map(len, cells)) == 1 and not re.search(_UNIT_HEADING, words(units.heading)):
            continue
        beside = (columns[i] for i in (units.index - 1, units.index + 1) if 0 <= i < len(columns))
        if owner := next((c for c in beside if c.kind == Kind.NUMBER and c.units_at is None), None):
            # Units of several quantities are those of a row for each value, not of the column.
            is_one_kind = len({cell.lower().lstrip("kmg") for cell in cells}) == 1
            unit = owner.unit or (cells[0] if is_one_kind else None)
            columns[owner.index] = replace(owner, unit=unit, units_at=units.index)
    return columns


def _unit_in_cells(sample: tuple[str, ...]) -> str | None:
    """One cell such as `0.1kW` over plain numbers is a scale, which the mapping must state."""
    cells = list(islice((cell for cell in sample if cell.strip("0.,")), 5))
    units = list(filter(None, map(unit_beside_number, cells)))
    numbers = sum(kind_of(cell) == Kind.NUMBER for cell in cells)
    is_text = any(kind_of(cell) == Kind.TEXT for cell in cells)
    return units[0] if len(units) * 2 > numbers and not is_text else None


def _width(outline: Outline, header: list[Row]) -> int:
    def reach(row: Row) -> int:
        return max((index + 1 for index, cell in enumerate(row.cells) if cell), default=0)

    used = max(map(reach, outline.body), default=0)
    if outline.names is None:
        return used
    # A separator at the end of every row makes no column.
    return max(*map(reach, header), min(used, len(outline.names.cells)))


def _padded(row: Row | None, width: int) -> list[str]:
    cells = row.cells[:width] if row else []
    tidy = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells]
    if tidy and tidy[0].startswith("#") and tidy[0][1:]:
        tidy[0] = tidy[0].lstrip("# ")
    return tidy + [""] * (width - len(tidy))


def _spread(cells: list[str]) -> list[str]:
    """A merged cell is written once, over the first of its columns."""
    spread: list[str] = []
    for cell in cells:
        spread.append(cell or (spread[-1] if spread else ""))
    return spread


def _unique_names(headings: list[str], label_rows: list[list[str]], units: list[str]) -> list[str]:
    sharing = defaultdict(list)
    for index, heading in enumerate(headings):
        sharing[normalize(heading)].append(index)
    names = list(headings)
    for heading, indexes in sharing.items():
        if heading and len(indexes) == 1:
            continue
        rows = [*label_rows, units]
        useful = _distinguishing_rows(rows, headings, indexes) if heading else rows
        for index in indexes:
            names[index] = " ".join(row[index] for row in useful if row[index])
    names = [name or f"column {index + 1}" for index, name in enumerate(names)]
    counts, seen = Counter(map(normalize, names)), Counter[str]()
    for index, name in enumerate(names):
        if counts[normalize(name)] > 1:
            seen[normalize(name)] += 1
            names[index] = f"{name} #{seen[normalize(name)]}"
    return names


def _distinguishing_rows(
    rows: list[list[str]], headings: list[str], indexes: list[int]
) -> list[list[str]]:
    """The headings, with the other header rows that help to tell these columns apart."""

    def distinct_count(chosen: list[list[str]]) -> int:
        return len({tuple(row[index] for row in chosen) for index in indexes})

    useful: list[list[str]] = []
    for row in rows:
        if row == headings or distinct_count([*useful, row]) > distinct_count(useful):
            useful.append(row)
    return useful


class ColumnFinder:
    """Finds columns by what a user calls them: in any case and spacing, with or without the unit,
    and with or without the labels of other header rows."""

    def __init__(self, columns: list[Column]) -> None:
        self._columns = columns
        self._exact = {normalize(column.name): column for column in columns}
        self._loose: dict[str, list[Column]] = {}

    def matches(self, name: str) -> list[Column]:
        if exact := self._exact.get(normalize(name)):
            return [exact]
        if not self._loose:
            for column in self._columns:
                for alias in set(_aliases(column)):
                    self._loose.setdefault(alias, []).append(column)
        return self._loose.get(normalize(name), [])

    def suggestion(self, name: str) -> str:
        if close := difflib.get_close_matches(normalize(name), self._exact, 1, 0.75):
            return f"Did you mean {self._exact[close[0]].name!r}?"
        listing = ", ".join(repr(column.name) for column in self._columns[:12])
        return f"Its columns are {listing}{', …' if self._columns[12:] else '.'}"


def _aliases(column: Column) -> Iterator[str]:
    unit = normalize(f"[{column.unit}]") if column.unit else ""
    for count in range(1, len(column.labels) + 1):
        for labels in combinations(column.labels, count):
            bare = normalize("".join(labels)).replace(unit, "")
            yield from (bare, bare + unit, bare + unit[1:-1])
