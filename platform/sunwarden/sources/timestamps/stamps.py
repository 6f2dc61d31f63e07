"""Reads whole columns of stamps. Each distinct date and time of day is read only once."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sunwarden.sources.columns import vocabulary
from sunwarden.sources.mapping import DateOrder
from sunwarden.sources.timestamps.stamp_text import ABSENT, SERIAL_OF_EPOCH, Stamp, read_stamp
from sunwarden.sources.timestamps.zones import EPOCH
from sunwarden.tables.cells import words
from sunwarden.tables.columns import Column
from sunwarden.tables.distinct import factorize
from sunwarden_kernels.glossary import DAY

ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_SECONDS, _OFFSET, _SUMMER = 3, 4, 5
_NO_STAMP = np.array(Stamp(), np.int64)[:, None]

# The sizes of number that are a date in this century or the last, and the seconds in one.
_SERIAL = float(DAY)
_TICKS = ((2.5e4, 8e4, _SERIAL), *((5e8 * n, 4e9 * n, 1 / n) for n in (1, 1e3, 1e6, 1e9)))
_INTERVAL_END = r"(:[0-9]{2})( *[-–~] *(?:[-./0-9]{8,10}[ T])?[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?) *$"
_SUFFIX = re.compile(r"[A-Za-z.]{1,4}|(?:UTC|GMT) ?[-+−][\d:]+|[-+−]\d\d?:\d\d|[-+]\d{4}")
# By the number of columns: how they are joined, and the digits of each but the first.
_DATE_FORMS = {2: ("{}-{}", 3), 3: ("{}-{}-{}", 2)}
_TIME_FORMS = {2: ("{}:{}", 2), 3: ("{}:{}:{}", 2)}
# What makes hhmmss of a time of day that is written as one number.
_PACKED = {"hhmmss": 1, "hhmm": 100, "hh.mm": 10_000}
_ISO_FORMATS = {
    (19, " "): "%Y-%m-%d %H:%M:%S",
    (19, "T"): "%Y-%m-%dT%H:%M:%S",
    (16, " "): "%Y-%m-%d %H:%M",
    (26, " "): "%Y-%m-%d %H:%M:%S.000000",
}


@dataclass(frozen=True)
class Stamps:
    """The stamps of a batch of rows.

    `parts` has the fields of `Stamp` down and the distinct stamps across; `codes` has, for each row
    of the file, the place of its stamp.
    """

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
    """Reads the stamps from a file's time columns.

    `columns` are the date, then any time of day, then any AM or PM and any offset.

    The date is one column; year, month and day; or year and day of the year. The time of day is one
    column, or hour, minute and second. `date` is for cells that have none. `swaps_dates` exchanges
    day and month in the dates that a spreadsheet program rewrote.
    """

    def __init__(self, columns: Sequence[Column], date: dt.date | None = None) -> None:
        self.columns = list(columns)
        self.date = date
        self.swaps_dates = False
        self._suffixes = [column for column in columns[1:] if is_suffix(column)]
        parts = [column for column in columns if column not in self._suffixes]
        count = _date_width(parts)
        self._dates, self._times = parts[:count], parts[count:]
        self._has_intervals = _has_intervals(parts[-1])
        self._tick = tick_of(columns[0]) if count == 1 else None
        self._time_unit = _time_unit(self._times[0]) if len(self._times) == 1 else None

    def read(self, text: dict[int, pl.Series]) -> Stamps:
        halves = [
            _joined([text[column.index] for column in half], form)
            for half, form in ((self._dates, _DATE_FORMS), (self._times, _TIME_FORMS))
            if half
        ]
        if len(self._dates) > 1:
            # With its century, the year cannot be taken for the day.
            halves[0] = halves[0].str.replace(r"^([7-9]\d-)", "19${1}")
            halves[0] = halves[0].str.replace(r"^(\d\d-)", "20${1}")
        if self._has_intervals:
            halves[-1] = halves[-1].str.replace(_INTERVAL_END, "${1}")
        for suffix in self._suffixes:
            halves[-1] = halves[-1] + " " + text[suffix.index].fill_null("")
        distinct, codes = factorize(halves[0])
        parts = _counted(distinct, self._tick) if self._tick else _written(distinct)
        if self._times:
            times, time_codes = factorize(halves[1])
            pairs, codes = np.unique(codes * len(times) + time_codes, return_inverse=True)
            parts = parts[:, pairs // len(times)]
            parts[_SECONDS:] = self._times_of_day(times)[_SECONDS:, pairs % len(times)]
            parts[:_SECONDS, parts[_SECONDS] == ABSENT] = ABSENT
        if self.swaps_dates:
            fixed = has_one_reading(parts)
            parts[:_SECONDS, fixed] = swapped(parts[0, fixed])
        if self.date:
            undated = (parts[:_SECONDS] == ABSENT).all(axis=0) & (parts[_SECONDS] != ABSENT)
            parts[:_SECONDS, undated] = (self.date - EPOCH.date()).days
        return Stamps(parts, codes)

    def sample(self) -> Stamps:
        return self.read({c.index: pl.Series(c.sample, dtype=pl.String) for c in self.columns})

    def _times_of_day(self, cells: pl.Series) -> NDArray[np.int64]:
        parts = _each(cells)
        if self._time_unit:
            numbers = _as_numbers(cells).to_numpy()
            if self._time_unit in _PACKED:
                hours, rest = np.divmod(np.rint(numbers * _PACKED[self._time_unit]), 10_000)
                minutes, rest = np.divmod(rest, 100)
                exact = hours + minutes / 60 + rest / 3600
                numbers = np.where((minutes < 60) & (rest < 60), exact, np.nan)
            seconds = np.rint(numbers * (DAY if self._time_unit == "days" else 3600))
            valid = (seconds >= 0) & (seconds <= DAY)
            parts[_SECONDS, valid] = seconds[valid]
        return parts


def has_one_reading(parts: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The stamps whose date is the same under every order, as that of 2024-06-12 is."""
    return np.asarray((parts[0] != ABSENT) & (parts[1:_SECONDS] == parts[0]).all(axis=0))


def swapped(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """Exchange day and month. The result is ABSENT for a day over 12."""
    dates = days.astype("datetime64[D]")
    months, years = dates.astype("datetime64[M]"), dates.astype("datetime64[Y]")
    day, month = (dates - months).astype(np.int64), (months - years).astype(np.int64)
    first = (years.astype("datetime64[M]") + day.astype("timedelta64[M]")).astype("datetime64[D]")
    return np.where(day < 12, first.astype(np.int64) + month, ABSENT)


def is_suffix(column: Column) -> bool:
    """Whether its cells qualify a time of day: AM and PM, or an offset."""
    cells = {cell for cell in column.sample if cell}
    return bool(cells) and all(
        _SUFFIX.fullmatch(cell) and read_stamp(f"10:00 {cell}").seconds != ABSENT for cell in cells
    )


def _date_width(parts: list[Column]) -> int:
    year = next((cell for cell in parts[0].sample if cell), "")
    if len(parts) == 1 or not re.fullmatch(r"\d\d(\d\d)?(\.0)?", year):
        return 1
    days = (*vocabulary.DAY_OF_YEAR, *vocabulary.DATE_PARTS[2])
    return 2 if len(parts) == 2 or words(parts[1].heading).replace(" ", "") in days else 3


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
        # As decimal hours, 10.15, 10.30 and 10.45 would leave the last part of each hour empty.
        minutes = np.round(numbers % 1 * 100, 6)
        if 1 < numbers.max() <= 24 and np.isin(minutes, range(60)).all() and (minutes % 25).any():
            return "hh.mm"
        return "days" if numbers.max() <= 1 else "hours" if numbers.max() <= 24 else None
    if cells.str.contains(r"^\d{6}$").any():
        return "hhmmss"
    return "hhmm" if numbers.max() > 24 or cells.str.contains(r"^\d{4}$").any() else "hours"


def _as_numbers(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)


def _joined(cells: list[pl.Series], forms: dict[int, tuple[str, int]]) -> pl.Series:
    if len(cells) == 1:
        return cells[0]
    form, digits = forms[min(len(cells), 3)]
    parts = [pl.lit(part).str.strip_chars().str.strip_suffix(".0") for part in cells[:3]]
    rest = (part.str.zfill(digits) for part in parts[1:])
    return pl.select(pl.format(form, parts[0].str.zfill(2), *rest)).to_series()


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
