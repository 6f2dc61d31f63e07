"""Finds the character between fields, and splits lines on it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from sunwarden.tables.cells import Kind, kind_of
from sunwarden.tables.grid import Row

_DECLARED = re.compile(r'"?sep=([ -~\t])"?[,;\t ]*\n', re.IGNORECASE)
_LINES = 200
_LINE_CHARACTERS = 300


def find_separator(text: str) -> str:
    """The separator that leaves the most whole numbers and dates, then the most even rows.

    Counting fields is not enough: decimal commas are as regular as the semicolons between them.
    """
    if declared := _DECLARED.match(text):
        return declared[1]
    lines = [line[:_LINE_CHARACTERS] for line in text.split("\n", _LINES)[:_LINES] if line.strip()]
    scores = {separator: _score(lines, separator) for separator in ",\t;|"}
    best = max(scores, key=scores.__getitem__)
    if scores[best][1] * 2 >= len(lines) or scores[best][0]:
        return best
    spaced = _score(lines, " ")
    return " " if spaced[0] and spaced[1] == len(lines) else best


def _score(lines: list[str], separator: str) -> tuple[int, int, int]:
    rows = [row.cells for line in lines for row in split_rows(line, separator, 1)]
    rows = [cells for cells in rows if len(cells) > 1]
    if not rows:
        return 0, 0, 0
    values = sum(
        len(cell) for cells in rows for cell in cells if kind_of(cell) in (Kind.NUMBER, Kind.TIME)
    )
    width, even = Counter(map(len, rows)).most_common(1)[0]
    return values, even, width


def split_rows(text: str, separator: str, first_line: int) -> Iterator[Row]:
    """The slow way, which copes with stray quotes and with line breaks inside quotes."""
    lines = io.StringIO(text, newline="\n").readlines()
    if separator == " ":
        lines = [line.strip() + "\n" for line in lines]
    start = 0
    while start < len(lines):
        rest = (lines[index] for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        done = 0
        try:
            for cells in reader:
                yield Row(first_line + start + done, [cell.strip() for cell in cells])
                done = reader.line_num
            return
        except csv.Error:
            # One unclosed quote must not swallow the rows below it.
            yield Row(first_line + start + done, _split_line(lines[start + done], separator))
            start += done + 1


def _split_line(line: str, separator: str) -> list[str]:
    if line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().strip('"') for cell in cells]
