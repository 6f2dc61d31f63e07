"""What text, workbooks and Parquet have in common: rows of cells, a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sunwarden.tables.options import DecimalMark

SAMPLE_ROWS = 400
SAMPLE_CELLS = 30_000
MIN_SAMPLE_ROWS = 40


class Row(NamedTuple):
    """A row's cells as text. `line` counts from 1, as an editor or a spreadsheet shows it."""

    line: int
    cells: list[str]


@dataclass
class Cells:
    """Some columns of a block, by index.

    A column asked for as numbers is in `numbers` where the format could give them, and in `text`
    where they have yet to be read; it may be in both. `faults` holds rows that are not to be
    trusted, and `short` those that ended before their last column. A format that has read every
    column of numbers gives `all_numbers` instead: a row for each, in order, finite or NaN.
    """

    lines: NDArray[np.int64]
    text: dict[int, pl.Series] = field(default_factory=dict)
    numbers: dict[int, pl.Series] = field(default_factory=dict)
    faults: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    short: NDArray[np.bool_] | None = None
    all_numbers: NDArray[np.float64] | None = None


class Block(Protocol):
    """Consecutive rows that have not been parsed yet."""

    @property
    def progress(self) -> float: ...

    def cells(
        self, text: Sequence[int], numbers: Sequence[int], mark: DecimalMark | None
    ) -> Cells: ...


class Grid(Protocol):
    """A file's rows in any format, before the header is known."""

    @property
    def sample(self) -> list[Row]:
        """The first rows, from which the header is found."""

    @property
    def description(self) -> dict[str, str]: ...

    @property
    def warnings(self) -> list[str]: ...

    def blocks(self, first_line: int, width: int) -> Iterator[Block]: ...

    def all_rows(self) -> Iterator[Row]:
        """As text, whatever their widths. For small files that are no single table."""


def take_sample(rows: Iterator[Row]) -> list[Row]:
    """Return the first rows that are not empty, fewer of them if they are wide."""
    sample: list[Row] = []
    cells = 0
    for row in rows:
        if not any(row.cells):
            continue
        sample.append(row)
        cells += len(row.cells)
        if len(sample) >= (MIN_SAMPLE_ROWS if cells > SAMPLE_CELLS else SAMPLE_ROWS):
            break
    return sample
