"""Decides which channel each column, or each parameter, feeds, and in what unit."""

from dataclasses import dataclass, replace

from sunwarden.errors import InputError
from sunwarden.sources.columns.channel_names import (
    DEVICE,
    QUANTITIES_BY_NAME,
    SUMMED,
    ChannelPattern,
    has_channel_form,
    is_named,
    parse_channel,
)
from sunwarden.sources.columns.evidence import UNREMARKABLE
from sunwarden.sources.columns.named_columns import named_channels
from sunwarden.sources.columns.price_units import are_other_currencies
from sunwarden.sources.columns.recogniser import Recogniser
from sunwarden.sources.columns.recognition import (
    COMPOSED_RANK,
    OUTPUTS,
    UNIT_NOT_STATED,
    Claim,
    Recognised,
)
from sunwarden.sources.columns.sample import Sample
from sunwarden.sources.columns.units import Conversion, conversion, fits, split_unit
from sunwarden.sources.file_devices import of_equipment
from sunwarden.sources.frames import ChannelName
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.report import Report, some_of
from sunwarden.sources.rows.layout import FileLayout, check_own_times
from sunwarden.tables.cells import normalize
from sunwarden.tables.columns import Column
from sunwarden.tables.table import Table
from sunwarden_kernels.glossary import Quantity


@dataclass(frozen=True)
class Route:
    """Where a column or a parameter goes: its channel, and the conversion of its unit.

    One that `is_optional` was not asked for by name, so nothing is refused or said for its sake.
    """

    source: str
    pattern: ChannelPattern
    conversion: Conversion
    is_optional: bool = False


class Router(Recogniser):
    """Finds the routes of a file, from its mapping, its headers or the vocabulary."""

    def __init__(self, table: Table, layout: FileLayout, mapping: Mapping, sample: Sample) -> None:
        super().__init__(table, layout, sample)
        self._mapping = mapping
        self._by_parameter = {normalize(name): channel for name, channel in mapping.columns.items()}

    def own_channels(self) -> dict[Column, str]:
        """The columns whose header is a channel."""
        return {
            column: label
            for column in self.free
            for label in column.labels
            if has_channel_form(label)
        }

    @property
    def goes_by_recognition(self) -> bool:
        """Whether neither a mapping nor the file's own headers name the channels."""
        return not (self._mapping.columns or self.own_channels())

    @property
    def remarks(self) -> list[str]:
        return self._remarks if self.goes_by_recognition else []

    def column_routes(self, report: Report, *, partial: bool) -> dict[Column, Route]:
        channels = self._mapped_columns(partial)
        # What the user maps outranks a header that names the same channel.
        taken = {parse_channel(text).channel(DEVICE) for text in channels.values()}
        for column, text in self.own_channels().items():
            # Beside a mapping, a header without a unit, such as `Grid.Energy`, is just a name.
            is_meant = not self._mapping.columns or column.unit or is_named(text)
            if is_meant and column not in channels and self._channel(column, text) not in taken:
                channels[column] = text
        is_recognised = not channels and not self._mapping.columns
        if is_recognised:
            channels = self._recognised_columns(report)
        if not channels:
            raise self.nothing_to_read()
        routes = {
            column: self._route(
                column.name,
                text,
                None if is_recognised else _unit_of(column),
                # A column of units outranks the mapping, and has a warning of its own.
                report if column.units_at is None else Report(),
            )
            for column, text in sorted(channels.items(), key=lambda item: item[0].index)
        }
        self._check_distinct(list(routes.values()))
        if partial:
            routes = self._without_broken_sums(routes, report)
        if self._mapping.keep_other_columns:
            taken_by = {column.name: route.pattern for column, route in routes.items()}
            others = self.other_columns(taken_by)
            routes |= {c: self._kept(c.name, others[c.name]) for c in self.free if c.name in others}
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
        if channel is None:
            is_kept = self._mapping.keep_other_columns
            other = self.other_parameter(parameter, unit) if is_kept else None
            return self._kept(parameter, other) if other else None
        route = self._route(parameter, channel, unit, report)
        if route.pattern.is_summed:
            raise self._error(parameter, f"only columns can be {SUMMED}, and not rows of values.")
        return route

    def other_parameter(self, parameter: str, unit: str | None) -> ChannelPattern | None:
        """As `other_columns`, for a file with a row per value."""
        is_sampled = parameter in self._sample.parameters
        if is_sampled and not self._sample.of_parameter(parameter).readings.size:
            return None
        if self._is_an_output(parameter):
            return None
        taken = [*map(parse_channel, self._mapping.columns.values())] or [
            found.pattern for found in self.recognised.values() if not found.doubt
        ]
        headers, by_device = [self._header_of(parameter, unit)], bool(self._layout.device)
        return named_channels(headers, taken, by_device=by_device)[parameter]

    def _kept(self, source: str, pattern: ChannelPattern) -> Route:
        pattern = of_equipment(pattern, self._mapping.equipment)
        return Route(source, pattern, Conversion(1.0), is_optional=True)

    def _without_broken_sums(
        self, routes: dict[Column, Route], report: Report
    ) -> dict[Column, Route]:
        """A push may lack columns, and the rest of a sum would pass for the whole."""
        broken = {
            of_equipment(pattern, self._mapping.equipment).channel(DEVICE)
            for name, text in self._mapping.columns.items()
            if (pattern := parse_channel(text)).is_summed and not self._table.find(name, "columns")
        }
        whole = {c: r for c, r in routes.items() if r.pattern.channel(DEVICE) not in broken}
        if lost := [column.name for column in routes if column not in whole]:
            report.warn(f"Left out, since another part of their sum is missing: {some_of(lost)}.")
        if not whole:
            raise self._error(lost[0], "another part of its sum is missing.")
        return whole

    def recognise_parameter(self, parameter: str, unit: str | None) -> Recognised | None:
        """The rows of one parameter may differ in their unit."""
        if parameter in self.rest:
            return self.rest[parameter]
        found = self._suggest(parameter, unit)
        if not found or normalize(split_unit(parameter)[0]) in QUANTITIES_BY_NAME:
            return found
        if parameter not in self._sample.parameters:
            # It first comes further down, so its name alone must be enough.
            if found.rank >= COMPOSED_RANK or found.claim is Claim.METER:
                return None
            is_days = self._sample.is_daily and found.pattern.quantity is Quantity.ENERGY_TODAY
            quantity = Quantity.ENERGY if is_days else found.pattern.quantity
            return replace(found, pattern=replace(found.pattern, quantity=quantity))
        chosen = self.recognised.get(parameter)
        if not chosen or chosen.pattern.quantity.unit != found.pattern.quantity.unit:
            return None
        pattern = replace(chosen.pattern, unit=found.pattern.unit)
        return replace(chosen, pattern=pattern, doubt=chosen.doubt or found.doubt)

    def nothing_to_read(self) -> InputError:
        name = self._table.name
        if self._mapping.columns:
            return InputError(
                f"{name} has none of the names in the mapping:  "
                f"{some_of(list(self._mapping.columns))}.",
                field="columns",
            )
        if doubted := [(n, found) for n, found in self.recognised.items() if found.doubt]:
            first, found = min(
                doubted,
                key=lambda item: (item[0] in self.rest, item[1].pattern.quantity not in OUTPUTS),
            )
            advice = (
                f"{first!r} may be {found.pattern}, but {found.doubt}. Map each column to a "
                "channel, such as INV1.ac_power [kW]; `sunwarden inspect` proposes how."
            )
        else:
            others = self._other_flows
            advice = (
                f"Not production, going by the name: {some_of(others)}. "
                * bool(others)
                + "If a column is production, map it to a channel such as plant.ac_power [kW] or "
                f"plant.energy [kWh]. {self._table.finder.suggestion('')}"
            )
        return InputError(
            f"{name} has no reading whose channel and unit are known. {advice}", field="columns"
        )

    def channel_taken(self, channel: ChannelName, first: str, second: str) -> InputError:
        """Make the error for two columns, or two parameters, that feed one channel."""
        advice = f"To add up phases or tariffs, write each unit as in [kW, {SUMMED}]."
        return InputError(
            f"{self._table.name}: {first!r} and {second!r} both feed {channel}. "
            "Map each to a channel of its own." + f" {advice}" * (not self._layout.parameter),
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
        recognised = self.recognised
        left = [found for name, found in self.production.items() if name not in self.rest]
        # The rest alone would pass for a success, with the production missing.
        if all(r.doubt for r in left) and any(r.pattern.quantity in OUTPUTS for r in left):
            raise self.nothing_to_read()
        doubts = {n: r.doubt for n, r in recognised.items() if r.doubt not in (None, *UNREMARKABLE)}
        told = {n: d for n, d in doubts.items() if n in self.rest and d != UNIT_NOT_STATED}
        for doubt in dict.fromkeys(told.values()):
            names = some_of([name for name in told if told[name] == doubt])
            report.warn(f"Left out, unless the file's columns are mapped: {names}, since {doubt}.")
        if doubtful := [name for name in doubts if name not in told]:
            report.warn(
                f"Left out for want of a unit or of a channel of their own: {some_of(doubtful)}. "
                "To read them, map the file's columns; `sunwarden inspect` proposes how."
            )
        read = {name: str(found.pattern) for name, found in recognised.items() if not found.doubt}
        return {column: read[column.name] for column in self.free if column.name in read}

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
        if not pattern.quantity.unit:
            return Route(source, replace(pattern, unit=unit), Conversion(1.0))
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
            is_unit = is_unit and not are_other_currencies(stated, unit)
            if not is_unit or conversion(stated, pattern.quantity) != _unsigned(scale, pattern):
                report.warn(f"{source!r} was read in {unit}, as mapped; the file says {stated}.")
        return Route(source, replace(pattern, unit=unit), scale)

    def _check_distinct(self, routes: list[Route]) -> None:
        seen: dict[ChannelName, Route] = {}
        for route in routes:
            channel = route.pattern.channel(DEVICE)
            first = seen.setdefault(channel, route)
            if first is not route and not (first.pattern.is_summed and route.pattern.is_summed):
                raise self.channel_taken(channel, first.source, route.source)

    def _error(self, source: str, cause: str) -> InputError:
        what = "parameter" if self._layout.parameter else "column"
        return InputError(f"{self._table.name}, {what} {source!r}: {cause}", field="columns")


def _unsigned(scale: Conversion, pattern: ChannelPattern) -> Conversion:
    """A sign, or a tracker's zero, says nothing against the unit that the file states."""
    is_angle = pattern.quantity is Quantity.TRACKER_ANGLE
    return Conversion(abs(scale.factor), 0 if is_angle else scale.offset)


def _unit_of(column: Column) -> str | None:
    """Also one that ends the name, or one in the row of units that the table does not know."""
    return column.unit or split_unit(column.heading)[1] or column.unit_cell.strip("[]() -") or None
