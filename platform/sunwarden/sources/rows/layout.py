"""Finds the columns that say when, of what device and of what parameter a row is."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from sunwarden.errors import InputError
from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.channel_names import DEVICE, has_channel_form
from sunwarden.sources.mapping import Mapping, Timing
from sunwarden.sources.rows.forward_fill import (
    SECTION,
    FilledColumns,
    ForwardFiller,
    filled_sample,
    find_filled_columns,
    find_sections,
)
from sunwarden.sources.timestamps.stamps import StampReader
from sunwarden.sources.timestamps.time_columns import find_time, named
from sunwarden.tables.cells import Kind, kind_of
from sunwarden.tables.columns import Column
from sunwarden.tables.grid import Block
from sunwarden.tables.table import Batch, Table


@dataclass(frozen=True)
class FileLayout:
    """The columns that hold a row's time, device, parameter, value and unit."""

    time: StampReader
    device: Column | None = None
    parameter: Column | None = None
    value: Column | None = None
    unit: Column | None = None
    # Further columns that are read as text.
    notes: tuple[Column, ...] = ()
    fills: FilledColumns = field(default_factory=FilledColumns)

    @property
    def name(self) -> Literal["wide", "row_per_device", "row_per_value"]:
        return "row_per_value" if self.parameter else "row_per_device" if self.device else "wide"

    @property
    def keys(self) -> list[Column]:
        """With the time, these tell one row from another."""
        return [column for column in (self.device, self.parameter, self.unit) if column]

    @property
    def text(self) -> list[Column]:
        columns = (*self.time.columns, *self.keys, *self.notes)
        return [column for column in columns if column is not SECTION]

    def read(
        self, table: Table, block: Block, filler: ForwardFiller, numbers: Sequence[Column]
    ) -> Batch:
        batch = table.read(block, text=[*self.text, *self.fills.headings], numbers=numbers)
        filler.fill(batch.text)
        return batch


def find_layout(table: Table, mapping: Mapping) -> FileLayout:
    if not table.has_rows:
        raise InputError(f"{table.name} has no rows of readings below its header.")
    time = find_time(table, mapping)
    choose = partial(choose_column, table, mapping, taken=time.columns)

    parameter, value = choose("parameter", vocabulary.PARAMETER), choose("value", vocabulary.VALUE)
    if parameter and parameter.heading == "entity_id":
        # Home Assistant's word. Elsewhere a state is no reading.
        value = value or table.find("state")
    mapped_by_header = any(table.finder.matches(name) for name in mapping.columns)
    if not (parameter and value) or (mapped_by_header and not mapping.parameter):
        parameter = value = None
    device = choose("device", vocabulary.DEVICE)
    if device and not mapping.device and not _tells_rows_apart(device, mapping, table):
        device = None
    unit = choose("unit", vocabulary.UNIT) if parameter else None
    fills = find_filled_columns(time.columns, [*filter(None, (device, parameter))])
    if not (device or fills):
        expected = any(DEVICE in channel for channel in mapping.columns.values())
        fills = find_sections(table, expected=expected)
        device = SECTION if fills else None
    stated = [table.columns[c.units_at] for c in table.columns if c.units_at is not None]
    notes = tuple(c for c in stated if not parameter and c not in (device, *time.columns))
    return FileLayout(time, device, parameter, value, unit, notes, fills)


def choose_column(
    table: Table, mapping: Timing, setting: str, usual: Sequence[str], taken: Sequence[Column] = ()
) -> Column | None:
    """Return the column that the mapping names in `setting`, else one that has a usual name."""
    if stated := getattr(mapping, setting):
        return table.column(stated, setting)
    return named([column for column in table.columns if column not in taken], usual)


def check_rows_differ(table: Table, layout: FileLayout) -> None:
    """Refuse a file whose rows cannot be told apart.

    Several rows to a stamp would overwrite each other, unless their key is known.
    """
    keys = filled_sample(layout.fills, [*layout.time.columns, *layout.keys])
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


def check_own_times(table: Table, layout: FileLayout, columns: Iterable[Column]) -> None:
    """Refuse columns that go with other times than the file's.

    Tables that stand side by side each have their own column of times.
    """
    time = layout.time.columns[-1]
    stem = re.sub(r"\W*\d+$", "", time.heading)
    alike = re.compile(rf"{re.escape(stem)}\W*\d*")
    twins = [c for c in table.columns if c.kind == time.kind and alike.fullmatch(c.heading)]
    for column in columns if stem and len(twins) > 1 else ():
        nearest = next((twin for twin in twins[::-1] if twin.index < column.index), time)
        if any(a and a != b for a, b in zip(nearest.sample, time.sample, strict=True)):
            raise InputError(
                f"{table.name}: {column.name!r} goes with the times in {nearest.name!r}, which "
                f"differ from {time.name!r}. Give each table a mapping of its own.",
                field="time",
            )


def _is_whole(column: Column) -> bool:
    cells = [cell for cell in column.sample if kind_of(cell) == Kind.NUMBER]
    return all(re.fullmatch(r"\d+([.,]0)?", cell) for cell in cells)


def _tells_rows_apart(device: Column, mapping: Mapping, table: Table) -> bool:
    """A column called `Inverter` may as well hold its power."""
    if device.kind == Kind.NUMBER and (device.unit or not _is_whole(device)):
        return False
    if sum(other.heading == device.heading for other in table.columns) > 1:
        return False
    if any(device in table.finder.matches(name) for name in mapping.columns):
        return False
    channels = list(mapping.columns.values()) or [
        column.heading for column in table.columns if has_channel_form(column.heading)
    ]
    return not channels or any(DEVICE in c for c in channels) or len(set(device.sample)) > 1
