"""Reads a plant's equipment from a spreadsheet: a row for each piece, a column for each figure."""

from collections.abc import Sequence
from pathlib import Path

from sunwarden.assets.sheet_columns import EQUIPMENT, EQUIPMENT_KEYS
from sunwarden.assets.sheet_rows import (
    SheetRow,
    Value,
    ignored_headings,
    key_columns,
    read_rows,
    repeated,
)
from sunwarden.assets.specs import EquipmentSpec
from sunwarden.assets.tracker_columns import with_tracker
from sunwarden.errors import InputError
from sunwarden.tables.options import TableOptions
from sunwarden.tables.table import open_table
from sunwarden.utils.validation import validated


def read_equipment_list(
    path: Path, options: TableOptions, name: str | None = None
) -> tuple[list[EquipmentSpec], list[str]]:
    """Return the listed equipment, and a warning if some columns were not understood."""
    rows, warnings = read_equipment_rows(path, options, name, ("name", "kind"))
    return [validated(EquipmentSpec, cells, where) for where, cells in rows.items()], warnings


def read_equipment_rows(
    path: Path, options: TableOptions, name: str | None, needed: Sequence[str] = ("name",)
) -> tuple[dict[str, dict[str, Value]], list[str]]:
    """Return each row's cells that are not blank, by its place. The `needed` keys need columns."""
    table = open_table(path, options, name=name)
    columns = [
        each for each in key_columns(table, {*EQUIPMENT_KEYS, EQUIPMENT}) if not each.is_plants
    ]
    if any(each.key == "name" for each in columns):
        columns = [each for each in columns if each.key != EQUIPMENT]
    columns = [each._replace(key="name") if each.key == EQUIPMENT else each for each in columns]
    rows = read_rows(table, columns)
    columns = [each for place, each in enumerate(columns) if not _is_something_else(rows, place)]
    for each in repeated(columns):
        raise InputError(f"{table.name} has two columns for `{each.key}`. Keep one.")
    for key in needed:
        if key not in (each.key for each in columns):
            raise InputError(f"{table.name} has no column `{key}`. {table.finder.suggestion(key)}")
    equipment: dict[str, dict[str, Value]] = {}
    for row in rows:
        where = f"{table.name}, row {row.line}"
        values = {}
        for of, value in (cell for cell in row.cells if cell.of in columns):
            if isinstance(value, InputError):
                raise InputError(f"{where}: {value}", field=of.key)
            if value is not None:
                values[of.key] = value
        equipment[where] = with_tracker(values)
    ignored, known = ignored_headings(table, columns), ", ".join(EQUIPMENT_KEYS)
    warning = f"{table.name}: ignored {ignored}. The columns that are read: {known}."
    return equipment, [warning] if ignored else []


def _is_something_else(rows: list[SheetRow], place: int) -> bool:
    """Whether a column only seemed to be a key's, as `Warranty` does with `10 years` under it."""
    cells = [row.cells[place] for row in rows if row.cells[place].value is not None]
    return bool(cells) and all(isinstance(c.value, InputError) and not c.of.is_own for c in cells)
