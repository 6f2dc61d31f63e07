"""CSV and its kin, parsed by Polars a block at a time."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden.tables import limits
from sunwarden.tables.cells import BLANKS, Kind, kind_of
from sunwarden.tables.containers import Content
from sunwarden.tables.encodings import Decoder
from sunwarden.tables.grid import Block, Cells, Row, take_sample
from sunwarden.tables.options import DecimalMark, TableOptions

_DECLARED = re.compile(r'"?sep=([ -~\t])"?[,;\t ]*\n', re.IGNORECASE)
_LINES = 200
_LINE_CHARACTERS = 300


TOO_MANY_FIELDS = "more fields than the header"
CUT_SHORT = "the file ends in the middle of the row"

_LINE_FEED = ord("\n")
# Columns read beyond the header's last, to catch rows that overflow it.
_SPARE = 3
_JSON = re.compile(r'\s*(?:\{\s*"|\[\s*\{)')
# A spreadsheet program that expects another separator takes each line for one cell, and quotes it.
_QUOTED_LINE = re.compile(rb'^"((?:[^"\n]|"")*+)"[,;]*$', re.MULTILINE)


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
class _Dialect:
    """Includes what earlier blocks taught, so that later ones are parsed at the first attempt."""

    separator: str
    polars_can_split: bool
    blanks: set[str] = field(default_factory=set)
    untidy_columns: set[int] = field(default_factory=set)


class DelimitedGrid:
    """The rows of delimited text."""

    def __init__(self, content: Content, options: TableOptions) -> None:
        self._decoder = Decoder(content, options.encoding)
        head = b""
        for piece, _ in self._decoder.pieces(limits.MEGABYTE):
            head += piece
            if len(head) > limits.LINE_BYTES or head.count(b"\n") > 100:
                break
        self._lines_are_quoted = _lines_are_quoted(head)
        text = self._unquoted(head).decode()
        if _JSON.match(text):
            raise InputError(f"{content.name} holds JSON, not a table. Export it as CSV.")
        self.separator = options.separator or find_separator(text)
        self.sample = take_sample(split_rows(text, self.separator, 1))
        spaced = self.separator == " " or f'{self.separator} "' in text
        self._dialect = _Dialect(self.separator, polars_can_split=not spaced)

    @property
    def description(self) -> dict[str, str]:
        return {"format": "text", "encoding": self._decoder.encoding, "separator": self.separator}

    @property
    def warnings(self) -> list[str]:
        guess = (
            f"The file is not UTF-8 and was read as {self._decoder.encoding}. "
            "If names look wrong, set `encoding`."
        )
        return [guess] if self._decoder.guessed else []

    def _unquoted(self, lines: bytes) -> bytes:
        if not self._lines_are_quoted:
            return lines
        return _QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), lines)

    def all_rows(self) -> Iterator[Row]:
        line = 1
        for piece, _ in self._decoder.pieces(limits.BLOCK_BYTES):
            yield from split_rows(self._unquoted(piece).decode(), self.separator, line)
            line += piece.count(b"\n")

    def blocks(self, first_line: int, width: int) -> Iterator[Block]:
        line, held = 1, b""
        for written, progress in self._decoder.pieces(limits.BLOCK_BYTES):
            piece, start = self._unquoted(written), 0
            while line < first_line and start < len(piece):
                start = piece.find(b"\n", start) + 1 or len(piece)
                line += 1
            data = held + piece[start:]
            cut = _end_of_whole_rows(data)
            held = data[cut:]
            for part, count in _bounded(data[:cut], width):
                yield _TextBlock(part, line, count, width, progress, self._dialect)
                line += count
        for part, count in _bounded(held, width):
            yield _TextBlock(part, line, count, width, 1.0, self._dialect)
            line += count


def _lines_are_quoted(head: bytes) -> bool:
    lines = [line for line in head.split(b"\n", 50)[:50] if line.strip()]
    quoted = [match[1] for line in lines if (match := _QUOTED_LINE.fullmatch(line))]
    # A lone column of quoted numbers, such as "1,5", is no such file.
    return sum(bool(re.search(rb"\d[-/.:]\d.*[,;\t]", line)) for line in quoted) * 2 >= len(lines)


def _count(data: bytes, character: int) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == character))


def _end_of_whole_rows(data: bytes) -> int:
    """Stops before a quoted cell that goes on in the next piece."""
    if b'"' not in data or _count(data, ord('"')) % 2 == 0:
        return len(data)
    end = len(data)
    for _ in range(50):
        start = data.rfind(b"\n", 0, max(end - 1, 0)) + 1
        if data.count(b'"', start, end) % 2:
            return start
        end = start
    return len(data)


def _bounded(data: bytes, width: int) -> Iterator[tuple[bytes, int]]:
    """Parts with their line counts. Short lines under a wide header would otherwise fill memory."""
    if not data:
        return
    count = _count(data, _LINE_FEED) + (not data.endswith(b"\n"))
    if count * width > limits.BLOCK_CELLS:
        middle = data.find(b"\n", len(data) // 2, -1) + 1 or data.rfind(b"\n", 0, -1) + 1
        if cut := _end_of_whole_rows(data[:middle]):
            yield from _bounded(data[:cut], width)
            yield from _bounded(data[cut:], width)
            return
    yield data, count


@dataclass
class _TextBlock:
    data: bytes
    first_line: int
    count: int
    width: int
    progress: float
    dialect: _Dialect

    def cells(self, text: Sequence[int], numbers: Sequence[int], mark: DecimalMark | None) -> Cells:
        # Looking at the ends of rows is only worth its time when values are read.
        thorough = bool(numbers) or len(text) == self.width
        spare = range(self.width, self.width + _SPARE * thorough)
        indexes = sorted({*text, *numbers, *spare})
        native = set(numbers) - set(text) - self.dialect.untidy_columns
        if native and mark == "," and self._may_group_by_dots():
            native = set()
        frame = self._parse(indexes, native, mark)
        if frame is None and native and (frame := self._parse(indexes, set(), mark)) is not None:
            self._learn(frame, native, mark)
        cells = self._split_slowly(indexes) if frame is None else self._gather(frame)
        if thorough:
            self._check_row_ends(cells, [cells.text.pop(index) for index in spare])
        return cells

    def _may_group_by_dots(self) -> bool:
        """Polars takes 1.234 for a fraction even when told that commas mark decimals."""
        if b"." not in self.data:
            return False
        return pl.Series([self.data]).cast(pl.String).str.contains(r"\.[0-9]{3}(?:[^0-9]|$)").any()

    def _parse(
        self, indexes: list[int], native: set[int], mark: DecimalMark | None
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
                null_values=sorted(self.dialect.blanks) if native and self.dialect.blanks else None,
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
