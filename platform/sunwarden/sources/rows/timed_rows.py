"""Reads the rows of a source and sets aside those that cannot be placed in time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden.sources.report import Report
from sunwarden.sources.rows.forward_fill import SECTION, ForwardFiller
from sunwarden.sources.rows.layout import FileLayout
from sunwarden.sources.timestamps.stamp_text import ABSENT
from sunwarden.sources.timestamps.stamps import Stamps
from sunwarden.sources.timestamps.timestamp_scan import TimestampScan
from sunwarden.tables.cells import normalize
from sunwarden.tables.columns import Column
from sunwarden.tables.read_ahead import read_ahead
from sunwarden.tables.table import Batch, Table
from sunwarden_kernels.glossary import DAY

NO_TIME = "no valid time"
WRONG_CLOCK = "the clock was not set"
DAY_TOTAL = "a day's total"


@dataclass
class TimedRows:
    """A batch with its stamps, and the rows of it that are still kept.

    `clock` has an entry for each distinct stamp, ABSENT if it is invalid or implausible.
    """

    batch: Batch
    stamps: Stamps
    clock: NDArray[np.int64]
    kept: NDArray[np.bool_]
    report: Report

    def put_aside(self, reason: str, which: NDArray[np.bool_]) -> None:
        self.report.put_aside(reason, self.batch.lines[which & self.kept])
        self.kept &= ~which


def timed_rows(
    table: Table,
    layout: FileLayout,
    scan: TimestampScan,
    numbers: Sequence[Column],
    report: Report,
) -> Iterator[TimedRows]:
    """Yield the file's batches, with the rows that have no usable time set aside."""
    warned_of_short_rows = False
    for batch, stamps in read_ahead(_stamped_batches(table, layout, scan, numbers)):
        clock = stamps.clock(scan.date_order)
        days = (clock - np.maximum(stamps.seconds, 0)) // DAY
        implausible = (days < scan.days.start) | (days >= scan.days.stop)
        timeless = (clock == ABSENT)[stamps.codes]
        kept = ~_empty_rows(batch, timeless)
        report.rows_read += int(kept.sum())
        rows = TimedRows(batch, stamps, np.where(implausible, ABSENT, clock), kept, report)
        if (timeless & kept).any():
            _check_repeated_headers(table, batch, timeless)
        rows.put_aside(NO_TIME, timeless)
        rows.put_aside(WRONG_CLOCK, implausible[stamps.codes])
        if not scan.dates_only and (totals := _day_totals(rows, scan)) is not None:
            rows.put_aside(DAY_TOTAL, totals)
        for reason, which in batch.faults.items():
            rows.put_aside(reason, which)
        if batch.short is not None and (batch.short & rows.kept).any() and not warned_of_short_rows:
            warned_of_short_rows = True
            report.warn(
                f"Row {batch.lines[batch.short & rows.kept][0]} is the first with fewer fields "
                "than the header. Its last columns were taken to be empty."
            )
        yield rows


def _stamped_batches(
    table: Table, layout: FileLayout, scan: TimestampScan, numbers: Sequence[Column]
) -> Iterator[tuple[Batch, Stamps]]:
    filler = ForwardFiller(layout.fills)
    known = [] if layout.fills else scan.stamps
    for number, block in enumerate(table.blocks()):
        stamps = known[number] if number < len(known) else None
        # Rows without a time are told from empty ones by their text, so it is read again.
        if stamps is not None and (stamps.clock(scan.date_order) != ABSENT).all():
            batch = table.read(block, text=[*layout.keys, *layout.notes], numbers=numbers)
            if len(stamps.codes) == len(batch.lines):
                yield batch, stamps
                continue
        batch = layout.read(table, block, filler, numbers)
        yield batch, layout.time.read(batch.text)


def _day_totals(rows: TimedRows, scan: TimestampScan) -> NDArray[np.bool_] | None:
    """A bare date is midnight, unless the day has its midnight already or the row closes it."""
    clock, codes = rows.clock, rows.stamps.codes
    bare = (rows.stamps.seconds == ABSENT) & (clock != ABSENT)
    if not bare.any():
        return None
    totals = (bare & np.isin(clock, clock[rows.stamps.seconds == 0]))[codes]
    if not scan.gaps.newest_first:
        times = clock[codes]
        same_day = times[1:] // DAY == times[:-1] // DAY
        follows = np.r_[False, same_day & (times[1:] < times[:-1])]
        # The last row of a block may have the rest of its day in the next.
        totals |= bare[codes] & follows & np.r_[~same_day, rows.batch.progress == 1]
    return np.asarray(totals)


def _empty_rows(batch: Batch, timeless: NDArray[np.bool_]) -> NDArray[np.bool_]:
    empty = timeless.copy()
    rows = np.flatnonzero(timeless)
    if len(rows):
        empty[rows] = np.isnan(batch.numbers[:, rows]).all(axis=0)
        for cells in (c for index, c in batch.text.items() if index != SECTION.index):
            empty[rows] &= (cells.gather(rows).str.strip_chars().fill_null("") == "").to_numpy()
        for unreadable in batch.unreadable.values():
            empty[unreadable.rows] = False
    return empty


def _check_repeated_headers(table: Table, batch: Batch, timeless: NDArray[np.bool_]) -> None:
    """Files joined end to end are fine, unless their columns differ."""
    header_rows = defaultdict[int, list[tuple[Column, str]]](list)
    for index, (rows, cells) in batch.unreadable.items():
        for place in np.flatnonzero(timeless[rows])[:200].tolist():
            header_rows[int(rows[place])].append((table.columns[index], cells[place]))
    headings = {normalize(column.heading) for column in table.columns} - {""}
    for row, odd_cells in sorted(header_rows.items()):
        texts = [*(cells[row] or "" for cells in batch.text.values()), *(c for _, c in odd_cells)]
        if not any(normalize(text) in headings for text in texts):
            continue
        for column, cell in odd_cells:
            if normalize(cell) not in map(normalize, (*column.labels, column.unit_cell)):
                raise InputError(
                    f"{table.name}, row {batch.lines[row]}: a second header begins, with "
                    f"{cell.strip()!r} in place of {column.name!r}. Split the file there."
                )
