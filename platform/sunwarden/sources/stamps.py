"""Reads whole columns of stamps. Each distinct date and time of day is read only once."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sunwarden.sources.mapping import DateOrder
from sunwarden.sources.stamp_text import ABSENT, SERIAL_OF_EPOCH, Stamp, read_stamp
from sunwarden.sources.zones import DAY, EPOCH
from sunwarden.tables.columns import Column
from sunwarden.tables.distinct import factorize

ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_SECONDS, _OFFSET, _SUMMER = 3, 4, 5
_NO_STAMP = np.array(Stamp(), np.int64)[:, None]

# The sizes of number that are a date in this century or the last, and the seconds in one.
_SERIAL = float(DAY)
_TICKS = ((2.5e4, 8e4, _SERIAL), *((5e8 * n, 4e9 * n, 1 / n) for n in (1, 1e3, 1e6, 1e9)))
_INTERVAL_END = r"(:[0-9]{2})( *[-–~] *(?:[-./0-9]{8,10}[ T])?[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?) *$"
_ISO_FORMATS = {
    (19, " "): "%Y-%m-%d %H:%M:%S",
    (19, "T"): "%Y-%m-%dT%H:%M:%S",
    (16, " "): "%Y-%m-%d %H:%M",
    (26, " "): "%Y-%m-%d %H:%M:%S.000000",
}


@dataclass(frozen=True)
class Stamps:
    """`parts` has the fields of `Stamp` down and the distinct stamps across; `codes` has, for each
    row of the file, the place of its stamp."""

    parts: NDArray[np.int64]
    codes: NDArray[np.intp]

    def clock(self, order: DateOrder) -> NDArray[np.int64]:
        """Seconds since 1970 on the clock that wrote them, or ABSENT."""
        days = self.parts[ORDERS.index(order)]
        return np.where(days == ABSENT, ABSENT, days * DAY + np.maximum(self.seconds, 0))

    @property
    def seconds(self) -> NDArray[np.int64]:
        return np.asarray(self.parts[_SECONDS])

    @property
    def offset(self) -> NDArray[np.int64]:
        return np.asarray(self.parts[_OFFSET])

    @property
    def summer(self) -> NDArray[np.bool_]:
        return np.asarray(self.parts[_SUMMER] > 0)

    @property
    def order_matters(self) -> bool:
        return bool((self.parts[:2] != self.parts[1:3]).any())


def tick_of(column: Column) -> float | None:
    """For a column of spreadsheet serials or epoch times, the seconds in one of its units."""
    numbers = _as_numbers(pl.Series(column.sample, dtype=pl.String)).drop_nulls().drop_nans()
    if len(numbers) * 2 < sum(map(bool, column.sample)) or not len(numbers):
        return None
    typical = numbers.quantile(0.9) or 0.0
    return next((tick for low, high, tick in _TICKS if low <= typical <= high), None)


class StampReader:
    """For one column; a date and a time of day; or year, month, day, hour, minute and second."""

    def __init__(self, columns: Sequence[Column], date: dt.date | None = None) -> None:
        self.columns = list(columns)
        self._date = date
        self._has_intervals = _has_intervals(columns[-1])
        self._tick = tick_of(columns[0])
        self._time_unit = _time_unit(columns[1]) if len(columns) == 2 else None

    def read(self, text: dict[int, pl.Series]) -> Stamps:
        cells = [text[column.index] for column in self.columns]
        if self._has_intervals:
            cells[-1] = cells[-1].str.replace(_INTERVAL_END, "${1}")
        distinct, codes = factorize(cells[0] if len(cells) < 3 else _joined(cells))
        parts = _counted(distinct, self._tick) if self._tick else _written(distinct)
        if len(cells) == 2:
            times, time_codes = factorize(cells[1])
            pairs, codes = np.unique(codes * len(times) + time_codes, return_inverse=True)
            parts = parts[:, pairs // len(times)]
            parts[_SECONDS:] = self._times_of_day(times)[_SECONDS:, pairs % len(times)]
            parts[:_SECONDS, parts[_SECONDS] == ABSENT] = ABSENT
        if self._date:
            undated = (parts[:_SECONDS] == ABSENT).all(axis=0) & (parts[_SECONDS] != ABSENT)
            parts[:_SECONDS, undated] = (self._date - EPOCH.date()).days
        return Stamps(parts, codes)

    def sample(self) -> Stamps:
        return self.read({c.index: pl.Series(c.sample, dtype=pl.String) for c in self.columns})

    def _times_of_day(self, cells: pl.Series) -> NDArray[np.int64]:
        parts = _each(cells)
        if self._time_unit:
            numbers = _as_numbers(cells).to_numpy()
            if self._time_unit == "hhmm":
                numbers = np.where(numbers % 100 < 60, numbers // 100 + numbers % 100 / 60, np.nan)
            seconds = np.rint(numbers * (DAY if self._time_unit == "days" else 3600))
            valid = (seconds >= 0) & (seconds <= DAY)
            parts[_SECONDS, valid] = seconds[valid]
        return parts


def _has_intervals(column: Column) -> bool:
    """In `10:00-11:00` the end changes from row to row, where an offset would not."""
    ends = pl.Series(column.sample, dtype=pl.String).str.extract(_INTERVAL_END, 2).drop_nulls()
    return ends.n_unique() > 2 or ends.str.contains("[-–~] ").any()


def _time_unit(column: Column) -> str | None:
    """How a time of day is written as a bare number."""
    cells = pl.Series(column.sample, dtype=pl.String)
    numbers = _as_numbers(cells).drop_nulls().drop_nans().to_numpy()
    if not len(numbers):
        return None
    if (numbers != np.floor(numbers)).any():
        return "days" if numbers.max() <= 1 else "hours" if numbers.max() <= 24 else None
    return "hhmm" if numbers.max() > 24 or cells.str.contains(r"^\d{4}$").any() else "hours"


def _as_numbers(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)


def _joined(cells: list[pl.Series]) -> pl.Series:
    parts = [pl.lit(part).str.strip_chars().str.zfill(2) for part in cells]
    if len(parts) == 4:
        parts.append(pl.lit("00"))
    form = "{}-{}-{} {}:{}:{}"[: 3 * len(parts) - 1]
    return pl.select(pl.format(form, *parts)).to_series()


def _from_seconds(total: NDArray[np.int64]) -> NDArray[np.int64]:
    parts = np.repeat(_NO_STAMP, len(total), axis=1)
    parts[:_SECONDS], parts[_SECONDS] = np.divmod(total, DAY)
    return parts


def _counted(cells: pl.Series, tick: float) -> NDArray[np.int64]:
    numbers = _as_numbers(cells).to_numpy()
    valid = np.abs(numbers) < 1e11 / tick
    counted = np.where(valid, numbers, 0.0)
    if tick == _SERIAL:
        parts = _from_seconds(np.rint((counted - SERIAL_OF_EPOCH) * DAY).astype(np.int64))
        parts[_SECONDS, counted == np.floor(counted)] = ABSENT
    else:
        parts = _from_seconds(np.rint(counted * tick).astype(np.int64))
        parts[_OFFSET] = 0
    parts[:, ~valid] = _each(cells.filter(~valid))
    return parts


def _written(cells: pl.Series) -> NDArray[np.int64]:
    middle = cells[len(cells) // 2] if len(cells) else ""
    form = _ISO_FORMATS.get((len(middle), middle[10:11]))
    if not form or middle[4] != "-":
        return _in_halves(cells)
    moments = cells.str.to_datetime(form, time_unit="ms", strict=False, cache=False)
    parts = _from_seconds(moments.to_physical().fill_null(0).to_numpy() // 1000)
    other = (moments.is_null() | (cells.str.len_bytes() != len(middle))).to_numpy()
    if other.any():
        parts[:, other] = _in_halves(cells.filter(other))
    return parts


def _in_halves(cells: pl.Series) -> NDArray[np.int64]:
    """A year of stamps has few distinct dates, and few distinct times of day."""
    halves = cells.str.extract_groups(r"^(.{6,}?)[ T_]([0-9]{1,2}:[0-9].*)$").struct.unnest()
    (dates, date_codes), (times, time_codes) = map(factorize, halves.get_columns())
    parts, time_parts = _each(dates)[:, date_codes], _each(times)[:, time_codes]
    parts[_SECONDS:] = time_parts[_SECONDS:]
    whole = (parts[:_SECONDS] == ABSENT).all(axis=0) | (parts[_SECONDS] == ABSENT)
    parts[:, whole] = _each(cells.filter(whole))
    return parts


def _each(cells: pl.Series) -> NDArray[np.int64]:
    stamps = [read_stamp(cell) for cell in cells]
    return np.array(stamps, np.int64).reshape(-1, len(_NO_STAMP)).T
