"""Turns reports that have their dates, or their times of day, across the top into rows in time."""

import re
from collections.abc import Iterator

from sunwarden.sources.timestamps.stamp_text import ABSENT, read_stamp
from sunwarden.tables.cells import Kind
from sunwarden.tables.columns import Column
from sunwarden.tables.options import TableOptions
from sunwarden.tables.table import Table, table_of_rows

_MIN_ACROSS = 3


def in_rows_of_time(table: Table) -> Table:
    """Return the table with a row for each time. Most tables come back as they were."""
    timed = [c for c in table.columns if re.match(r"\d+[-/.: ]", c.heading) and c.kind != Kind.TIME]
    stamps = {
        column: read_stamp(re.sub(r"(:\d\d) ?[-–~].*", r"\1", column.heading)) for column in timed
    }
    dates = [column for column, stamp in stamps.items() if stamp.has_date]
    times = [column for column, stamp in stamps.items() if stamp.seconds != ABSENT]
    across = dates or times
    if len(across) < max(_MIN_ACROSS, len(table.columns) / 2) or not across[0].index:
        return table
    labels = table.columns[: across[0].index]
    rows = _transposed(table, labels, dates) if dates else _unrolled(table, labels, times)
    plain = TableOptions(decimal=table.decimal, header_row=1)
    turned = table_of_rows(table.name, rows, table.description.get("separator", ","), plain)
    turned.title = table.title
    return turned


def _transposed(table: Table, labels: list[Column], dates: list[Column]) -> Iterator[list[str]]:
    """Each row becomes a column, named by its cells before the first date."""
    rows = [row.cells for row in table.rows()]
    words = [label for label in labels if label.kind == Kind.TEXT] or labels
    yield ["time", *(" ".join(cells[label.index] for label in words) for cells in rows)]
    for date in dates:
        yield [date.heading, *(cells[date.index] for cells in rows)]


def _unrolled(table: Table, labels: list[Column], times: list[Column]) -> Iterator[list[str]]:
    """A row for each day becomes a row for each time of day."""
    clock = [column.heading for column in times]
    first, second, *_, last = (read_stamp(time).seconds for time in clock)
    if last == 0 < first < second:
        clock[-1] = "24:00"
    yield [*(label.name for label in labels), "time", "value"]
    for row in table.rows():
        for time, column in zip(clock, times, strict=True):
            yield [*row.cells[: len(labels)], time, row.cells[column.index]]
