"""Reads a plant's equipment from a spreadsheet: a row for each piece, a column for each figure."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from sunwarden.assets.specs import EquipmentSpec
from sunwarden.assets.tracker_columns import TRACKER_HEADINGS, YES_OR_NO, with_tracker
from sunwarden.errors import InputError
from sunwarden.sources.columns.units import conversion
from sunwarden.sources.timestamps.stamp_text import ABSENT, read_stamp
from sunwarden.sources.timestamps.zones import clock_time
from sunwarden.tables.cells import BLANKS, words
from sunwarden.tables.columns import Column
from sunwarden.tables.numbers import read_number
from sunwarden.tables.options import TableOptions
from sunwarden.tables.table import Table, open_table
from sunwarden.utils.validation import validated
from sunwarden_kernels.glossary import DAY, Quantity

_HEADINGS = {name.replace("_", " "): name for name in EquipmentSpec.model_fields} | {
    "equipment": "name",
    "device": "name",
    "type": "kind",
    "module type": "module",
    "serial number": "serial",
    "alias": "aliases",
    "kwp": "dc_kw",
    "dc power": "dc_kw",
    "ac power": "ac_kw",
    **TRACKER_HEADINGS,
}
_DATES = ("installed", "retired")
_TEXTS = ("name", "kind", "parent", "module", "serial", "aliases", "role", *YES_OR_NO, *_DATES)

Value = str | float | list[str]


def split_aliases(text: str) -> list[str]:
    """Split a list that has semicolons or line breaks between its names."""
    return [name for part in re.split(r"[;\n]", text) if (name := part.strip())]


def read_equipment_list(
    path: Path, options: TableOptions, name: str | None = None
) -> tuple[list[EquipmentSpec], list[str]]:
    """Return the listed equipment, and a warning if some columns were not understood."""
    rows, warnings = read_equipment_rows(path, options, name, ("name", "kind"))
    return [validated(EquipmentSpec, cells, where) for where, cells in rows.items()], warnings


def read_equipment_rows(
    path: Path, options: TableOptions, name: str | None, columns: Sequence[str] = ("name",)
) -> tuple[dict[str, dict[str, Value]], list[str]]:
    """Return each row's cells that are not blank, by its place. The `columns` must be there."""
    table = open_table(path, options, name=name)
    fields: dict[str, Column] = {}
    for column in table.columns:
        field = _HEADINGS.get(words(re.sub(r"[\[(].*", "", column.name)))
        if field and fields.setdefault(field, column) is not column:
            raise InputError(f"{table.name} has two columns for `{field}`. Keep one.")
    for needed in columns:
        if needed not in fields:
            raise InputError(
                f"{table.name} has no column `{needed}`. {table.finder.suggestion(needed)}"
            )
    # Reading the numbers once settles the decimal mark, or refuses a file that leaves it open.
    list(table.batches(numbers=[column for name, column in fields.items() if name not in _TEXTS]))
    equipment = {}
    for row in table.rows():
        where = f"{table.name}, row {row.line}"
        equipment[where] = {
            name: _value(table, name, column, cell, where)
            for name, column in fields.items()
            if (cell := row.cells[column.index]).lower() not in BLANKS
        }
        equipment[where] = with_tracker(equipment[where], where)
    ignored = [repr(c.name) for c in table.columns if c not in fields.values() and any(c.sample)]
    known = ", ".join(EquipmentSpec.model_fields)
    warning = f"{table.name}: ignored {', '.join(ignored)}. The columns that are read: {known}."
    return equipment, [warning] if ignored else []


def _date(column: Column, cell: str, where: str) -> str:
    """Day or month comes first as the column's other dates show. Dots mean the day."""
    stamps = [stamp for text in (cell, *column.sample) if (stamp := read_stamp(text)).has_date]
    orders = [order for order in (0, 1) if all(stamp[order] != ABSENT for stamp in stamps)]
    days = {read_stamp(cell)[order] for order in (orders[:1] if "." in cell else orders)}
    if len(days := days - {ABSENT}) != 1:
        raise InputError(
            f"{where}: {cell!r} under {column.name!r} is not a date that can be read in only one "
            "way. Write it as 2024-06-30."
        )
    return clock_time(days.pop() * DAY).date().isoformat()


def _value(table: Table, field: str, column: Column, cell: str, where: str) -> Value:
    if field == "aliases":
        return split_aliases(cell)
    if field in _DATES:
        return _date(column, cell, where)
    if field in _TEXTS:
        return cell
    number = read_number(cell, table.decimal or ".", column.unit)
    if number is None or math.isnan(number):
        raise InputError(f"{where}: {cell!r} under {column.name!r} is not a number.", field=field)
    unit = re.search(r"[\[(](.+?)p?[\])]", column.name)
    if field.endswith("_kw") and (written := unit[1] if unit else column.unit):
        return number * conversion(written.removesuffix("p"), Quantity.DC_POWER)[0]
    if field.endswith("_kw") and "kw" not in column.name.lower():
        raise InputError(
            f"{table.name}: give the unit of {column.name!r}, as in [kW].", field=field
        )
    return number
