"""XLSX, XLS, XLSB and ODS, through calamine."""

import datetime as dt
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from sunwarden.errors import InputError
from sunwarden.tables import limits
from sunwarden.tables.cells import Kind, kind_of, normalize
from sunwarden.tables.containers import Content, check_unpacked
from sunwarden.tables.grid import Block, Cells, Row, take_sample
from sunwarden.tables.options import DecimalMark, TableOptions

_DIMENSION = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_NUMBERS = (float, int)
# Cells are Python objects here, ten times the size of parsed ones.
_BLOCK_CELLS = limits.BLOCK_CELLS // 10


class WorkbookGrid:
    def __init__(self, content: Content, options: TableOptions) -> None:
        self._name = content.name
        self.warnings: list[str] = []
        with _opened(content) as book:
            self._sheet = self._choose(book, options.sheet)
        self.sample = take_sample(self.all_rows())
        # Rows begin at the first column that holds anything.
        self.first_column = (self._sheet.start or (0, 0))[1]
        self.description = {"format": "workbook", "sheet": self._sheet.name}

    def all_rows(self) -> Iterator[Row]:
        return _rows(self._sheet)

    def blocks(self, first_line: int, width: int) -> Iterator[Block]:
        rows = islice(self._sheet.iter_rows(), first_line - 1, None)
        line, last = first_line, self._sheet.total_height + 1
        while part := list(islice(rows, max(_BLOCK_CELLS // max(self._sheet.width, 1), 1))):
            yield _SheetBlock(part, line, min((line + len(part)) / last, 1.0))
            line += len(part)

    def _choose(self, book: CalamineWorkbook, sheet: str | None) -> CalamineSheet:
        if sheet is not None:
            for name in book.sheet_names:
                if normalize(name) == normalize(sheet):
                    return book.get_sheet_by_name(name)
            raise InputError(
                f"{self._name} has no sheet {sheet!r}. Set `sheet` to one of: "
                f"{', '.join(book.sheet_names)}.",
                field="sheet",
            )
        shown = _visible(book)
        if len(shown) == 1:
            return book.get_sheet_by_name(shown[0])
        weights = {name: _weight(book.get_sheet_by_name(name)) for name in shown}
        if not weights:
            raise InputError(f"{self._name} has no visible sheet. Name one with `sheet`.")
        best = max(weights, key=weights.__getitem__)
        tables = [name for name, weight in weights.items() if weight[0] * 4 > weights[best][0]]
        if len(tables) > 1:
            raise InputError(
                f"{self._name} has tables on several sheets: {', '.join(tables)}. "
                "Choose one with `sheet`.",
                field="sheet",
            )
        if others := [name for name in shown if name != best and weights[name][0] > 10]:
            self.warnings.append(
                f"Only the sheet {best!r} was read, not {', '.join(others)}. Set `sheet` to choose."
            )
        return book.get_sheet_by_name(best)


def visible_sheets(content: Content) -> list[str]:
    """List the names of a workbook's sheets, but for the hidden ones."""
    with _opened(content) as book:
        return _visible(book)


def _visible(book: CalamineWorkbook) -> list[str]:
    return [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]


@contextmanager
def _opened(content: Content) -> Iterator[CalamineWorkbook]:
    data = content.whole()
    try:
        _check_size(content.name, data)
        data.seek(0)
        yield CalamineWorkbook.from_filelike(data)
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError) as error:
        raise InputError(
            f"{content.name} cannot be opened as a workbook ({error}). If it has a password, "
            "save it without; else export it again."
        ) from None


def _check_size(name: str, data: io.BytesIO) -> None:
    """Before calamine, which holds a sheet's whole rectangle in memory."""
    if data.read(2) != b"PK":
        return
    with zipfile.ZipFile(data) as zipped:
        unpacked = sum(entry.file_size for entry in zipped.infolist())
        check_unpacked(name, data.getbuffer().nbytes, unpacked)
        cells = max(map(_declared_cells, _sheet_heads(zipped)), default=0)
    if cells > limits.SHEET_CELLS or unpacked > 2 * limits.IN_MEMORY_BYTES:
        raise InputError(
            f"{name} is over the limit for a workbook, {limits.SHEET_CELLS:,} cells a "
            f"sheet and {limits.size_text(2 * limits.IN_MEMORY_BYTES)} unpacked. "
            "Save it as CSV."
        )


def _sheet_heads(zipped: zipfile.ZipFile) -> Iterator[bytes]:
    for name in zipped.namelist():
        if name.startswith("xl/worksheets/"):
            with zipped.open(name) as part:
                yield part.read(4096)


def _declared_cells(head: bytes) -> int:
    dimension = _DIMENSION.search(head)
    if not dimension:
        return 0
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(dimension[1][::-1]))
    return int(columns) * int(dimension[2])


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    for line, cells in enumerate(sheet.iter_rows() if sheet.height else (), 1):
        yield Row(line, [_text(cell) for cell in cells])


def _weight(sheet: CalamineSheet) -> tuple[int, int]:
    """How many numbers and dates its first rows hold, and how many cells of any kind."""
    kinds = [kind_of(cell) for row in take_sample(_rows(sheet)) for cell in row.cells if cell]
    return kinds.count(Kind.NUMBER) + kinds.count(Kind.TIME), len(kinds)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


@dataclass
class _SheetBlock:
    rows: Sequence[Sequence[object]]
    first_line: int
    progress: float

    def cells(self, text: Sequence[int], numbers: Sequence[int], mark: DecimalMark | None) -> Cells:
        cells = Cells(np.arange(self.first_line, self.first_line + len(self.rows), dtype=np.int64))
        for index in numbers:
            column = [row[index] for row in self.rows]
            native = [cell if type(cell) in _NUMBERS else None for cell in column]
            cells.numbers[index] = pl.Series(native, dtype=pl.Float64)
            if cells.numbers[index].has_nulls():
                typed = [None if type(cell) in _NUMBERS else _text(cell) for cell in column]
                cells.text[index] = pl.Series(typed, dtype=pl.String)
        for index in text:
            cells.text[index] = pl.Series([_text(row[index]) for row in self.rows], dtype=pl.String)
        return cells
