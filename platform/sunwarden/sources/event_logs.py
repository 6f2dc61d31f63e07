"""Reads an inverter's or a logger's event log."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sunwarden.errors import InputError
from sunwarden.sources.columns import vocabulary
from sunwarden.sources.mapping import Timing
from sunwarden.sources.report import Report
from sunwarden.sources.rows.feeds import SKIPPED_HOUR
from sunwarden.sources.rows.forward_fill import find_filled_columns
from sunwarden.sources.rows.layout import FileLayout, choose_column
from sunwarden.sources.rows.timed_rows import timed_rows
from sunwarden.sources.timestamps.clock import Clock
from sunwarden.sources.timestamps.future import IN_THE_FUTURE, latest_stamp, warn_of_future_rows
from sunwarden.sources.timestamps.stamp_text import ABSENT
from sunwarden.sources.timestamps.time_columns import find_time
from sunwarden.sources.timestamps.timestamp_scan import scan_timestamps
from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.tables.cells import plain
from sunwarden.tables.table import open_table


class EventMapping(Timing):
    """An `[[event_source]]` table, without `file`. Columns with usual names are found."""

    code: str | None = None
    message: str | None = None


class LoggedEvent(NamedTuple):
    """One row of an event log. `time` is in seconds since the epoch."""

    time: int
    device: str
    code: str
    message: str


class EventLogReader:
    def __init__(self, path: Path, mapping: EventMapping, timezone: str, name: str | None) -> None:
        self._table = table = open_table(path, mapping, name=name)
        self._mapping, self._zone = mapping, find_zone(mapping.timezone or timezone)
        self.report = Report()
        self._columns = [
            choose_column(table, mapping, "device", vocabulary.DEVICE),
            choose_column(table, mapping, "code", vocabulary.EVENT_CODE),
            choose_column(table, mapping, "message", vocabulary.EVENT_MESSAGE),
        ]
        if not any(self._columns[1:]):
            raise InputError(
                f"{table.name} has no column of event codes or messages. Name one with `code` or "
                f"`message`. {table.finder.suggestion('')}",
                field="message",
            )

    def batches(self) -> Iterator[list[LoggedEvent]]:
        table, mapping = self._table, self._mapping
        if not table.has_rows:
            return
        notes = tuple(column for column in self._columns if column)
        time = find_time(table, mapping)
        layout = FileLayout(time, notes=notes, fills=find_filled_columns(time.columns, []))
        scan = scan_timestamps(table, layout, mapping, self._zone)
        self.report.warn(*table.warnings, *scan.warnings)
        clock = Clock(self._zone, scan, daylight_saving=mapping.daylight_saving is not False)
        latest = latest_stamp(self._zone)
        for rows in timed_rows(table, layout, scan, [], self.report):
            count = len(rows.kept)
            texts = [
                rows.batch.text[column.index].fill_null("").to_list() if column else [""] * count
                for column in self._columns
            ]
            # Each row is a series of its own: two in one second are no repeated hour.
            times = clock.to_utc(rows, np.arange(count), rows.batch.lines.tolist())
            rows.put_aside(SKIPPED_HOUR, times == ABSENT)
            rows.put_aside(IN_THE_FUTURE, times > latest)
            blank = [not (code + message).strip() for _, code, message in zip(*texts, strict=True)]
            rows.put_aside("no code or message", np.array(blank))
            yield [
                LoggedEvent(int(times[row]), *(plain(cells[row]) for cells in texts))
                for row in np.flatnonzero(rows.kept).tolist()
            ]
        warn_of_future_rows(self.report)
