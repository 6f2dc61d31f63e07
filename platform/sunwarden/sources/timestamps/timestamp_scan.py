"""A first pass over the stamps alone, for what only the whole file can tell."""

import datetime as dt
import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden.sources.mapping import DateOrder, Timing
from sunwarden.sources.rows.forward_fill import ForwardFiller
from sunwarden.sources.rows.layout import FileLayout
from sunwarden.sources.timestamps.date_order import DateOrderEvidence
from sunwarden.sources.timestamps.daylight_saving import DaylightEvidence
from sunwarden.sources.timestamps.stamp_text import ABSENT
from sunwarden.sources.timestamps.stamps import ORDERS, Stamps
from sunwarden.sources.timestamps.steps import SERIES, Gaps
from sunwarden.sources.timestamps.zones import clock_time
from sunwarden.tables.cells import Kind
from sunwarden.tables.distinct import factorize
from sunwarden.tables.grid import Block
from sunwarden.tables.read_ahead import read_ahead
from sunwarden.tables.table import Batch, Table
from sunwarden_kernels.glossary import DAY, HOUR

MAX_YEARS = 30
_YEAR = 366
# A few sparse rows may go from noon to one at night by chance.
_HOURS_TO_TELL = 8
_FIRST_PLAUSIBLE_DAY = (dt.date(1985, 1, 1) - dt.date(1970, 1, 1)).days
# A few rows this many days from all the others come from a clock that was reset.
_ISOLATION = 5 * _YEAR
# To find the step, devices and parameters are read in the first rows and then in a few blocks.
_KEYED_ROWS, _KEYED_BLOCKS = 100_000, 16
_KEPT_BYTES = 192 * 2**20
_SWAPPED = (
    "Only the dates with a day up to 12 are in another form, and they fit the rest with day and "
    "month exchanged. A spreadsheet program did that, so they were changed back."
)


@dataclass(frozen=True)
class TimestampScan:
    """What the stamps of a whole file show.

    `days` are the plausible ones. `date_order` means something only if `order_matters`. `stamps`
    are those of the first blocks, kept to save reading them again.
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


def scan_timestamps(
    table: Table, layout: FileLayout, mapping: Timing, zone: dt.tzinfo, until: float = math.inf
) -> TimestampScan:
    """Read all the stamps, for their date order, step and daylight saving.

    Stamps after `until` say nothing of the step.
    """
    orders = DateOrderEvidence(table.name, layout.time)
    # Under None is what holds for every order.
    gaps = {order: Gaps() for order in (*ORDERS, None)}
    daylight = {order: DaylightEvidence(zone) for order in (*ORDERS, None)}
    has_times = has_24 = has_midnight = False
    kept: list[Stamps] = []
    hours: set[int] = set()
    size = noon_to_one = 0
    for block, batch, keyed in read_ahead(_time_batches(table, layout)):
        stamps = layout.time.read(batch.text)
        size += stamps.parts.nbytes + stamps.codes.nbytes
        kept += [stamps] if size < _KEPT_BYTES else []
        orders.add(batch, stamps)
        has_times |= bool((stamps.seconds != ABSENT).any())
        has_24 |= bool((stamps.seconds == DAY).any())
        has_midnight |= bool((stamps.seconds == 0).any())
        series = _series_codes(batch, layout) if keyed and layout.keys else None
        hours.update(np.unique(stamps.seconds[stamps.seconds >= 0] // HOUR).tolist())
        if keyed and max(hours, default=0) <= 12:
            noon_to_one = noon_to_one or _line_from_noon_to_one(batch, stamps, series)
        for order in ORDERS if stamps.order_matters else [None]:
            clock = stamps.clock(order or ORDERS[0])
            daylight[order].add(clock, stamps, partial(_filled_rows, table, block, layout))
            if keyed:
                moments = clock - np.where(stamps.offset == ABSENT, 0, stamps.offset)
                valid = ((clock != ABSENT) & (moments <= until))[stamps.codes]
                of_series = None if series is None else series[valid]
                gaps[order].add(moments[stamps.codes[valid]], of_series)
    order = orders.decide(mapping.date_order, has_times=has_times)
    if not layout.time.swaps_dates and orders.finds_swapped_dates(order):
        layout.time.swaps_dates = True
        again = scan_timestamps(table, layout, mapping, zone, until)
        return replace(again, warnings=[*again.warnings, _SWAPPED])
    if noon_to_one and hours <= set(range(1, 13)) and len(hours) >= _HOURS_TO_TELL:
        raise InputError(
            f"{table.name}, row {noon_to_one}: the clock goes from 12 to 1 and never shows 13, but "
            "nothing says AM or PM. Export it again with a 24-hour clock.",
            field="time",
        )
    return TimestampScan(
        order,
        orders.matters,
        _plausible_days(table, layout, orders.rows_by_day(order)),
        not has_times,
        has_24 and not has_midnight,
        gaps[order].merge(gaps[None]),
        daylight[order].merge(daylight[None]),
        [orders.warning] if orders.warning else [],
        kept,
    )


def _time_batches(table: Table, layout: FileLayout) -> Iterator[tuple[Block, Batch, bool]]:
    rows, filler = 0, ForwardFiller(layout.fills)
    for number, block in enumerate(table.blocks()):
        keyed = not layout.keys or rows < _KEYED_ROWS or number % _KEYED_BLOCKS == 0
        if keyed or layout.fills:
            batch = layout.read(table, block, filler, ())
        else:
            batch = table.read(block, text=layout.time.columns)
        rows += len(batch.lines)
        yield block, batch, keyed


def _line_from_noon_to_one(batch: Batch, stamps: Stamps, series: NDArray[np.int64] | None) -> int:
    """The first row at which a series passes between 12 and 1 o'clock within one date; else 0."""
    order = np.arange(len(batch.lines)) if series is None else np.argsort(series, kind="stable")
    codes = stamps.codes[order]
    hours, days = stamps.seconds[codes] // HOUR, stamps.parts[: len(ORDERS)].max(axis=0)[codes]
    low, high = np.minimum(hours[1:], hours[:-1]), np.maximum(hours[1:], hours[:-1])
    passes = (low == 1) & (high == 12) & (days[1:] == days[:-1])
    if series is not None:
        passes &= np.diff(series[order]) == 0
    return int(batch.lines[order][1:][passes].min()) if passes.any() else 0


def _filled_rows(table: Table, block: Block, layout: FileLayout) -> NDArray[np.bool_]:
    columns = [c for c in table.columns if c not in layout.text and c.kind != Kind.TEXT]
    numbers = table.read(block, text=layout.time.columns, numbers=columns).numbers
    return np.asarray(~np.isnan(numbers).all(axis=0))


def _series_codes(batch: Batch, layout: FileLayout) -> NDArray[np.int64]:
    codes = np.zeros(len(batch.lines), np.uint64)
    for seed, column in enumerate(c for c in (layout.device, layout.parameter) if c):
        distinct, places = factorize(batch.text[column.index])
        names = distinct.str.strip_chars().str.to_lowercase().str.strip_suffix(".0")
        codes ^= names.hash(seed).to_numpy()[places]
    return (codes % SERIES).astype(np.int64)


def _plausible_days(table: Table, layout: FileLayout, rows_by_day: Counter[int]) -> range:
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
            "1985 or over a year ahead. Set the logger's clock, or correct the mapping.",
            field="time",
        )
    cuts = [i for i, (a, b) in enumerate(pairwise(days), 1) if b - a > _ISOLATION]
    eras = [days[start:end] for start, end in pairwise([0, *cuts, len(days)])]
    sizes = [sum(rows_by_day[day] for day in era) for era in eras]
    kept = [era for era, size in zip(eras, sizes, strict=True) if size * 3 > max(sizes)]
    first, last = kept[0][0], kept[-1][-1]
    if last - first > MAX_YEARS * _YEAR:
        raise InputError(
            f"{table.name} runs from {clock_time(first * DAY).date()} to "
            f"{clock_time(last * DAY).date()}, and the limit is {MAX_YEARS} years. Split it."
        )
    return range(first, last + 1)
