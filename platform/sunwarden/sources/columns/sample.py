"""Reads the start of a file, for what the names of its columns leave open."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden.sources.columns.sentinels import find_sentinels
from sunwarden.sources.columns.series import Series
from sunwarden.sources.columns.status_words import UNKNOWN_WORDING, codes_of
from sunwarden.sources.columns.sums import added_up
from sunwarden.sources.report import Report
from sunwarden.sources.rows.layout import FileLayout
from sunwarden.sources.rows.timed_rows import TimedRows, timed_rows
from sunwarden.sources.timestamps.timestamp_scan import TimestampScan
from sunwarden.tables.cells import BLANKS, Kind, plain
from sunwarden.tables.columns import Column
from sunwarden.tables.distinct import factorize
from sunwarden.tables.table import Table


class Sample:
    """The readings in a file's first block. It is read only when they are asked for."""

    def __init__(
        self, table: Table, layout: FileLayout, scan: TimestampScan, *, daily: bool, is_local: bool
    ) -> None:
        self._table, self._layout, self._scan = table, layout, scan
        self.is_daily, self._is_local = daily, is_local
        self.step = scan.gaps.step
        numeric = [c for c in table.columns if c.kind != Kind.TIME and c not in layout.text]
        self._places = {column: place for place, column in enumerate(numeric)}

    def of_column(self, column: Column, *, as_status: bool = False) -> Series:
        """Only a status may have its words read: in a column of power, `Offline` is a gap."""
        return self._series(column, self._order, as_status)

    def of_sum(self, columns: list[Column]) -> Series:
        first, *_ = parts = [self.of_column(column) for column in columns]
        values = np.array([part.values for part in parts])
        # Of tariffs that take turns, the idle one may be blank.
        take_turns = (np.count_nonzero(~np.isnan(values), axis=0) <= 1).all()
        return replace(first, values=added_up(values, first.device, blank_is_zero=bool(take_turns)))

    def has_only_words(self, column: Column) -> bool:
        has_words = bool(self._rows and column.index in self._rows.batch.unreadable)
        return has_words and not self.of_column(column).readings.size

    def is_legible(self, column: Column) -> bool:
        """Tell whether reading the column would not fail, as numbers in an unknown form do."""
        if not (self._rows and column in self._places):
            return False
        unreadable = self._rows.batch.unreadable.get(column.index)
        return not unreadable or unreadable[1].str.contains(r"\d").sum() <= 2

    def of_parameter(self, name: str, *, as_status: bool = False) -> Series:
        places, codes = self._parameters
        rows = self._order[codes[self._order] == places[name]]
        return self._series(self._layout.value, rows, as_status)

    @cached_property
    def parameters(self) -> dict[str, str | None]:
        """With a row per value, the parameters and the unit of each one's first row."""
        places, codes = self._parameters
        if not (self._rows and self._layout.unit):
            return dict.fromkeys(places)
        firsts = np.unique(codes, return_index=True)[1]
        cells = self._rows.batch.text[self._layout.unit.index].gather(firsts).fill_null("")
        return {name: stated_unit(cells[place]) for name, place in places.items()}

    @cached_property
    def _rows(self) -> TimedRows | None:
        # A fault is reported when the file is read, if it is in a column that is wanted.
        with suppress(InputError):
            for rows in timed_rows(
                self._table, self._layout, self._scan, [*self._places], Report()
            ):
                return rows
        return None

    @cached_property
    def _parameters(self) -> tuple[dict[str, int], NDArray[np.intp]]:
        if not (self._rows and self._layout.parameter):
            return {}, np.zeros(0, np.intp)
        names, codes = factorize(self._rows.batch.text[self._layout.parameter.index])
        return {plain(name): place for place, name in enumerate(names)}, codes

    @cached_property
    def _keys(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        """Each row's time and device."""
        if not (rows := self._rows):
            return np.zeros(0, np.int64), np.zeros(0, np.intp)
        clock, column = rows.clock[rows.stamps.codes], self._layout.device
        alone = np.zeros(len(clock), np.intp)
        return clock, factorize(rows.batch.text[column.index])[1] if column else alone

    @cached_property
    def _order(self) -> NDArray[np.intp]:
        order = np.lexsort(self._keys)
        return order[self._rows.kept[order]] if self._rows else order

    def _series(self, column: Column | None, rows: NDArray[np.intp], as_status: bool) -> Series:
        values = np.full(len(rows), np.nan)
        if self._rows and column and column in self._places:
            cells = self._rows.batch.numbers[self._places[column]]
            if as_status and (unreadable := self._rows.batch.unreadable.get(column.index)):
                cells, codes = cells.copy(), codes_of(unreadable.cells)
                cells[unreadable.rows] = np.where(codes == UNKNOWN_WORDING, np.nan, codes)
            values = cells[rows]
        if (is_sentinel := find_sentinels(values)) is not None:
            values[is_sentinel] = np.nan
        clock, device = self._keys
        return Series(clock[rows], device[rows], values, self._is_local, self.is_daily)


def stated_unit(cell: str) -> str | None:
    """The unit in a cell of a column of units."""
    return None if plain(cell).lower() in BLANKS else plain(cell).strip("[]()")
