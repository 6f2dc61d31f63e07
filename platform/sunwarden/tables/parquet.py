"""Parquet, a slice at a time. Its column names count as row 1."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from sunwarden.errors import InputError
from sunwarden.tables import limits
from sunwarden.tables.containers import Content
from sunwarden.tables.grid import MIN_SAMPLE_ROWS, Block, Cells, Row
from sunwarden.tables.options import DecimalMark

_BLOCK_ROWS = 500_000


class ParquetGrid:
    def __init__(self, content: Content) -> None:
        self._name = content.name
        source = content.whole().getvalue() if content.packed else content.path
        self._scan = pl.scan_parquet(source, glob=False, hive_partitioning=False)
        self._height: int = self.collect(self._scan.select(pl.len())).item()
        self.sample = list(self._rows(MIN_SAMPLE_ROWS))
        self.description = {"format": "parquet"}
        self.warnings: list[str] = []

    def blocks(self, first_line: int, width: int) -> Iterator[Block]:
        size = min(max(limits.BLOCK_CELLS // width, 1), _BLOCK_ROWS)
        for start in range(first_line - 2, self._height, size):
            progress = min((start + size) / self._height, 1.0)
            yield _ParquetBlock(self, self._scan.slice(start, size), start + 2, progress)

    def all_rows(self) -> Iterator[Row]:
        return self._rows(min(self._height, limits.SHEET_CELLS // len(self.sample[0].cells)))

    def _rows(self, count: int) -> Iterator[Row]:
        head = self.collect(self._scan.head(count))
        yield Row(1, head.columns)
        columns = [_text(column).fill_null("").to_list() for column in head.get_columns()]
        for line, cells in enumerate(zip(*columns, strict=True), 2):
            yield Row(line, list(cells))

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        try:
            return query.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            reason = str(error).partition("\n")[0]
            raise InputError(f"{self._name} is damaged or cut short ({reason}).") from None


def _text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        return pl.Series([None] * len(column), dtype=pl.String)
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


@dataclass
class _ParquetBlock:
    grid: ParquetGrid
    rows: pl.LazyFrame
    first_line: int
    progress: float

    def cells(self, text: Sequence[int], numbers: Sequence[int], mark: DecimalMark | None) -> Cells:
        indexes = sorted({*text, *numbers})
        frame = self.grid.collect(self.rows.select(pl.nth(indexes)))
        cells = Cells(np.arange(self.first_line, self.first_line + frame.height, dtype=np.int64))
        for index, column in zip(indexes, frame.get_columns(), strict=True):
            if column.dtype.is_numeric():
                cells.numbers[index] = column.cast(pl.Float64)
            if index in text or index not in cells.numbers:
                cells.text[index] = _text(column)
        return cells
