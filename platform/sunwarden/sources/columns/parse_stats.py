"""Keeps count of the cells that should hold a number and do not."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from sunwarden.errors import InputError
from sunwarden.sources.report import Report
from sunwarden.sources.rows.timed_rows import TimedRows
from sunwarden.tables.columns import Column
from sunwarden_kernels.arrays import count_by_row

_COLUMNS_LISTED = 10


class ParseStats:
    """Counts each column's numbers and unreadable cells."""

    def __init__(self, file: str, columns: Sequence[Column]) -> None:
        self._file = file
        self._columns = columns
        self.numbers = np.zeros(len(columns), np.int64)
        self._unreadable = Counter[int]()
        self._with_digits = Counter[int]()
        self._examples: dict[int, str] = {}

    def add(self, rows: TimedRows) -> None:
        missing = np.isnan(rows.batch.numbers)
        if not rows.kept.all():
            missing |= ~rows.kept
        self.numbers += missing.shape[1] - count_by_row(missing)
        for index, (places, cells) in rows.batch.unreadable.items():
            if (kept := rows.kept[places]).any():
                cells = cells.filter(kept)
                self._unreadable[index] += len(cells)
                self._with_digits[index] += int(cells.str.contains(r"\d").sum())
                line = rows.batch.lines[places[kept][0]]
                self._examples.setdefault(index, f"{cells[0].strip()[:40]!r} on row {line}")

    def check(self, but: Sequence[Column] = ()) -> None:
        """Refuse a column in which many cells have digits but cannot be read.

        A stray word is a gap. A column of numbers in an unknown form is a mistake. `but` are
        columns that the file can do without.
        """
        for column, numbers in zip(self._columns, self.numbers.tolist(), strict=True):
            if self._with_digits[column.index] > max(numbers / 4, 2) and column not in but:
                raise InputError(
                    f"{self._file}, column {column.name!r}: many cells are not numbers, such as "
                    f"{self._examples[column.index]}. Set `decimal`, or correct the mapping.",
                    field="decimal",
                )

    def warn(self, report: Report, columns: Sequence[Column]) -> None:
        spoilt = [column for column in columns if self._unreadable[column.index]]
        report.unreadable_cells = sum(self._unreadable[column.index] for column in spoilt)
        for column in spoilt[:_COLUMNS_LISTED]:
            report.warn(
                f"{column.name!r} has cells that are not numbers and were left out: "
                f"{self._unreadable[column.index]:,}, starting with {self._examples[column.index]}."
            )
        if spoilt[_COLUMNS_LISTED:]:
            report.warn(f"{len(spoilt) - _COLUMNS_LISTED} more columns have such cells.")

    def empty(self, but: Sequence[Column] = ()) -> list[str]:
        counts = zip(self._columns, self.numbers, strict=True)
        return [column.name for column, count in counts if not count and column not in but]
