"""Finds the columns that say when, of what device and of what parameter a row is."""

import re
from dataclasses import dataclass
from typing import Literal

from sunwarden.errors import InputError
from sunwarden.sources import vocabulary
from sunwarden.sources.channels import DEVICE, has_channel_form
from sunwarden.sources.mapping import Mapping, Timing
from sunwarden.sources.stamp_text import ABSENT, read_stamp
from sunwarden.sources.stamps import StampReader, tick_of
from sunwarden.tables.cells import Kind, kind_of, words
from sunwarden.tables.columns import Column
from sunwarden.tables.table import Table


@dataclass(frozen=True)
class Layout:
    time: StampReader
    device: Column | None
    parameter: Column | None
    value: Column | None
    unit: Column | None
    # Further columns that are read as text.
    notes: tuple[Column, ...] = ()

    @property
    def name(self) -> Literal["wide", "row_per_device", "row_per_value"]:
        return "row_per_value" if self.parameter else "row_per_device" if self.device else "wide"

    @property
    def keys(self) -> list[Column]:
        """With the time, these tell one row from another."""
        return [column for column in (self.device, self.parameter, self.unit) if column]

    @property
    def text(self) -> list[Column]:
        return [*self.time.columns, *self.keys, *self.notes]


def find_layout(table: Table, mapping: Mapping) -> Layout:
    if not table.has_rows:
        raise InputError(f"{table.name} has no rows of readings below its header.")
    time = find_time(table, mapping)
    free = [column for column in table.columns if column not in time.columns]

    def choose(setting: str, known: tuple[str, ...]) -> Column | None:
        stated = getattr(mapping, setting)
        return table.column(stated, setting) if stated else _named(free, known)

    parameter, value = choose("parameter", vocabulary.PARAMETER), choose("value", vocabulary.VALUE)
    mapped_by_header = any(table.finder.matches(name) for name in mapping.columns)
    if not (parameter and value) or (mapped_by_header and not mapping.parameter):
        parameter = value = None
    device = choose("device", vocabulary.DEVICE)
    if device and not mapping.device and not _tells_rows_apart(device, mapping, table):
        device = None
    unit = choose("unit", vocabulary.UNIT) if parameter else None
    return Layout(time, device, parameter, value, unit)


def find_time(table: Table, mapping: Timing) -> StampReader:
    if mapping.time is None:
        return StampReader(_find_time(table, mapping), mapping.date)
    names = [mapping.time] if isinstance(mapping.time, str) else mapping.time
    time = [table.column(name, "time") for name in names]
    return StampReader(_with_other_half(table, time[0]) if len(time) == 1 else time, mapping.date)


def check_rows_differ(table: Table, layout: Layout) -> None:
    """Several rows to a stamp would overwrite each other, unless their key is known."""
    keys = list(zip(*(column.sample for column in layout.text), strict=True))
    if len(keys) < 4 or len(set(keys)) > len(keys) * 0.6:
        return
    for column in table.columns:
        is_label = column.kind != Kind.NUMBER or _is_whole(column)
        if (
            column != layout.value
            and not column.unit
            and is_label
            and len(set(column.sample)) * 2 <= len(keys) + 1
            and len(set(zip(keys, column.sample, strict=True))) > len(keys) * 0.9
        ):
            raise InputError(
                f"{table.name} has several rows for each time, which differ in {column.name!r}. "
                "Name that column in `device`, in `parameter` with `value`, or in `time`.",
                field="device",
            )
    if len(set(keys)) * 3 <= len(keys) and not (layout.time.sample().seconds > 0).any():
        raise InputError(
            f"{table.name} has several rows for each day, and no time of day was found. "
            "Name both the date's column and the time's in `time`, or set `device`.",
            field="time",
        )


def _is_whole(column: Column) -> bool:
    cells = [cell for cell in column.sample if kind_of(cell) == Kind.NUMBER]
    return all(re.fullmatch(r"\d+([.,]0)?", cell) for cell in cells)


def _key(column: Column) -> str:
    return words(column.heading).replace(" ", "")


def _named(columns: list[Column], known: tuple[str, ...]) -> Column | None:
    """The vocabulary lists the best names first."""
    found = {_key(column): column for column in columns[::-1] if any(column.sample)}
    return next((found[name] for name in known if name in found), None)


def _tells_rows_apart(device: Column, mapping: Mapping, table: Table) -> bool:
    """A column called `Inverter` may as well hold its power."""
    if device.kind == Kind.NUMBER and (device.unit or not _is_whole(device)):
        return False
    if any(device in table.finder.matches(name) for name in mapping.columns):
        return False
    channels = list(mapping.columns.values()) or [
        column.heading for column in table.columns if has_channel_form(column.heading)
    ]
    return not channels or any(DEVICE in c for c in channels) or len(set(device.sample)) > 1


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
    return (
        in_order
        and not first.unit
        and _key(first) not in vocabulary.DEVICE
        and bool(tick_of(first))
    )


def _find_time(table: Table, mapping: Timing) -> list[Column]:
    dated = [c for c in table.columns if _share(c, dated=True) > 0.3 or _is_counted_time(c)]
    if dated:
        return _with_other_half(table, max(dated, key=_fitness))
    parts = [_named(table.columns, names) for names in vocabulary.DATE_PARTS]
    if all(parts[:3]):
        return [part for part in parts[: [*parts, None].index(None)] if part]
    undated = [column for column in table.columns if _share(column, dated=False) > 0.5]
    if undated and mapping.date:
        return undated[:1]
    if undated:
        raise InputError(
            f"{table.name}: {undated[0].name!r} has times of day, but no column has their date. "
            'Give it with `date`, as in date = "2025-06-30".',
            field="date",
        )
    if _may_count_time(table.columns[0]):
        return _with_other_half(table, table.columns[0])
    named = next(filter(_has_time_name, table.columns), None)
    if named and any(named.sample):
        return [named]
    raise InputError(
        f"{table.name} has no column of dates or times. Name it with `time`, or set `header_row` "
        f"or `separator` if the header was misread. {table.finder.suggestion('')}",
        field="time",
    )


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
    if _share(column, dated=False) > 0.5:
        dates = [c for c in others if _share(c, dated=True) > 0.5 or _is_counted_time(c)]
        return [max(dates, key=_fitness), column] if dates else [column]
    if (StampReader([column]).sample().seconds > 0).any():
        return [column]
    times = [
        other
        for other in others
        if not re.search(vocabulary.OTHER_TIME, words(other.heading))
        and (_key(other) in vocabulary.TIME_OF_DAY or _is_clock_beside(column, other))
        and (StampReader([column, other]).sample().seconds != ABSENT).mean() > 0.5
    ]
    return [column, times[0]] if times else [column]


def _is_clock_beside(date: Column, other: Column) -> bool:
    """Daily rows also have times of day that are not theirs, such as that of the peak."""
    if other.kind != Kind.TIME or _share(other, dated=False) <= 0.5:
        return False
    repeats = len(set(date.sample)) < len(date.sample)
    return repeats or (abs(other.index - date.index) == 1 and _has_time_name(other))
