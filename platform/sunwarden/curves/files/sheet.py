"""A whole file as rows of cells, each also read as a number."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from sunwarden.curves.files.spaced import is_spaced, spaced_rows
from sunwarden.errors import InputError
from sunwarden.sources.columns.vocabulary import TOTALS
from sunwarden.tables.cells import BLANKS
from sunwarden.tables.containers import open_content
from sunwarden.tables.grid import Row
from sunwarden.tables.numbers import mark_evidence, read_numbers
from sunwarden.tables.options import DecimalMark, TableOptions
from sunwarden.tables.table import open_grid
from sunwarden_kernels.arrays import Floats

MAX_CELLS = 10_000_000
_UNIT_BESIDE = r"^([-+−]?[\d.,]*\d) ?[VAW]$"
_NUMBER = re.compile(
    r"([-+−]?)([12],\d{3}(?=\.)|\d+|(?=[.,]\d))(?:[.,](\d+))?([eE][-+]?\d+)?\s*(\D.*)?"
)
_SUMMARIES = {*TOTALS, "mean", "avg", "median", "min", "minimum", "max", "maximum", "mittelwert"}


@dataclass(frozen=True)
class SheetRow:
    """`numbers` has one for each cell, and NaN where that is none."""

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
    name: str
    lines: list[SheetRow]
    encoding_warnings: list[str]


def read_sheet(path: Path, name: str, options: TableOptions) -> Sheet:
    content = open_content(path, name, options.member)
    grid = open_grid(content, options)
    is_text = grid.description["format"] == "text"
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
    found = _NUMBER.fullmatch(text.strip())
    if not found:
        return None
    value = float(f"{found[2].replace(',', '')}.{found[3] or 0}{found[4] or ''}")
    return -value if found[1] in ("-", "−") else value, found[5] or ""


def _is_summary(row: Row) -> bool:
    first = next(filter(None, row.cells))
    return first.casefold().replace(" ", "").strip(":.") in _SUMMARIES


def _mark(cells: pl.Series) -> DecimalMark:
    """With nothing to prove either, 8,934 is a fraction: no curve is all thousands."""
    evidence = mark_evidence(cells)
    return evidence.mark or ("," if "," in (evidence.doubtful or "") else ".")
