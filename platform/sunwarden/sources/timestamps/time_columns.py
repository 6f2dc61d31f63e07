"""Finds the column, or the columns, that say when a row is."""

import re
from collections.abc import Sequence

from sunwarden.errors import InputError
from sunwarden.sources.columns import vocabulary
from sunwarden.sources.mapping import Timing
from sunwarden.sources.timestamps.stamp_text import ABSENT, read_stamp
from sunwarden.sources.timestamps.stamps import StampReader, is_suffix, tick_of
from sunwarden.sources.timestamps.titles import stated_date
from sunwarden.tables.cells import Kind, kind_of, words
from sunwarden.tables.columns import Column
from sunwarden.tables.table import Table


def find_time(table: Table, mapping: Timing) -> StampReader:
    """Return a reader for the time columns that the mapping names, or else that are found."""
    if mapping.time is None:
        columns = _find_time(table)
    else:
        names = [mapping.time] if isinstance(mapping.time, str) else mapping.time
        columns = [table.column(name, "time") for name in names]
        columns = _with_other_half(table, columns[0]) if len(columns) == 1 else columns
    time = StampReader(_with_suffixes(table, columns), mapping.date)
    _check_digits(table, columns[0])
    if not mapping.date and not _share(columns[0], dated=True) and _is_undated(columns[0]):
        time.date = stated_date(table, mapping.date_order)
        if time.date is None:
            raise InputError(
                f"{table.name}: {columns[0].name!r} has times of day, but no column has their "
                "date. Give the day, such as 2025-06-30, in `date` or in the file's name.",
                field="date",
            )
    return time


def _key(column: Column) -> str:
    return words(column.heading).replace(" ", "")


def named(columns: list[Column], known: Sequence[str]) -> Column | None:
    """Return the column with the best of those names. The vocabulary lists the best first."""
    by_name = {_key(column): column for column in columns[::-1] if any(column.sample)}
    return next((by_name[name] for name in known if name in by_name), None)


def _share(column: Column, *, dated: bool) -> float:
    """How many of its first cells are dates or, if not `dated`, times of day alone."""
    cells = [cell for cell in column.sample[:60] if cell]
    if column.kind == Kind.NUMBER and not _has_time_name(column) and column.index:
        return 0.0
    stamps = (read_stamp(re.split(" [-–~] ", cell)[0]) for cell in cells)
    hits = sum(s.has_date if dated else s.seconds != ABSENT and not s.has_date for s in stamps)
    return hits / max(len(cells), 1)


def _has_time_name(column: Column) -> bool:
    return column.unit in (None, "s") and bool(re.search(vocabulary.TIME, words(column.heading)))


def _is_counted_time(column: Column) -> bool:
    return column.kind == Kind.NUMBER and _has_time_name(column) and bool(tick_of(column))


def _may_count_time(first: Column) -> bool:
    """Without a name that says so, only numbers that keep rising or falling can be times."""
    cells = [cell for cell in first.sample if kind_of(cell) == Kind.NUMBER]
    in_order = sorted(cells) in (cells, cells[::-1])
    is_something_else = first.unit or _key(first) in vocabulary.DEVICE
    return in_order and not is_something_else and bool(tick_of(first))


def _is_undated(column: Column) -> bool:
    return _share(column, dated=False) > 0.5


def _check_digits(table: Table, column: Column) -> None:
    short = [cell for cell in column.sample if re.fullmatch(r"\d[.,]\d{1,5}E\+?(09|1\d)", cell)]
    if len(short) * 2 > len(column.sample):
        raise InputError(
            f"{table.name}, column {column.name!r}: times such as {short[0]} have lost their last "
            "digits in a spreadsheet program. Use the file as it was exported.",
            field="time",
        )


def _find_time(table: Table) -> list[Column]:
    dated = [c for c in table.columns if _share(c, dated=True) > 0.3 or _is_counted_time(c)]
    if dated:
        return _with_other_half(table, max(dated, key=_fitness))
    if date := _date_in_parts(table.columns):
        return _with_time_of_day(table, date)
    if undated := next(filter(_is_undated, table.columns), None):
        return [undated]
    if _may_count_time(table.columns[0]):
        return _with_other_half(table, table.columns[0])
    likely = next(filter(_has_time_name, table.columns), None)
    if likely and any(likely.sample):
        return [likely]
    raise InputError(
        f"{table.name} has no column of dates or times. Name it with `time`, or set `header_row` "
        f"or `separator` if the header was misread. {table.finder.suggestion('')}",
        field="time",
    )


def _date_in_parts(columns: list[Column]) -> list[Column] | None:
    year, month, day = (named(columns, names) for names in vocabulary.DATE_PARTS[:3])
    if year and month and day:
        return [year, month, day]
    if day and not any(cell.isdecimal() and int(cell) > 31 for cell in day.sample):
        day = None
    day = named(columns, vocabulary.DAY_OF_YEAR) or day
    return [year, day] if year and day else None


def _fitness(column: Column) -> tuple[bool, bool, bool, float]:
    name = words(column.heading)
    return (
        not re.search(vocabulary.OTHER_TIME, name),
        not re.search(vocabulary.END, name),
        sum(map(bool, column.sample)) * 2 > len(column.sample),
        # A clearly finer column wins, and otherwise the first.
        len(set(column.sample)).bit_length(),
    )


def _with_other_half(table: Table, column: Column) -> list[Column]:
    """A date takes the column that has its time of day, and a time of day its date."""
    others = [other for other in table.columns if other is not column]
    if _is_undated(column):
        dates = [c for c in others if _share(c, dated=True) > 0.5 or _is_counted_time(c)]
        return [max(dates, key=_fitness), column] if dates else [column]
    if (StampReader([column]).sample().seconds > 0).any():
        return [column]
    return _with_time_of_day(table, [column])


def _with_time_of_day(table: Table, date: list[Column]) -> list[Column]:
    others = [other for other in table.columns if other not in date]
    hour, minute, second = (named(others, names) for names in vocabulary.DATE_PARTS[3:])
    if hour and minute and all(cell.isdecimal() for cell in hour.sample[:1] + minute.sample[:1]):
        return [*date, hour, minute, *filter(None, [second])]
    times = [
        other
        for other in others
        if not re.search(vocabulary.OTHER_TIME, words(other.heading))
        and (_key(other) in vocabulary.TIME_OF_DAY or _is_clock_beside(date[-1], other))
        and (StampReader([*date, other]).sample().seconds != ABSENT).mean() > 0.5
    ]
    # Of `Hour` and `Time`, the finer.
    return [*date, max(times, key=_fitness)] if times else date


def _with_suffixes(table: Table, columns: list[Column]) -> list[Column]:
    """AM and PM, or the offset, may have a column of their own."""
    stamps = StampReader(columns).sample()
    if columns[-1].kind != Kind.TIME or (stamps.seconds == ABSENT).all():
        return columns
    others = [other for other in table.columns if other not in columns and is_suffix(other)]
    halves = [o for o in others if {words(cell) for cell in o.sample} <= {"am", "pm", ""}]
    # Beside a time in UTC, an offset only tells how to show it.
    in_utc = any(re.search("utc|gmt", words(column.name)) for column in columns)
    zone = None if in_utc or (stamps.offset != ABSENT).any() else named(others, vocabulary.ZONE)
    return [*columns, *halves[:1], *filter(None, [zone])]


def _is_clock_beside(date: Column, other: Column) -> bool:
    """Daily rows also have times of day that are not theirs, such as that of the peak."""
    if other.kind != Kind.TIME or not _is_undated(other):
        return False
    repeats = len(set(date.sample)) < len(date.sample)
    return repeats or (abs(other.index - date.index) == 1 and _has_time_name(other))
