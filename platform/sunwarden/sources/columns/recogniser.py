"""Recognises all of a file's columns or parameters: first production, and then the rest."""

from collections.abc import Collection
from contextlib import suppress
from functools import cache, cached_property

from sunwarden.errors import InputError
from sunwarden.sources.columns.channel_names import (
    DEVICE,
    has_channel_form,
)
from sunwarden.sources.columns.evidence import Evidence
from sunwarden.sources.columns.known_units import SENEC_NOTE, known_units
from sunwarden.sources.columns.recognition import (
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

    @cached_property
    def production(self) -> dict[str, Recognised]:
        """Those of `recognised` that are production or weather."""
        sample, by_device = self._sample, self._layout.device is not None
        if self._layout.parameter:
            found = {name: self._suggest(name, sample.parameters[name]) for name in self._names}
            suggested = {name: recognised for name, recognised in found.items() if recognised}
        else:
            units = known_units(self.free, sample.step)
            by_column = recognise_columns([*self._columns.values()], units, by_device=by_device)
            suggested = {column.name: recognised for column, recognised in by_column.items()}
        # An export such as `2.8.0` follows the sun too.
        unnamed = [name for name, found in suggested.items() if found.claim is Claim.NONE]
        for name in (name for name in unnamed if names_a_flow(name, suggested[name].pattern.unit)):
            del suggested[name]
        return select(
            suggested, self._series, daily=sample.is_daily, has_other_flows=bool(self._other_flows)
        )

    @cached_property
    def rest(self) -> dict[str, Recognised]:
        """Those of `recognised` that are of meters, batteries, trackers and so on."""
        sample, value = self._sample, self._layout.value
        if value:
            units = {n: sample.parameters[n] or split_unit(n)[1] or value.unit for n in self._names}
            headers = [Header(name, [name], unit) for name, unit in units.items()]
        else:
            known, blocks = known_units(self.free, sample.step), side_by_side(self.free)
            headers = [
                Header(c.name, _labels(c, blocks.get(c)), known.get(c, c.unit))
                for c in self._columns.values()
                if self._can_be_read(c)
            ]
        step = DAY if sample.is_daily else sample.step or GUESSED_STEP
        evidence = Evidence(self.production, cache(self._series), step, bool(self._layout.device))
        return recognise_the_rest(headers, evidence)

    @property
    def has_only_the_rest(self) -> bool:
        """Whether the file is a meter's, a battery's or a price list, with no production."""
        return not self.production.keys() - self.rest.keys() and bool(self.rest)

    @cached_property
    def _columns(self) -> dict[str, Column]:
        return {column.name: column for column in self.free if column.kind != Kind.TIME}

    @property
    def _names(self) -> list[str]:
        if self._layout.parameter:
            return [name for name in self._sample.parameters if not has_channel_form(name)]
        return list(self._columns)

    def _series(self, name: str) -> Series:
        if self._layout.parameter:
            return self._sample.of_parameter(name)
        return self._sample.of_column(self._columns[name])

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
        value = self._layout.value
        unit = unit or split_unit(parameter)[1] or (value.unit if value else None)
        return recognise_name(parameter, unit, DEVICE if self._layout.device else None)


def _labels(column: Column, block: str | None) -> list[str]:
    heading = column.heading or column.name
    return [*filter(None, [block]), *(each for each in column.labels if each != heading), heading]
