"""A first pass over the stamps alone, for what only the whole file can tell."""

import datetime as dt
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden.sources.date_order import DateOrderJudge
from sunwarden.sources.daylight import DaylightEvidence
from sunwarden.sources.layout import Layout
from sunwarden.sources.mapping import DateOrder, Timing
from sunwarden.sources.stamp_text import ABSENT
from sunwarden.sources.stamps import ORDERS, Stamps
from sunwarden.sources.steps import SERIES, Gaps
from sunwarden.sources.zones import DAY, clock_time
from sunwarden.tables.ahead import read_ahead
from sunwarden.tables.cells import Kind
from sunwarden.tables.distinct import factorize
from sunwarden.tables.grid import Block
from sunwarden.tables.table import Batch, Table

MOST_YEARS = 30
_YEAR = 366
_FIRST_PLAUSIBLE_DAY = (dt.date(1985, 1, 1) - dt.date(1970, 1, 1)).days
# A few rows this many days from all the others come from a clock that was reset.
_ISOLATION = 5 * _YEAR
# To find the step, devices and parameters are read in the first rows and then in a few blocks.
_KEYED_ROWS, _KEYED_BLOCKS = 100_000, 16
_KEPT_BYTES = 192 * 2**20


@dataclass(frozen=True)
class Survey:
    """`days` are the plausible ones. `date_order` means something only if `order_matters`.

    `stamps` are those of the first blocks, kept to save reading them again.
    """

    date_order: DateOrder
    order_matters: bool
    days: range
    dates_only: bool
    ends_at_24: bool
    gaps: Gaps
    daylight: DaylightEvidence
    warnings: list[str]
    stamps: list[Stamps]


def take_survey(table: Table, layout: Layout, mapping: Timing, zone: dt.tzinfo) -> Survey:
    judge = DateOrderJudge(table.name, layout.time)
    # Under None is what holds for every order.
    gaps = {order: Gaps() for order in (*ORDERS, None)}
    daylight = {order: DaylightEvidence(zone) for order in (*ORDERS, None)}
    has_times = has_24 = has_midnight = False
    kept: list[Stamps] = []
    size = 0
    for block, batch, keyed in read_ahead(_time_batches(table, layout)):
        stamps = layout.time.read(batch.text)
        size += stamps.parts.nbytes + stamps.codes.nbytes
        kept += [stamps] if size < _KEPT_BYTES else []
        judge.hear(batch, stamps)
        has_times |= bool((stamps.seconds != ABSENT).any())
        has_24 |= bool((stamps.seconds == DAY).any())
        has_midnight |= bool((stamps.seconds == 0).any())
        series = _series_codes(batch, layout) if keyed and layout.keys else None
        for order in ORDERS if stamps.order_matters else [None]:
            clock = stamps.clock(order or ORDERS[0])
            daylight[order].hear(clock, stamps, partial(_filled_rows, table, block, layout))
            if keyed:
                moments = clock - np.where(stamps.offset == ABSENT, 0, stamps.offset)
                valid = (clock != ABSENT)[stamps.codes]
                of_series = None if series is None else series[valid]
                gaps[order].add(moments[stamps.codes[valid]], of_series)
    order = judge.verdict(mapping.date_order, has_times=has_times)
    return Survey(
        order,
        judge.matters,
        _plausible_days(table, layout, judge.rows_by_day(order)),
        not has_times,
        has_24 and not has_midnight,
        gaps[order].merge(gaps[None]),
        daylight[order].merge(daylight[None]),
        [judge.warning] if judge.warning else [],
        kept,
    )


def _time_batches(table: Table, layout: Layout) -> Iterator[tuple[Block, Batch, bool]]:
    rows = 0
    for number, block in enumerate(table.blocks()):
        keyed = not layout.keys or rows < _KEYED_ROWS or number % _KEYED_BLOCKS == 0
        batch = table.read(block, text=layout.text if keyed else layout.time.columns)
        rows += len(batch.lines)
        yield block, batch, keyed


def _filled_rows(table: Table, block: Block, layout: Layout) -> NDArray[np.bool_]:
    columns = [c for c in table.columns if c not in layout.text and c.kind != Kind.TEXT]
    numbers = table.read(block, text=layout.time.columns, numbers=columns).numbers
    return np.asarray(~np.isnan(numbers).all(axis=0))


def _series_codes(batch: Batch, layout: Layout) -> NDArray[np.int64]:
    codes = np.zeros(len(batch.lines), np.uint64)
    for seed, column in enumerate(c for c in (layout.device, layout.parameter) if c):
        distinct, places = factorize(batch.text[column.index])
        names = distinct.str.strip_chars().str.to_lowercase().str.strip_suffix(".0")
        codes ^= names.hash(seed).to_numpy()[places]
    return (codes % SERIES).astype(np.int64)


def _plausible_days(table: Table, layout: Layout, rows_by_day: Counter[int]) -> range:
    column = layout.time.columns[0]
    example = next((cell for cell in column.sample if cell), "")
    if not rows_by_day:
        raise InputError(
            f"{table.name}, column {column.name!r}: {example!r} and the cells below it are not "
            "dates. Name the column or columns that have the date and the time in `time`, or "
            "give the day of a file without dates in `date`.",
            field="time",
        )
    latest = int(time.time()) // DAY + _YEAR
    days = sorted(day for day in rows_by_day if _FIRST_PLAUSIBLE_DAY <= day <= latest)
    if not days:
        raise InputError(
            f"{table.name}, column {column.name!r}: every date, such as {example!r}, is before "
            "1985 or over a year ahead. Set the logger's clock, or correct `time` or `date_order`.",
            field="time",
        )
    cuts = [i for i, (a, b) in enumerate(pairwise(days), 1) if b - a > _ISOLATION]
    eras = [days[start:end] for start, end in pairwise([0, *cuts, len(days)])]
    sizes = [sum(rows_by_day[day] for day in era) for era in eras]
    kept = [era for era, size in zip(eras, sizes, strict=True) if size * 3 > max(sizes)]
    first, last = kept[0][0], kept[-1][-1]
    if last - first > MOST_YEARS * _YEAR:
        raise InputError(
            f"{table.name} runs from {clock_time(first * DAY).date()} to "
            f"{clock_time(last * DAY).date()}, and the limit is {MOST_YEARS} years. Split it."
        )
    return range(first, last + 1)
