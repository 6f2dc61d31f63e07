"""Decides which channel each column, or each parameter, feeds, and in what unit."""

from dataclasses import dataclass

from sunwarden.errors import InputError
from sunwarden.sources.columns.channel_names import (
    DEVICE,
    QUANTITIES_BY_NAME,
    ChannelPattern,
    has_channel_form,
    parse_channel,
)
from sunwarden.sources.columns.recognition import Recognised, recognise_columns, recognise_name
from sunwarden.sources.columns.units import Conversion, conversion, fits, split_unit
from sunwarden.sources.file_devices import of_equipment
from sunwarden.sources.frames import ChannelName
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.report import Report, some_of
from sunwarden.sources.rows.layout import FileLayout, check_own_times
from sunwarden.tables.cells import normalize
from sunwarden.tables.columns import Column
from sunwarden.tables.table import Table


@dataclass(frozen=True)
class Route:
    """Where a column or a parameter goes: its channel, and the conversion of its unit."""

    source: str
    pattern: ChannelPattern
    conversion: Conversion


class Router:
    """Finds the routes of a file, from its mapping, its headers or the vocabulary."""

    def __init__(self, table: Table, layout: FileLayout, mapping: Mapping, *, daily: bool) -> None:
        self._table = table
        self._layout = layout
        self._mapping = mapping
        self._daily = daily
        self._by_parameter = {normalize(name): channel for name, channel in mapping.columns.items()}
        self.free = [column for column in table.columns if column not in layout.text]

    def own_channels(self) -> dict[Column, str]:
        """The columns whose header is a channel."""
        return {
            column: label
            for column in self.free
            for label in column.labels
            if has_channel_form(label)
        }

    def recognised(self) -> dict[Column, Recognised]:
        by_device = self._layout.device is not None
        return recognise_columns(self.free, by_device=by_device, daily=self._daily)

    def column_routes(self, report: Report, *, partial: bool) -> dict[Column, Route]:
        channels = self._mapped_columns(partial)
        # What the user maps outranks a header that names the same channel.
        taken = {parse_channel(text).channel(DEVICE) for text in channels.values()}
        for column, text in self.own_channels().items():
            # Beside a mapping, a header without a unit, such as `Grid.Energy`, is just a name.
            is_meant = not self._mapping.columns or column.unit
            if is_meant and column not in channels and self._channel(column, text) not in taken:
                channels[column] = text
        if not channels and not self._mapping.columns:
            channels = self._recognised_columns(report)
        if not channels:
            raise self.nothing_to_read()
        routes = {
            column: self._route(
                column.name,
                text,
                column.unit or _unit_of(column),
                # A column of units outranks the mapping, and has a warning of its own.
                report if column.units_at is None else Report(),
            )
            for column, text in sorted(channels.items(), key=lambda item: item[0].index)
        }
        self._check_distinct(list(routes.values()))
        check_own_times(self._table, self._layout, routes)
        report.columns_ignored = [column.name for column in self.free if column not in routes]
        return routes

    def parameter_route(self, parameter: str, unit: str | None, report: Report) -> Route | None:
        bare, own_unit = split_unit(parameter)
        unit = unit or own_unit or (self._layout.value.unit if self._layout.value else None)
        mapped = self._by_parameter
        channel = mapped.get(normalize(parameter)) or mapped.get(normalize(bare))
        if channel is None and has_channel_form(parameter):
            channel = parameter
        if channel is None and not self._mapping.columns:
            recognised = self.recognise_parameter(parameter, unit)
            channel = str(recognised.pattern) if recognised and not recognised.doubt else None
        return self._route(parameter, channel, unit, report) if channel else None

    def recognise_parameter(self, parameter: str, unit: str | None) -> Recognised | None:
        equipment = DEVICE if self._layout.device else None
        daily = self._daily and normalize(split_unit(parameter)[0]) not in QUANTITIES_BY_NAME
        return recognise_name(parameter, unit, equipment, daily=daily)

    def nothing_to_read(self) -> InputError:
        name = self._table.name
        if self._mapping.columns:
            return InputError(
                f"{name} has none of the names in the mapping:  "
                f"{some_of(list(self._mapping.columns))}.",
                field="columns",
            )
        return InputError(
            f"{name} has no reading whose channel and unit are known. Map each column to a "
            "channel, such as INV1.ac_power [kW]; `sunwarden inspect` proposes how.",
            field="columns",
        )

    def channel_taken(self, channel: ChannelName, first: str, second: str) -> InputError:
        """Make the error for two columns, or two parameters, that feed one channel."""
        return InputError(
            f"{self._table.name}: {first!r} and {second!r} both feed {channel}. "
            "Map each to a channel of its own.",
            field="columns",
        )

    def _mapped_columns(self, partial: bool) -> dict[Column, str]:
        find = self._table.find if partial else self._table.column
        channels: dict[Column, str] = {}
        for name, channel in self._mapping.columns.items():
            if (column := find(name, "columns")) is None:
                continue
            if channels.setdefault(column, channel) != channel:
                raise InputError(
                    f"{self._table.name}: the mapping has {column.name!r} twice. Keep one.",
                    field="columns",
                )
        return channels

    def _recognised_columns(self, report: Report) -> dict[Column, str]:
        recognised = self.recognised()
        if doubtful := [column.name for column, match in recognised.items() if match.doubt]:
            report.warn(
                f"Left out for want of a unit or of a channel of their own: {some_of(doubtful)}. "
                "To read them, map the file's columns; `sunwarden inspect` proposes how."
            )
        return {column: str(r.pattern) for column, r in recognised.items() if not r.doubt}

    def _channel(self, column: Column, text: str) -> ChannelName:
        return self._parse(column.name, text).channel(DEVICE)

    def _parse(self, source: str, text: str) -> ChannelPattern:
        try:
            return parse_channel(text)
        except InputError as error:
            raise self._error(source, f"{error} Or map it to a channel.") from None

    def _route(self, source: str, text: str, stated: str | None, report: Report) -> Route:
        pattern = of_equipment(self._parse(source, text), self._mapping.equipment)
        if pattern.needs_device and self._layout.device is None:
            raise InputError(
                f"{self._table.name}: the channel of {source!r} has {DEVICE} in it, but no column "
                "is known to name the device, nor does the file's title or name. Set `device` to "
                "that column, or `equipment` to the device whose file this is.",
                field="device",
            )
        unit = pattern.unit or stated
        if unit is None:
            raise self._error(
                source,
                "the file does not state its unit. Give it in the mapping, as in "
                f"{pattern} [{pattern.quantity.unit}].",
            )
        try:
            scale = conversion(unit, pattern.quantity)
        except InputError as error:
            raise self._error(source, f"{error} Give the unit in the mapping.") from None
        if stated and pattern.unit and not has_channel_form(source):
            is_unit = fits(stated, pattern.quantity)
            if not is_unit or conversion(stated, pattern.quantity) != scale:
                report.warn(f"{source!r} was read in {unit}, as mapped; the file says {stated}.")
        return Route(source, pattern, scale)

    def _check_distinct(self, routes: list[Route]) -> None:
        seen: dict[ChannelName, Route] = {}
        for route in routes:
            channel = route.pattern.channel(DEVICE)
            if (first := seen.setdefault(channel, route)) is not route:
                raise self.channel_taken(channel, first.source, route.source)

    def _error(self, source: str, cause: str) -> InputError:
        what = "parameter" if self._layout.parameter else "column"
        return InputError(f"{self._table.name}, {what} {source!r}: {cause}", field="columns")


def _unit_of(column: Column) -> str | None:
    """A unit that ends the name, or one in the row of units that the table layer does not know."""
    return split_unit(column.heading)[1] or column.unit_cell.strip("[]() -") or None
