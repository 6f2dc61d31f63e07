"""Parses a block of delimited text, by the quickest of three ways that can take it.

A compiled loop takes plain numbers, Polars any text that is well formed, and `csv` the rest.
"""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sunwarden.tables.cells import BLANKS
from sunwarden.tables.grid import Cells, Row
from sunwarden.tables.options import DecimalMark
from sunwarden_kernels.parsing._delimited import first_fields, plain_numbers

TOO_MANY_FIELDS = "more fields than the header"
CUT_SHORT = "the file ends in the middle of the row"

_LINE_FEED = ord("\n")
# Columns read beyond the header's last, to catch rows that overflow it.
_SPARE = 3
_SEPARATORS = (",", ";", "\t", "|")
# Polars takes these for numbers, so they are never among the blanks that a dialect learns.
_NOT_A_NUMBER = {"NaN", "nan", "NAN"}


def split_rows(text: str, separator: str, first_line: int) -> Iterator[Row]:
    """Split text into rows slowly, coping with stray quotes and line breaks inside quotes."""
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


@dataclass
class Dialect:
    """Includes what earlier blocks taught, so that later ones are parsed at the first attempt."""

    separator: str
    polars_can_split: bool
    blanks: set[str] = field(default_factory=set)
    untidy_columns: set[int] = field(default_factory=set)


def _count(data: bytes, character: int) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == character))


@dataclass
class TextBlock:
    """Whole rows of text, not yet parsed. `count` is of lines, and `width` of the header."""

    data: bytes
    first_line: int
    count: int
    width: int
    progress: float
    dialect: Dialect

    def cells(self, text: Sequence[int], numbers: Sequence[int], mark: DecimalMark | None) -> Cells:
        # Looking at the ends of rows is only worth its time when values are read.
        thorough = bool(numbers) or len(text) == self.width
        native = set(numbers) - set(text) - self.dialect.untidy_columns
        if len(native) == len(numbers) and (plain := self._plain_cells(text, numbers, mark)):
            return plain
        spare = range(self.width, self.width + _SPARE * thorough)
        indexes = sorted({*text, *numbers, *spare})
        if native and mark == "," and self._may_group_by_dots():
            native = set()
        frame = self._parse(indexes, native, mark, self.dialect.blanks if native else ())
        if frame is None and native and (frame := self._parse(indexes, set(), mark)) is not None:
            self._learn(frame, native, mark)
        cells = self._split_slowly(indexes) if frame is None else self._gather(frame)
        if thorough:
            self._check_row_ends(cells, [cells.text.pop(index) for index in spare])
        return cells

    def _plain_cells(
        self, text: Sequence[int], numbers: Sequence[int], mark: DecimalMark | None
    ) -> Cells | None:
        """Parse rows of plain numbers, and give Polars only the first fields, which have text."""
        dialect, head = self.dialect, max(text, default=-1) + 1
        is_mostly_text = 2 * head > self.width
        if is_mostly_text or not dialect.polars_can_split or dialect.separator not in _SEPARATORS:
            return None
        cells = self._gather(pl.DataFrame())
        if numbers:
            blanks = dialect.blanks | _NOT_A_NUMBER if mark else dialect.blanks
            values = plain_numbers(self.data, dialect.separator, mark, self.width, numbers, blanks)
            if values is None:
                return None
            cells.all_numbers = values
        if text:
            heads = first_fields(self.data, dialect.separator, head)
            narrow = heads and replace(self, data=heads, width=head + 1)
            blanks = dialect.blanks if numbers else set()
            if not narrow or (frame := narrow._parse(sorted({*text}), set(), mark, blanks)) is None:
                return None
            cells.text = self._gather(frame).text
        return cells

    def _may_group_by_dots(self) -> bool:
        """Polars takes 1.234 for a fraction even when told that commas mark decimals."""
        if b"." not in self.data:
            return False
        return pl.Series([self.data]).cast(pl.String).str.contains(r"\.[0-9]{3}(?:[^0-9]|$)").any()

    def _parse(
        self,
        indexes: list[int],
        native: set[int],
        mark: DecimalMark | None,
        blanks: Collection[str] = (),
    ) -> pl.DataFrame | None:
        if not self.dialect.polars_can_split:
            return None
        # Until the decimal mark is known, only whole numbers are safe.
        number = pl.Float64 if mark else pl.Int64
        schema = {str(i): number if i in native else pl.String for i in range(self.width + _SPARE)}
        try:
            frame = pl.read_csv(
                self.data,
                has_header=False,
                schema=schema,
                columns=indexes,
                separator=self.dialect.separator,
                decimal_comma=mark == ",",
                null_values=sorted(blanks) or None,
                truncate_ragged_lines=True,
                missing_columns="insert",
                extra_columns="ignore",
            )
        # Polars panics at a lone quote that ends the data in a column of numbers.
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None
        return frame if frame.height == self.count else None

    def _learn(self, frame: pl.DataFrame, native: set[int], mark: DecimalMark | None) -> None:
        if mark is None:
            return
        for index in native:
            column = frame[str(index)]
            dotted = column.str.replace(",", ".", literal=True) if mark == "," else column
            odd = column.filter(dotted.cast(pl.Float64, strict=False).is_null()).drop_nulls()
            blanks = [cell for cell in odd.unique().head(20) if cell.strip().lower() in BLANKS]
            self.dialect.blanks.update(blanks)
            if len(odd) > 2 and (~odd.is_in(blanks)).sum() > 2:
                self.dialect.untidy_columns.add(index)

    def _gather(self, frame: pl.DataFrame) -> Cells:
        cells = Cells(np.arange(self.first_line, self.first_line + self.count, dtype=np.int64))
        for column in frame.get_columns():
            (cells.text if column.dtype == pl.String else cells.numbers)[int(column.name)] = column
        return cells

    def _split_slowly(self, indexes: list[int]) -> Cells:
        rows = list(split_rows(self.data.decode(), self.dialect.separator, self.first_line))
        text = {
            index: pl.Series(
                [row.cells[index] if index < len(row.cells) else None for row in rows],
                dtype=pl.String,
            )
            for index in indexes
        }
        return Cells(
            np.array([row.line for row in rows], np.int64),
            text,
            short=np.array([len(row.cells) < self.width for row in rows], np.bool_),
        )

    def _check_row_ends(self, cells: Cells, spare: list[pl.Series]) -> None:
        overflow = np.zeros(len(cells.lines), np.bool_)
        for column in spare:
            if column.null_count() < len(column):
                overflow |= (column.str.strip_chars() != "").fill_null(False).to_numpy()
        if overflow.any():
            cells.faults[TOO_MANY_FIELDS] = overflow
        if cells.short is None:
            cells.short = self._short_lines()
        if cells.short is not None and cells.short[-1] and not self.data.endswith(b"\n"):
            cells.faults[CUT_SHORT] = cells.lines == cells.lines[-1]

    def _short_lines(self) -> NDArray[np.bool_] | None:
        separator = ord(self.dialect.separator)
        if _count(self.data, separator) == self.count * (self.width - 1):
            return None
        raw = np.frombuffer(self.data, np.uint8)
        starts = np.flatnonzero(raw[:-1] == _LINE_FEED) + 1
        separators = np.add.reduceat(raw == separator, np.r_[0, starts], dtype=np.int32)
        return np.asarray(separators < self.width - 1)
