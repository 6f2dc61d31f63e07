"""Reads a whole curve file as rows of cells, each also read as a number.

Text whose columns are parted by spaces is split here, since its names and comments have spaces too.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, islice, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from sunwarden.curves.files.lists import separator_around_lists
from sunwarden.curves.files.units import unit_of
from sunwarden.curves.files.vocabulary import Meaning, read_name
from sunwarden.errors import InputError
from sunwarden.sources.columns.vocabulary import TOTALS
from sunwarden.tables import limits
from sunwarden.tables.cells import BLANKS, Kind, kind_of
from sunwarden.tables.containers import Content, open_content
from sunwarden.tables.encodings import Decoder
from sunwarden.tables.grid import SAMPLE_ROWS, Row
from sunwarden.tables.numbers import mark_evidence, read_numbers
from sunwarden.tables.options import DecimalMark, TableOptions
from sunwarden.tables.table import open_grid
from sunwarden_kernels.arrays import Floats

_WORD = re.compile(r'"[^"]*"|[(\[][^()\[\]]{1,20}[)\]]|\S+')
_MAX_GROUPINGS, _LINES_FOR_LISTS = 3000, 50

MAX_CELLS = 10_000_000
_UNIT_BESIDE = r"^([-+−]?[\d.,]*\d) ?[VAW]$"
_NUMBER = re.compile(
    r"([-+−]?)([12],\d{3}(?=\.)|\d+|(?=[.,]\d))(?:[.,](\d+))?([eE][-+]?\d+)?\s*(\D.*)?"
)
_SUMMARIES = {*TOTALS, "mean", "avg", "median", "min", "minimum", "max", "maximum", "mittelwert"}


def is_spaced(content: Content, options: TableOptions, sample: list[Row]) -> bool:
    """Whether spaces make more rows of values than the separator that gave `sample`."""
    if options.separator:
        return options.separator == " "
    spaced = {n for n, text in islice(_lines(content, options), SAMPLE_ROWS) if _values(text)}
    others = [row.cells for row in sample if row.line not in spaced and len(row.cells) > 1]
    return len(spaced) > sum(Kind.NUMBER in map(kind_of, cells) for cells in others)


def spaced_rows(content: Content, options: TableOptions) -> Iterator[Row]:
    """The two lines above values may be their names and units. Any other is a single cell."""
    waiting: list[tuple[int, str]] = []
    for number, text in _lines(content, options):
        if values := _values(text):
            yield from (Row(at, list(_headings(line, len(values)))) for at, line in waiting)
            yield Row(number, values)
            waiting = []
        else:
            waiting.append((number, text))
            if len(waiting) > 2:
                yield Row(waiting[0][0], [waiting.pop(0)[1]])
    yield from (Row(at, [line]) for at, line in waiting)


def _lines(content: Content, options: TableOptions) -> Iterator[tuple[int, str]]:
    pieces = Decoder(content, options.encoding).pieces(limits.MEGABYTE)
    lines = (line for piece, _ in pieces for line in piece.decode().removesuffix("\n").split("\n"))
    return ((number, line.strip()) for number, line in enumerate(lines, 1) if line.strip())


def _values(text: str) -> list[str]:
    """Empty for a line that is no row of values."""
    if re.search(r"[;|\t=]|[:,]\s", text):
        return []
    cells: list[str] = []
    for word in _WORD.findall(text):
        if "," in word and word[0] != '"' and kind_of(word) is not Kind.NUMBER:
            return []
        if not (word in ("V", "A", "W") and cells and kind_of(cells[-1]) is Kind.NUMBER):
            cells.append(word.strip('"'))
    kinds = list(map(kind_of, cells))
    texts = [cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.TEXT]
    is_header = {Meaning.VOLTAGE, Meaning.CURRENT} <= {read_name(cell).meaning for cell in texts}
    return cells if kinds.count(Kind.NUMBER) >= max(2, len(texts)) and not is_header else []


@lru_cache(maxsize=256)
def _headings(text: str, width: int) -> tuple[str, ...]:
    bare = text.lstrip("#% ")
    words = [word.strip('"') for word in _WORD.findall(bare)]
    if re.search("[:=]", bare):
        return (text,)
    names = _with_their_units(words)
    for cells in (re.split(r"\s{2,}|\s*[\t,;]\s*", bare), names, words):
        if len(cells) == width and Kind.NUMBER not in map(kind_of, cells):
            return tuple(cell.strip('"') for cell in cells)
    groupings = (
        tuple(" ".join(names[a:b]) for a, b in pairwise((0, *cuts, len(names))))
        for cuts in islice(combinations(range(1, len(names)), width - 1), _MAX_GROUPINGS)
    )
    best = max(groupings, key=_meaning_score, default=tuple(names))
    return best if _meaning_score(best)[0] >= 2 and not re.search(r"\b\d\d", bare) else (text,)


def _with_their_units(words: list[str]) -> list[str]:
    """`Voltage 1 in V` is one name."""
    names: list[str] = []
    for word in words:
        is_unit = unit_of(word) and names and not (unit_of(names[-1]) or read_name(names[-1]).unit)
        if names and (is_unit or word[:1] in "([/" or word == "in" or word.isdigit()):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _meaning_score(names: tuple[str, ...]) -> tuple[int, int]:
    meanings = {read_name(name).meaning for name in names} - {None, Meaning.OTHER}
    return len(meanings), sum(name[:1].isupper() for name in names)


@dataclass(frozen=True)
class SheetRow:
    """A row's cells. `numbers` has one for each cell, and NaN where that is no number."""

    number: int
    cells: list[str]
    numbers: Floats

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.numbers)))

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def value(self, index: int) -> float:
        return float(self.numbers[index]) if index < len(self.cells) else np.nan

    def words(self) -> list[tuple[int, str]]:
        """The cells that are neither numbers nor blank, with their places."""
        places = np.flatnonzero(np.isnan(self.numbers)).tolist()
        return [(at, self.cells[at]) for at in places if self.cells[at].lower() not in BLANKS]


@dataclass(frozen=True)
class Sheet:
    """The rows of a curve file, without empty ones and summaries."""

    name: str
    lines: list[SheetRow]
    encoding_warnings: list[str]


def read_sheet(path: Path, name: str, options: TableOptions) -> Sheet:
    content = open_content(path, name, options.member)
    grid = open_grid(content, options)
    is_text = grid.description["format"] == "text"
    if is_text and not options.separator:
        head = [text for _, text in islice(_lines(content, options), _LINES_FOR_LISTS)]
        if separator := separator_around_lists(head):
            options = options.model_copy(update={"separator": separator})
            grid = open_grid(content, options)
    by_spaces = is_text and is_spaced(content, options, grid.sample)
    rows: list[Row] = []
    cells: list[str] = []
    for row in spaced_rows(content, options) if by_spaces else grid.all_rows():
        if any(row.cells) and not _is_summary(row):
            rows.append(row)
            cells += row.cells
        if len(cells) > MAX_CELLS:
            raise InputError(
                f"{name} has over {MAX_CELLS:,} cells, the limit for curves. Split it."
            )
    if not rows:
        raise InputError(f"{name} is empty.")
    text = pl.Series(cells, dtype=pl.String).str.strip_chars().str.replace(_UNIT_BESIDE, "$1")
    mark = options.decimal or _mark(text if is_text else text.filter(text.str.contains(",")))
    values = read_numbers(text, mark, None)[0]
    if mark == "," and not is_text:
        # A workbook's true numbers come with a dot, whatever its typed ones have.
        plain = text.cast(pl.Float64, strict=False).to_numpy()
        values = np.where(np.isfinite(plain), plain, values)
    ends = np.cumsum([len(row.cells) for row in rows]).tolist()
    lines = [
        SheetRow(row.line, row.cells, values[end - len(row.cells) : end])
        for row, end in zip(rows, ends, strict=True)
    ]
    return Sheet(name, lines, grid.warnings if is_text else [])


def number_in(text: str) -> tuple[float, str] | None:
    """A number with either mark, and what follows it, as in `812,5 W/m²`."""
    match = _NUMBER.fullmatch(text.strip())
    if not match:
        return None
    value = float(f"{match[2].replace(',', '')}.{match[3] or 0}{match[4] or ''}")
    return -value if match[1] in ("-", "−") else value, match[5] or ""


def _is_summary(row: Row) -> bool:
    first = next(filter(None, row.cells))
    return first.casefold().replace(" ", "").strip(":.") in _SUMMARIES


def _mark(cells: pl.Series) -> DecimalMark:
    """With nothing to prove either, 8,934 is a fraction: no curve is all thousands."""
    evidence = mark_evidence(cells)
    return evidence.mark or ("," if "," in (evidence.doubtful or "") else ".")
