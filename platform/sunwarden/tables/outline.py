"""Tells a table's title block, header rows and body apart."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from sunwarden.tables.cells import Kind, is_unit, kind_of
from sunwarden.tables.grid import Row

_MAX_HEADER_ROWS = 8
# Anything in brackets, a format of time, and Campbell's words for the time and the record number.
_IN_UNIT_ROW = re.compile(r"[\[(].*[\])]|(?i:(?:[dmyhstj]{2,4}\b\W*){2,})|TS|RN|-")
# SMA and Campbell give a header row to how each value was made.
_PROCESSING = {"Analog", "Counter", "Avg", "Smp", "Tot"}


@dataclass(frozen=True)
class Outline:
    """The parts of a table's first rows.

    `names` is the header row that names the columns; `above` and `below` qualify it.
    """

    title: list[Row]
    above: list[Row]
    names: Row | None
    below: list[Row]
    body: list[Row]


class _Line:
    def __init__(self, row: Row) -> None:
        self.row = row
        self.kinds = [kind_of(cell) for cell in row.cells]
        self.values = self.kinds.count(Kind.NUMBER) + self.kinds.count(Kind.TIME)
        self.filled = sum(map(bool, row.cells))

    def kind(self, index: int) -> Kind:
        return self.kinds[index] if index < len(self.kinds) else Kind.EMPTY


class _Body:
    """What the rows of the heaviest run of values have in common."""

    def __init__(self, lines: list[_Line]) -> None:
        self.width = Counter(len(line.kinds) for line in lines[::-1]).most_common(1)[0][0]
        self.filled = sorted(line.filled for line in lines)[len(lines) // 2]
        self._lines = lines

    @cached_property
    def kinds(self) -> list[Kind]:
        columns = (
            Counter(kind for line in self._lines[::-1] if (kind := line.kind(i)) != Kind.EMPTY)
            for i in range(self.width)
        )
        return [counts.most_common(1)[0][0] if counts else Kind.EMPTY for counts in columns]

    @cached_property
    def time_column(self) -> int | None:
        for index, kind in enumerate(self.kinds):
            times = sum(line.kind(index) == kind for line in self._lines if kind == Kind.TIME)
            if times * 2 >= len(self._lines):
                return index
        return None

    def has_time(self, line: _Line) -> bool:
        return self.time_column is not None and line.kind(self.time_column) == Kind.TIME

    def holds(self, line: _Line) -> bool:
        under_numbers = {line.kind(i) for i, kind in enumerate(self.kinds) if kind == Kind.NUMBER}
        if self.time_column is None:
            return under_numbers <= {Kind.NUMBER, Kind.EMPTY} or self._begins_with_a_stamp(line)
        # Words such as `Offline` may stand in for all of a row's numbers.
        return self.has_time(line) and Kind.TIME not in under_numbers

    def resembles(self, line: _Line) -> bool:
        """Whether a first row is like the rest, and so no header of numbers, such as `0,1,2`."""
        cells = line.row.cells
        if self._begins_with_a_stamp(line):
            return True
        is_numbering = any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))
        alike = all(line.kind(i) in (kind, Kind.EMPTY) for i, kind in enumerate(self.kinds))
        # A label comes again further down, and a heading does not.
        alike &= all(
            sum(other.row.cells[i : i + 1] == [cell] for other in self._lines) > 1
            for i, cell in enumerate(cells)
            if line.kind(i) == Kind.TEXT
        )
        return alike and line.kind(0) == self.kinds[0] and line.values > 0 and not is_numbering

    def _begins_with_a_stamp(self, line: _Line) -> bool:
        """A date or an epoch time in digits names no column, whatever stands beside it."""
        return self.kinds[0] == Kind.NUMBER and bool(re.fullmatch(r"\d{8,}", line.row.cells[0]))

    def could_be_named_by(self, line: _Line) -> bool:
        return line.filled * 2 > self.filled or line.filled >= max(self.filled - 1, 1)


def is_unit_row(row: Row) -> bool:
    cells = [cell for cell in row.cells if kind_of(cell) != Kind.EMPTY]
    units = sum(bool(is_unit(cell) or _IN_UNIT_ROW.fullmatch(cell)) for cell in cells)
    return units * 2 > len(cells)


def find_outline(sample: list[Row], header_row: int | None) -> Outline:
    """Divide the first rows into title, header and body. `header_row` overrules the guess."""
    if header_row is not None:
        return _stated_outline(sample, header_row)
    lines = [_Line(row) for row in sample]
    runs = [
        list(indexes)
        for has_values, indexes in groupby(range(len(lines)), lambda i: lines[i].values > 0)
        if has_values
    ]
    if not runs:
        return _stated_outline(sample, _first_full_row(lines).line)
    main = max(runs[::-1], key=lambda run: sum(lines[index].values for index in run))
    body = _Body([lines[index] for index in main])
    start = _body_start(lines, runs, main, body)
    first = _header_start(lines, start)
    candidates = [index for index in range(first, start) if body.could_be_named_by(lines[index])]
    # A title without a separator cannot name two columns.
    candidates = [index for index in candidates if len(sample[index].cells) > 1 or body.width == 1]
    if not candidates:
        if body.time_column is None and not body.resembles(lines[start]):
            is_header = not sample[start].cells[0] and body.could_be_named_by(lines[start])
            header = sample[start] if is_header else _first_full_row(lines[start:])
            return _stated_outline(sample, header.line)
        return Outline(sample[:start], [], None, [], sample[start:])
    names = max(candidates, key=lambda index: _naming_score(lines[index], body))
    if body.time_column is None and Kind.TEXT in body.kinds:
        # In a list of things, the first rows may well hold no number.
        return _stated_outline(sample, sample[names].line)
    while start - 1 > names and _is_spoilt_row(lines[start - 1], body):
        start -= 1
    above = [row for row in sample[first:names] if _groups_columns(row, body.width)]
    if names > first and not (above or sample[names].cells[0]):
        # `Time,Power,` is no setting when the row of names leaves its first cell to it.
        above = [row for row in sample[names - 1 : names] if _spans_the_rest(row, body.width)]
    title = [row for row in sample[:names] if row not in above]
    return Outline(title, above, sample[names], sample[names + 1 : start], sample[start:])


def _stated_outline(sample: list[Row], header_row: int) -> Outline:
    names = next((row for row in sample if row.line == header_row), None)
    rest = [row for row in sample if row.line > header_row]
    below = [row for row in rest[:1] if names and is_unit_row(row) and not _Line(row).values]
    title = [row for row in sample if row.line < header_row]
    return Outline(title, [], names, below, rest[len(below) :])


def _first_full_row(lines: list[_Line]) -> Row:
    most = max(line.filled for line in lines)
    return next(line.row for line in lines if line.filled * 3 > most * 2)


def _body_start(lines: list[_Line], runs: list[list[int]], main: list[int], body: _Body) -> int:
    """Remarks and repeated headers break a body into runs, and the heaviest may not be first."""
    start = next((index for index in main if body.holds(lines[index])), main[0])
    if body.time_column is None and main[0]:
        start = main[0] if body.could_be_named_by(lines[main[0] - 1]) else start
    heading = max((line.filled for line in lines[:start] if not line.values), default=0)
    for run in runs[: runs.index(main)]:
        headed = any(line.filled >= heading for line in lines[: run[0]] if not line.values)
        line = lines[run[0]]
        if headed and body.holds(line) and (body.has_time(line) or body.could_be_named_by(line)):
            return run[0]
    return start


def _header_start(lines: list[_Line], start: int) -> int:
    """Header rows touch each other, though an empty row may part them from the body."""
    first = max(start - 1, 0)
    while first > max(start - _MAX_HEADER_ROWS, 0) and (
        lines[first - 1].row.line + 1 + "".join(lines[first - 1].row.cells).count("\n")
        >= lines[first].row.line
        or is_unit_row(lines[first].row)
        or lines[first].filled == 1
    ):
        first -= 1
    return first


def _naming_score(line: _Line, body: _Body) -> tuple[bool, bool, float, int]:
    cells = line.row.cells
    names = {cell for cell in cells[: body.width] if kind_of(cell) == Kind.TEXT}
    names -= _PROCESSING
    beyond = sum(map(bool, cells[body.width :]))
    # Of equals, the row nearest the body; but in a list of things, the first.
    nearness = -1 if body.time_column is None and Kind.TEXT in body.kinds else 1
    is_setting = cells[0].endswith((":", "=")) or cells[0] == "TOA5"
    score = len(names) - beyond + line.values / (body.width + 1) - body.width * is_setting
    # A row of merged labels leaves gaps over columns that the row of names does not.
    score -= sum(k == Kind.NUMBER and not cell for k, cell in zip(body.kinds, cells, strict=False))
    if line.values and body.time_column is not None and line.kind(body.time_column) == Kind.TEXT:
        score += 0.5
    is_condition = body.time_column is None and line.values > 0
    return not is_condition, not is_unit_row(line.row), score, nearness * line.row.line


def _is_spoilt_row(line: _Line, body: _Body) -> bool:
    """A row of readings whose time is missing or garbled."""
    extra_texts = line.kinds.count(Kind.TEXT) - body.kinds.count(Kind.TEXT)
    return Kind.NUMBER in line.kinds and extra_texts <= 1


def _spans_the_rest(row: Row, width: int) -> bool:
    return len(row.cells) == width > 2 and all(row.cells[:2]) and not row.cells[0].endswith(":")


def _groups_columns(row: Row, width: int) -> bool:
    """A row such as `,INV1,,INV2,` as opposed to a title or a setting with its value."""
    filled = [index for index, cell in enumerate(row.cells) if cell]
    if row.cells[0].endswith((":", "=")) or row.cells[0] == "TOA5" or filled[-1] >= width:
        return False
    return filled[-1] > 1 or filled == [1]
