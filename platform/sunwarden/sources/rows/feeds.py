"""Feeds rows to their channels, for each layout."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sunwarden.errors import InputError
from sunwarden.sources.columns.assignment import Route, Router
from sunwarden.sources.columns.status_words import read_status_words
from sunwarden.sources.frames import ChannelName, Frame
from sunwarden.sources.report import Report
from sunwarden.sources.rows.assembly import Assembler, Target
from sunwarden.sources.rows.column_sums import ColumnSums
from sunwarden.sources.rows.device_names import DeviceNames
from sunwarden.sources.rows.layout import FileLayout
from sunwarden.sources.rows.row_units import row_conversion, to_route_unit
from sunwarden.sources.rows.timed_rows import TimedRows
from sunwarden.sources.timestamps.clock import Clock
from sunwarden.sources.timestamps.future import FUTURE_WARNING, IN_THE_FUTURE, PRICE_LEAD
from sunwarden.sources.timestamps.stamp_text import ABSENT
from sunwarden.tables.cells import BLANKS, plain
from sunwarden.tables.columns import Column
from sunwarden.tables.distinct import factorize
from sunwarden_kernels.glossary import Quantity

MAX_CHANNELS = 200_000
SKIPPED_HOUR = "a time that daylight saving skips"


def check_channel_count(file: str, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"{file} has over {MAX_CHANNELS:,} channels, which is the limit. "
            "Check which columns the mapping takes for the device and the parameter.",
            field="device",
        )


def _kept(
    rows: TimedRows, utc: NDArray[np.int64], assembler: Assembler, is_price: NDArray[np.bool_]
) -> NDArray[np.bool_] | slice:
    """Choose the rows to store. `is_price` broadcasts over their numbers."""
    rows.put_aside(SKIPPED_HOUR, utc == ABSENT)
    if (late := assembler.in_the_future(utc)).any():
        # An export of this month may have a blank row for each time that is still to come.
        is_early = late & ~np.isnan(rows.batch.numbers)
        is_known = is_early & is_price & ~assembler.in_the_future(utc - PRICE_LEAD)
        has_price = is_known.any(axis=0)
        if (others := is_early & ~is_known & has_price).any():
            rows.batch.numbers[others] = np.nan
            rows.report.warn(FUTURE_WARNING)
        rows.put_aside(IN_THE_FUTURE, late & is_early.any(axis=0) & ~has_price)
    return slice(None) if rows.kept.all() else rows.kept


class ColumnFeed:
    """Feeds a file that has a column for each channel, or for each quantity of a row's device."""

    def __init__(self, file: str, routes: dict[Column, Route], devices: DeviceNames) -> None:
        self._file = file
        self._devices = devices
        self._routes = routes
        self.columns = sorted(routes, key=lambda column: not routes[column].pattern.needs_device)
        self._sums = ColumnSums([routes[column] for column in self.columns])
        self._own = [route for route in self._sums.routes if route.pattern.needs_device]
        shared = [route for route in self._sums.routes if not route.pattern.needs_device]
        self._shared = [[(route.pattern.channel(""), route.conversion) for route in shared]]
        self._targets: list[list[Target]] = []
        self.optional = [column for column in self.columns if routes[column].is_optional]
        quantities = [routes[column].pattern.quantity for column in self.columns]
        self._is_price = np.array([each is Quantity.PRICE for each in quantities], np.bool_)
        self._statuses = [c for c in routes if routes[c].pattern.quantity is Quantity.STATUS]

    def frames(self, rows: TimedRows, clock: Clock, assembler: Assembler) -> Iterator[Frame]:
        series, names = self._devices.of(rows), self._devices.names
        if len(names) > 1 and not self._own:
            self._check_one_row_a_stamp(rows, series)
        check_channel_count(self._file, len(names) * len(self._own))
        self._targets += [
            [(route.pattern.channel(name), route.conversion) for route in self._own]
            for name in names[len(self._targets) :]
        ]
        self._apply_row_units(rows, assembler)
        for column, cells in zip(self.columns, rows.batch.numbers, strict=True):
            if column in self._statuses:
                read_status_words(rows.batch, column.index, cells, rows.kept, rows.report)
        utc = clock.to_utc(rows, series, names)
        kept = _kept(rows, utc, assembler, self._is_price[:, None])
        times, values, split = utc[kept], rows.batch.numbers[:, kept], len(self._own)
        values = self._sums.apply(values, series[kept], assembler)
        if self._own:
            yield from assembler.frames(times, values[:split], series[kept], self._targets)
        if self._shared[0]:
            alone = np.zeros(len(times), np.intp)
            yield from assembler.frames(
                times, values[split:], alone, self._shared, count_duplicates=not self._own
            )

    def _apply_row_units(self, rows: TimedRows, assembler: Assembler) -> None:
        for column, values in zip(self.columns, rows.batch.numbers, strict=True):
            if column.units_at is not None and column.units_at in rows.batch.text:
                units, route = rows.batch.text[column.units_at], self._routes[column]
                to_route_unit(values, units, route, assembler.extra_sentinels, rows.report)

    def _check_one_row_a_stamp(self, rows: TimedRows, series: NDArray[np.intp]) -> None:
        codes = rows.stamps.codes[rows.kept]
        pairs = np.unique(codes * len(self._devices.names) + series[rows.kept])
        if len(pairs) > len(np.unique(codes)) * 1.2:
            raise InputError(
                f"{self._file} has rows of several devices at the same times, which would "
                "overwrite each other. Map to channels such as {device}.ac_power [kW].",
                field="columns",
            )


class ValueFeed:
    """Feeds a file that has a row for each value, which names its parameter."""

    def __init__(
        self, file: str, layout: FileLayout, value: Column, router: Router, devices: DeviceNames
    ) -> None:
        self._file = file
        self._labels = [column for column in (layout.parameter, layout.unit) if column]
        self._router = router
        self._devices = devices
        self._routes: dict[tuple[str, ...], Route | None] = {}
        self._places: dict[tuple[int, tuple[str, ...]], int] = {}
        self._sources: dict[ChannelName, str] = {}
        self._targets: list[list[Target]] = []
        self._names: list[Hashable] = []
        self._index: dict[Target, int] = {}
        self.columns = [value]
        self.optional: list[Column] = []

    @property
    def parameters(self) -> list[str]:
        """Those met so far that feed a channel."""
        return [route.source for route in self._routes.values() if route and not route.is_optional]

    def frames(self, rows: TimedRows, clock: Clock, assembler: Assembler) -> Iterator[Frame]:
        series = self._series(rows)
        rows.kept &= series >= 0
        if rows.batch.unreadable:
            of_status = [n for (to, _), n in self._index.items() if to.quantity is Quantity.STATUS]
            cells, which = rows.batch.numbers[0], np.isin(series, of_status)
            read_status_words(rows.batch, self.columns[0].index, cells, which, rows.report)
        utc = clock.to_utc(rows, series, self._names)
        is_price = [channel.quantity is Quantity.PRICE for ((channel, _),) in self._targets]
        kept = _kept(rows, utc, assembler, np.array([*is_price, False])[series])
        times, values, series = utc[kept], rows.batch.numbers[:, kept], series[kept]
        if len(self._targets) == len(self._sources):
            yield from assembler.frames(times, values, series, self._targets)
            return
        # A channel that comes in two units would be in one frame twice.
        factors = np.array([conversion.factor for ((_, conversion),) in self._targets])[series]
        for which in (factors == factor for factor in np.unique(factors)):
            yield from assembler.frames(
                times[which], values[:, which], series[which], self._targets
            )

    def _series(self, rows: TimedRows) -> NDArray[np.intp]:
        """Each row's place in the targets, or -1 for a parameter that is not mapped."""
        keys = self._devices.of(rows)
        labels = []
        for column in self._labels:
            distinct, codes = factorize(rows.batch.text[column.index])
            keys = keys * len(distinct) + codes
            labels.append(distinct.to_list())
        if keys.max(initial=0) > 10 * MAX_CHANNELS:
            present, keys = np.unique(keys, return_inverse=True)
        else:
            present = np.arange(keys.max(initial=0) + 1)
        places = np.full(len(present), -1, np.intp)
        used = np.flatnonzero(np.bincount(keys[rows.kept]))
        check_channel_count(self._file, max(len(used), len(self._places)))
        device, *codes_used = np.unravel_index(
            present[used], (max(len(self._devices.names), 1), *map(len, labels))
        )
        cells = [
            [names[code] for code in codes] for names, codes in zip(labels, codes_used, strict=True)
        ]
        for place, owner, *label in zip(used.tolist(), device.tolist(), *cells, strict=True):
            key = (owner, tuple(label))
            if key not in self._places:
                self._places[key] = self._add(owner, key[1], rows)
            places[place] = self._places[key]
        return places[keys]

    def _add(self, device: int, label: tuple[str, ...], rows: TimedRows) -> int:
        if label not in self._routes:
            parameter, unit = (*map(plain, label), "")[:2]
            stated = None if unit.lower() in BLANKS else unit.strip("[]()")
            self._routes[label] = self._route(parameter, stated, rows.report)
        if (route := self._routes[label]) is None:
            return -1
        channel = route.pattern.channel(self._devices.names[device])
        first = self._sources.setdefault(channel, route.source)
        if first.casefold() != route.source.casefold():
            raise self._router.channel_taken(channel, first, route.source)
        target = (channel, route.conversion)
        if target not in self._index:
            self._index[target] = len(self._targets)
            self._targets.append([target])
            self._names.append(channel)
        return self._index[target]

    def _route(self, parameter: str, unit: str | None, report: Report) -> Route | None:
        # The router's warning would say that the mapping's unit wins over the row's.
        route = self._router.parameter_route(parameter, unit, Report() if unit else report)
        if route:
            return replace(route, conversion=row_conversion(route, unit, report))
        if parameter not in report.columns_ignored:
            report.columns_ignored.append(parameter)
        return None


# A feed's `columns` are read as numbers. Its `frames` leaves in `rows.kept` the rows that it used.
Feed = ColumnFeed | ValueFeed
