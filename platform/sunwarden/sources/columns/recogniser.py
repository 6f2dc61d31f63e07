"""Recognises all of a file's columns or parameters: first production, and then the rest."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache, cached_property, partial

from sunwarden.errors import InputError
from sunwarden.sources.columns.channel_names import (
    DEVICE,
    ChannelPattern,
    has_channel_form,
)
from sunwarden.sources.columns.evidence import Evidence
from sunwarden.sources.columns.known_units import SENEC_NOTE, known_units
from sunwarden.sources.columns.named_columns import named_channels
from sunwarden.sources.columns.recognition import (
    OUTPUTS,
    Claim,
    Recognised,
    recognise_columns,
    recognise_name,
    side_by_side,
)
from sunwarden.sources.columns.sample import Sample
from sunwarden.sources.columns.selection import select
from sunwarden.sources.columns.series import Series
from sunwarden.sources.columns.site_columns import Header, names_a_flow, recognise_the_rest
from sunwarden.sources.columns.sum_selection import Found, with_sums
from sunwarden.sources.columns.sums import Sums, find_sums
from sunwarden.sources.columns.terms import flow_of
from sunwarden.sources.columns.units import fits, split_unit
from sunwarden.sources.report import some_of
from sunwarden.sources.rows.layout import FileLayout, check_own_times
from sunwarden.sources.timestamps.steps import GUESSED_STEP
from sunwarden.tables.cells import Kind
from sunwarden.tables.columns import Column
from sunwarden.tables.table import Table
from sunwarden_kernels.glossary import DAY, Quantity


class Recogniser:
    """Finds what a file's names and first values suggest, whatever its mapping says."""

    def __init__(self, table: Table, layout: FileLayout, sample: Sample) -> None:
        self._table = table
        self._layout = layout
        self._sample = sample
        self.free = [column for column in table.columns if column not in layout.text]

    @cached_property
    def recognised(self) -> dict[str, Recognised]:
        """By name, the columns that are recognised, or the parameters of the file's first rows."""
        found = self.production | self.rest
        return {name: found[name] for name in self._names if name in found}

    @property
    def production(self) -> dict[str, Recognised]:
        """Those of `recognised` that are production or weather."""
        return self._found.production

    @property
    def rest(self) -> dict[str, Recognised]:
        """Those of `recognised` that are of meters, batteries, trackers and so on."""
        return self._found.rest

    @cached_property
    def _found(self) -> Found:
        return with_sums(self._recognise({}), self._sums, self._recognise)

    @cached_property
    def _sums(self) -> Sums:
        return {} if self._layout.parameter else find_sums(self._columns.values())

    def _recognise(self, sums: Sums) -> Found:
        """Recognise the file as if it had these sums in the place of their parts."""
        sample, parts = self._sample, {part for each in sums.values() for part in each}
        columns = sorted({*self._columns.values(), *sums} - parts, key=lambda c: c.index)
        by_name = {column.name: column for column in columns}

        @cache
        def series(name: str, as_status: bool = False) -> Series:
            if self._layout.parameter:
                return sample.of_parameter(name, as_status=as_status)
            if (column := by_name[name]) in sums:
                return sample.of_sum(sums[column])
            return sample.of_column(column, as_status=as_status)

        production = select(
            self._suggested(columns),
            series,
            daily=sample.is_daily,
            has_other_flows=bool(self._other_flows),
        )
        for name in (total.name for total in sums if total.name in production):
            # Any meter has a `Power L1`, so the values must bear out what the name does not say.
            claim = production[name].claim
            if claim is Claim.NONE or not (claim is Claim.CERTAIN or series(name).follows_the_sun):
                del production[name]
        step = DAY if sample.is_daily else sample.step or GUESSED_STEP
        statuses = partial(series, as_status=True)
        evidence = Evidence(production, series, statuses, step, bool(self._layout.device))
        if self._layout.parameter:
            headers = [self._header_of(name, sample.parameters[name]) for name in self._names]
        else:
            legible = (c for c in columns if all(map(self._can_be_read, sums.get(c, [c]))))
            headers = self._headers(legible)
        return Found(production, recognise_the_rest(headers, evidence))

    def _suggested(self, columns: list[Column]) -> dict[str, Recognised]:
        """What the names alone suggest of production and weather."""
        sample, by_device = self._sample, self._layout.device is not None
        if self._layout.parameter:
            found = {name: self._suggest(name, sample.parameters[name]) for name in self._names}
            suggested = {name: recognised for name, recognised in found.items() if recognised}
        else:
            units = known_units(self.free, sample.step)
            by_column = recognise_columns(columns, units, by_device=by_device)
            suggested = {column.name: recognised for column, recognised in by_column.items()}
        # An export such as `2.8.0` follows the sun too.
        unnamed = [name for name, found in suggested.items() if found.claim is Claim.NONE]
        totals = {part.name: total.name for total, parts in self._sums.items() for part in parts}
        for name in unnamed:
            if names_a_flow(totals.get(name, name), suggested[name].pattern.unit):
                del suggested[name]
        return suggested

    def _headers(self, columns: Iterable[Column]) -> list[Header]:
        known, blocks = known_units(self.free, self._sample.step), side_by_side(self.free)
        return [Header(c.name, _labels(c, blocks.get(c)), known.get(c, c.unit)) for c in columns]

    def _header_of(self, parameter: str, unit: str | None) -> Header:
        value = self._layout.value
        unit = unit or split_unit(parameter)[1] or (value.unit if value else None)
        return Header(parameter, [parameter], unit)

    @property
    def has_only_the_rest(self) -> bool:
        """Whether the file is a meter's, a battery's or a price list, with no production."""
        return not self.production.keys() - self.rest.keys() and bool(self.rest)

    def other_columns(self, taken: dict[str, ChannelPattern]) -> dict[str, ChannelPattern]:
        """Return a named channel for each column of numbers that is not among those `taken`.

        An output is none, so that a new inverter's is still pointed out.
        """
        columns = [
            column
            for name, column in self._columns.items()
            if name not in taken and not self._is_an_output(name)
            if self._can_be_read(column) and not self._sample.has_only_words(column)
        ]
        headers = [
            header._replace(unit=header.unit or column.unit_cell.strip("[]() -"))
            for header, column in zip(self._headers(columns), columns, strict=True)
        ]
        return named_channels(headers, taken.values(), by_device=bool(self._layout.device))

    def _is_an_output(self, name: str) -> bool:
        found = self.production.get(name)
        return bool(found and not found.doubt and found.pattern.quantity in OUTPUTS)

    @cached_property
    def _columns(self) -> dict[str, Column]:
        return {column.name: column for column in self.free if column.kind != Kind.TIME}

    @property
    def _names(self) -> list[str]:
        if self._layout.parameter:
            return [name for name in self._sample.parameters if not has_channel_form(name)]
        return list(self._columns)

    def _can_be_read(self, column: Column) -> bool:
        """A file must not be refused for a column that it can do without."""
        with suppress(InputError):
            check_own_times(self._table, self._layout, [column])
            return self._sample.is_legible(column)
        return False

    @property
    def _remarks(self) -> list[str]:
        """What is to be said of columns that were not recognised by their names and units alone."""
        read = {name: found for name, found in self.recognised.items() if not found.doubt}
        units = known_units(self.free, self._sample.step)
        misstated = [column.name for column in units if column.unit and column.name in read]
        remarks = [SENEC_NOTE.format(some_of(misstated))] * bool(misstated)
        remarks += dict.fromkeys(found.remark for found in read.values() if found.remark)
        if self.has_only_the_rest and (unknown := self._amounts(of_flows=False, but=self.rest)):
            remarks.append(
                f"No column was taken for production. If one of {some_of(unknown)} is, map the "
                "file's columns."
            )
        for claim, reason in (
            (Claim.METER, "nothing shows that this meter is the grid's"),
            (Claim.PARTLY_KNOWN, "a word in the name says so"),
            (Claim.NONE, "the values follow the sun"),
        ):
            if names := [name for name, found in read.items() if found.claim is claim]:
                remarks.append(
                    f"Taken for production, because {reason}: {some_of(names)}. If that is wrong, "
                    "map the file's columns."
                )
        return remarks

    @cached_property
    def _other_flows(self) -> list[str]:
        """The columns or parameters with the power or energy of the grid, a load or a battery."""
        return self._amounts(of_flows=True)

    def _amounts(self, *, of_flows: bool, but: Collection[str] = ()) -> list[str]:
        units = self._sample.parameters if self._layout.parameter else {}
        units = units or {column.name: column.unit for column in self.free}
        return [
            name
            for name, stated in units.items()
            if bool(flow_of(name)) == of_flows
            and name not in but
            and (unit := stated or split_unit(name)[1])
            and (fits(unit, Quantity.AC_POWER) or fits(unit, Quantity.ENERGY))
        ]

    def _suggest(self, parameter: str, unit: str | None) -> Recognised | None:
        unit = self._header_of(parameter, unit).unit
        return recognise_name(parameter, unit, DEVICE if self._layout.device else None)


def _labels(column: Column, block: str | None) -> list[str]:
    heading = column.heading or column.name
    return [*filter(None, [block]), *(each for each in column.labels if each != heading), heading]
