"""Fills in what is written once for many rows: merged cells, a day's date, a section's device."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from sunwarden.sources.columns import vocabulary
from sunwarden.tables.columns import Column
from sunwarden.tables.table import Table

Text = dict[int, pl.Series]

# Stands for the device that a section's heading names.
SECTION = Column(-1, "section", "section", (), None, "", ())

_CLOCK_ALONE = r"^\d{1,2}:\d\d"
_LEADING_DATE = r"^(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})"
# `Inverter: Roof` names Roof, and `#INV1 ESN:2101` names INV1.
_HEADING = (
    rf"(?i)^[#\[ ]*(?:(?:{vocabulary.INVERTER}|device)(?: name)? ?[:=] *(\S.*?)[\] ]*$"
    rf"|((?:{vocabulary.INVERTER})[ _-]?\d+(?:[.-]\d+)*)\b)"
)


@dataclass(frozen=True)
class FilledColumns:
    """The columns whose blanks are filled from the rows above.

    `merged` columns are blank where they repeat, in rows that have all of `required`.

    `dated_once` has the date in some cells and a time of day alone in the rest. `headings` are the
    columns in which later sections' headings fall, and `first_section` is the title's.
    """

    merged: tuple[Column, ...] = ()
    required: tuple[Column, ...] = ()
    dated_once: Column | None = None
    headings: tuple[Column, ...] = ()
    first_section: str | None = None

    def __bool__(self) -> bool:
        return bool(self.merged or self.dated_once or self.headings)


class ForwardFiller:
    """Fills the blanks of batch after batch. It is good for one pass over a file, in order."""

    def __init__(self, fills: FilledColumns) -> None:
        self._columns = fills
        self._last: dict[int, str | None] = {SECTION.index: fills.first_section}

    def fill(self, text: Text) -> None:
        fills = self._columns
        if fills.headings:
            text[SECTION.index] = self._down(SECTION, _section_names(text, fills.headings))
        for column in fills.merged:
            is_row = pl.all_horizontal(_tidy(text[c.index]).is_not_null() for c in fills.required)
            cells = _tidy(text[column.index])
            text[column.index] = _where(is_row, self._down(column, cells), cells)
        if column_of_both := fills.dated_once:
            cells = _tidy(text[column_of_both.index])
            dates = self._down(column_of_both, cells.str.extract(_LEADING_DATE))
            # A date that stands alone is the heading of its day.
            timed = _where(pl.lit(cells != dates), cells, None)
            is_alone = pl.lit(cells.str.contains(_CLOCK_ALONE))
            text[column_of_both.index] = _where(is_alone, dates + " " + cells, timed)

    def _down(self, column: Column, cells: pl.Series) -> pl.Series:
        before = pl.Series([self._last.get(column.index)], dtype=pl.String)
        filled = pl.concat([before, cells]).forward_fill()
        self._last[column.index] = filled[-1]
        return filled[1:]


def find_filled_columns(time: Sequence[Column], keys: Sequence[Column]) -> FilledColumns:
    """Find the columns that are written once for many rows.

    `keys` are the columns that, with the time, tell one row from another.
    """
    columns = [*time, *keys]
    merged = tuple(filter(_is_merged, columns))
    required = tuple(column for column in columns if column not in merged)
    if merged and required:
        fills = FilledColumns(merged, required)
        rows = [row for row in filled_sample(fills, columns) if all(row)]
        # Rows that would then repeat each other were blank for another reason.
        return fills if len(set(rows)) > len(rows) * 0.9 else FilledColumns()
    cells = [cell for cell in time[0].sample if cell]
    alone = sum(bool(re.match(_CLOCK_ALONE, cell)) for cell in cells)
    if len(time) == 1 and alone * 2 > len(cells) and re.match(_LEADING_DATE, cells[0]):
        return FilledColumns(dated_once=time[0])
    return FilledColumns()


def find_sections(table: Table, *, expected: bool) -> FilledColumns:
    """Find the headings that name each section's device.

    One heading is only a title, unless a device is `expected`.
    """
    headings = tuple(table.columns[:2])
    title = pl.Series([" ".join(row.cells) for row in table.title[-2:]], dtype=pl.String)
    if (first := _names_in(title).drop_nulls().last()) is None:
        return FilledColumns()
    later = (_section_names(batch.text, headings) for batch in table.batches(text=headings))
    if expected or any((names != first).any() for names in later):
        return FilledColumns(headings=headings, first_section=str(first))
    return FilledColumns()


def filled_sample(fills: FilledColumns, columns: Sequence[Column]) -> list[tuple[str | None, ...]]:
    """Return the first rows of these columns, with their blanks filled."""
    read = [column for column in (*columns, *fills.headings) if column is not SECTION]
    text = {column.index: pl.Series(column.sample, dtype=pl.String) for column in read}
    ForwardFiller(fills).fill(text)
    return list(zip(*(text[column.index].to_list() for column in columns), strict=True))


def _is_merged(column: Column) -> bool:
    filled = [cell for cell in column.sample if cell]
    return (
        any(column.sample[:1])
        and len(filled) * 2 <= len(column.sample) + 1
        and len(filled) + 2 <= len(column.sample)
        and all(a != b for a, b in pairwise(filled))
    )


def _section_names(text: Text, headings: Sequence[Column]) -> pl.Series:
    cells = [pl.lit(text[column.index]) for column in headings]
    return _names_in(pl.select(pl.concat_str(cells, separator=" ", ignore_nulls=True)).to_series())


def _names_in(lines: pl.Series) -> pl.Series:
    return pl.select(pl.coalesce(lines.str.extract(_HEADING, n) for n in (1, 2))).to_series()


def _tidy(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().replace("", None)


def _where(condition: pl.Expr, then: pl.Series, otherwise: pl.Series | None) -> pl.Series:
    return pl.select(pl.when(condition).then(then).otherwise(otherwise)).to_series()
