"""What is in a file and how it would be read, without a plant or a database."""

import datetime as dt
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sunwarden.sources.columns.parse_stats import ParseStats
from sunwarden.sources.columns.sample import stated_unit
from sunwarden.sources.columns.sentinels import find_sentinels
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.proposal import Contents, Proposal, propose_for
from sunwarden.sources.report import Report
from sunwarden.sources.rows.feeds import check_channel_count
from sunwarden.sources.rows.timed_rows import TimedRows, timed_rows
from sunwarden.sources.source_file import SourceFile
from sunwarden.sources.timestamps.stamp_text import ABSENT
from sunwarden.sources.timestamps.zones import clock_time
from sunwarden.tables.cells import Kind, plain
from sunwarden.tables.distinct import factorize
from sunwarden_kernels.glossary import DAY


@dataclass(frozen=True)
class ColumnSummary:
    """One column of an inspected file.

    `count` and `sum` are of its numbers as written, in rows with a valid time.
    """

    name: str
    count: int
    sum: float | None
    unit: str | None
    channel: str | None
    sentinels: int


@dataclass(frozen=True)
class Inspection:
    """What a file holds, and how it would be read.

    `first` and `last` are the earliest and latest stamps, with an offset if the file has one.
    """

    rows: int
    first: str | None
    last: str | None
    step_seconds: int | None
    columns: list[ColumnSummary]
    layout: str
    time: list[str]
    devices: list[str]
    form: dict[str, str | int]
    report: Report
    proposal: Proposal


@dataclass
class _Totals:
    sums: NDArray[np.float64]
    highest: NDArray[np.float64]
    sentinels: NDArray[np.int64]
    rows: int = 0
    ends: list[tuple[int, str]] = field(default_factory=list)

    def add(self, rows: TimedRows, extra_sentinels: tuple[float, ...]) -> None:
        if not rows.kept.any():
            return
        self.rows += int(rows.kept.sum())
        values = rows.batch.numbers if rows.kept.all() else rows.batch.numbers[:, rows.kept]
        with np.errstate(over="ignore", invalid="ignore"):
            self.sums += np.nansum(values, axis=1)
        if (is_sentinel := find_sentinels(values, extra_sentinels)) is not None:
            self.sentinels += is_sentinel.sum(axis=1)
            values = np.where(is_sentinel, np.nan, values)
        self.highest = np.fmax(self.highest, np.fmax.reduce(values, axis=1))
        used = np.flatnonzero(np.bincount(rows.stamps.codes[rows.kept]))
        clock, offsets = rows.clock[used], rows.stamps.offset[used]
        moments = clock - np.where(offsets == ABSENT, 0, offsets)
        for end in (moments.argmin(), moments.argmax()):
            self.ends.append((int(moments[end]), _as_written(int(clock[end]), int(offsets[end]))))


def _as_written(clock: int, offset: int) -> str:
    zone = None if offset == ABSENT else dt.timezone(dt.timedelta(seconds=offset))
    return clock_time(clock).replace(tzinfo=zone).isoformat()


def inspect_file(
    path: Path | str, mapping: Mapping | None = None, *, name: str | None = None
) -> Inspection:
    """Summarise a file, and propose a mapping and a plant file for it.

    `mapping` settles what the file leaves open. Its `columns` are kept in the proposal.
    """
    source = SourceFile(path, mapping or Mapping(), dt.UTC, name)
    table, layout, report = source.table, source.layout, Report()
    columns = [column for column in table.columns if column not in layout.time.columns]
    count = len(columns)
    totals = _Totals(np.zeros(count), np.full(count, np.nan), np.zeros(count, np.int64))
    stats = ParseStats(table.name, columns)
    devices = source.device_names()
    parameters: dict[tuple[str, str | None], None] = {}
    for rows in timed_rows(table, layout, source.scan, columns, report):
        totals.add(rows, source.mapping.sentinels)
        stats.add(rows)
        devices.of(rows)
        parameters |= _parameters(source, rows)
        check_channel_count(table.name, max(len(parameters), len(devices.names)))
    report.sentinels = int(totals.sentinels.sum())
    report.warn(*source.warnings)
    stats.warn(report, [c for c in source.router.free if c.kind in (Kind.NUMBER, Kind.EMPTY)])
    names = devices.names if layout.device else []
    highest = dict(zip((c.name for c in columns), totals.highest.tolist(), strict=True))
    proposal = propose_for(source, Contents(str(path), names, list(parameters), highest), report)
    summaries = [
        ColumnSummary(
            name=column.name,
            count=int(stats.numbers[place]),
            sum=float(totals.sums[place]) if math.isfinite(totals.sums[place]) else None,
            unit=column.unit,
            channel=proposal.channels.get(column.name),
            sentinels=int(totals.sentinels[place]),
        )
        for place, column in enumerate(columns)
    ]
    return Inspection(
        rows=totals.rows,
        first=min(totals.ends)[1] if totals.ends else None,
        last=max(totals.ends)[1] if totals.ends else None,
        step_seconds=source.scan.gaps.step or (DAY if source.scan.dates_only else None),
        columns=summaries,
        layout=layout.name,
        time=[column.name for column in layout.time.columns],
        devices=names,
        form={**table.description, "header_row": table.header_row},
        report=report,
        proposal=proposal,
    )


def _parameters(source: SourceFile, rows: TimedRows) -> dict[tuple[str, str | None], None]:
    """The parameters and their units, in order of appearance."""
    parameter, unit = source.layout.parameter, source.layout.unit
    if parameter is None:
        return {}
    names, codes = factorize(rows.batch.text[parameter.index].filter(rows.kept))
    units = [""] * len(names)
    if unit:
        firsts = np.unique(codes, return_index=True)[1]
        units = rows.batch.text[unit.index].filter(rows.kept).gather(firsts).fill_null("").to_list()
    return {(plain(name), stated_unit(unit)): None for name, unit in zip(names, units, strict=True)}
