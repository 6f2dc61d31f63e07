"""Reads a fleet sheet into what it says of each plant and each piece of equipment.

Plants and equipment may be on one sheet or on several. A row that names equipment describes it,
and may describe its plant too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sunwarden.assets.fleet.stored import PLANT_KEYS
from sunwarden.assets.models import ROOT_NAME
from sunwarden.assets.sheet_columns import (
    CELL_TYPES,
    EQUIPMENT,
    EQUIPMENT_KEYS,
    JOINED,
    PLANT,
    read_heading,
)
from sunwarden.assets.sheet_rows import (
    Cell,
    KeyColumn,
    Place,
    SheetProblem,
    Value,
    ignored_headings,
    key_columns,
    read_rows,
    repeated,
)
from sunwarden.errors import InputError
from sunwarden.tables.containers import open_content
from sunwarden.tables.grid import Grid
from sunwarden.tables.options import TableOptions
from sunwarden.tables.table import Table, open_grid
from sunwarden.tables.workbooks import WorkbookGrid, visible_sheets
from sunwarden.utils.names import clean_name

MAX_ROWS = 50_000
# A sheet of this name is passed over without a word. The download has one.
NOTES = "Notes"


@dataclass
class Entry:
    """What a file says of one plant or piece of equipment. `place` is the cell that names it."""

    name: str
    place: Place
    values: dict[str, Value] = field(default_factory=dict)
    # By key: where its value is, or else the first blank cell for it.
    places: dict[str, Place] = field(default_factory=dict)
    # The keys whose cells have been cited already.
    unreadable: set[str] = field(default_factory=set)
    equipment: list["Entry"] = field(default_factory=list)

    def problem(self, key: str | None, message: str) -> SheetProblem:
        """Cite the key's cell, or the row if the sheet has no column for it."""
        if key in (None, "name"):
            return self.place.problem(message)
        return self.places.get(str(key), self.place._replace(column=None)).problem(message)


@dataclass
class FleetSheet:
    """A file's plants, by their names in lower case."""

    plants: dict[str, Entry] = field(default_factory=dict)
    problems: list[SheetProblem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_fleet_sheet(path: Path, options: TableOptions, name: str) -> FleetSheet:
    """Read every sheet that lists plants or equipment, or only the one that `options` names."""
    fleet, has_read = FleetSheet(), False
    for title, grid in _grids(path, options, name):
        if header_row := options.header_row or _header_row(grid):
            table = Table(title, grid, options.model_copy(update={"header_row": header_row}))
            margin = grid.first_column if isinstance(grid, WorkbookGrid) else 0
            has_read |= _read_table(fleet, table, Place(title, header_row, margin=margin))
        elif grid.sample and title != NOTES:
            fleet.warnings.append(f"{title} was not read, since it has no column `Plant`.")
    if not has_read:
        raise InputError(
            f"{name} has no column `Plant`, with the plants' names. The download of the present "
            "fleet shows all the columns.",
            field="file",
        )
    return fleet


def _grids(path: Path, options: TableOptions, name: str) -> Iterator[tuple[str, Grid]]:
    content = open_content(path, name, options.member)
    if content.format() != "workbook":
        yield name, open_grid(content, options)
        return
    for sheet in [options.sheet] if options.sheet else visible_sheets(content):
        yield sheet, open_grid(content, options.model_copy(update={"sheet": sheet}))


def _header_row(grid: Grid) -> int | None:
    """Of the rows with a heading for names, the first with the most known headings."""
    counts = {}
    for row in grid.sample[:30]:
        keys = {read_heading(cell)[0] for cell in row.cells if cell} - {None}
        if PLANT in keys or ("name" in keys and keys & (PLANT_KEYS.keys() - EQUIPMENT_KEYS.keys())):
            counts[row.line] = len(keys)
    return max(counts, key=counts.__getitem__, default=None)


def _columns(table: Table) -> list[KeyColumn]:
    """`Name` is the equipment's beside a column of plants, and else the plant's."""
    columns = key_columns(table, CELL_TYPES)
    named = EQUIPMENT if any(each.key == PLANT for each in columns) else PLANT
    columns = [each._replace(key=named) if each.key == "name" else each for each in columns]
    has_equipment = any(each.key == EQUIPMENT for each in columns)
    of_plants = {PLANT, EQUIPMENT, *PLANT_KEYS}
    columns = [
        each if has_equipment and each.key in EQUIPMENT_KEYS else each._replace(is_plants=True)
        for each in columns
    ]
    return [each for each in columns if each.key in of_plants or not each.is_plants]


def _read_table(fleet: FleetSheet, table: Table, header: Place) -> bool:
    """Add a table's rows to the fleet, and tell whether it lists plants."""
    columns = _columns(table)
    if not any(each.key == PLANT for each in columns):
        return False
    for each in list(repeated(columns)):
        place = header._replace(column=each.column)
        fleet.problems.append(place.problem(f"An earlier column is for `{each.key}` too."))
        columns.remove(each)
    if ignored := ignored_headings(table, columns):
        fleet.warnings.append(f"{table.name}: these columns were not read: {ignored}.")
    if len(rows := read_rows(table, columns)) > MAX_ROWS:
        raise InputError(f"{table.name} has over {MAX_ROWS:,} rows. Split it.", field="file")
    fleet.warnings += table.warnings
    plant = None
    for row in rows:
        if any(cell.value is not None for cell in row.cells):
            plant = _read_row(fleet, header._replace(row=row.line), row.cells, plant)
    return True


def _read_row(
    fleet: FleetSheet, row: Place, cells: list[Cell], above: Entry | None
) -> Entry | None:
    """Return the row's plant. Equipment that names none is of the plant `above` it."""
    names = {cell.of.key: cell for cell in cells if cell.of.key in (PLANT, EQUIPMENT)}
    continues = bool(above and EQUIPMENT in names and names[EQUIPMENT].value)
    entries: dict[str, Entry] = {}
    for key, (of, value) in names.items():
        place = row._replace(column=of.column)
        try:
            if value or (key == PLANT and not continues):
                entries[key] = Entry(clean_name(str(value or ""), key), place)
        except InputError as error:
            fleet.problems.append(place.problem(str(error)))
            return None
    named = entries.get(PLANT)
    plant = fleet.plants.setdefault(named.name.lower(), named) if named else above
    assert plant
    item = entries.get(EQUIPMENT)
    if item and item.name.casefold() == ROOT_NAME:
        item = None
    if item:
        plant.equipment.append(item)
    for of, value in _joined([cell for cell in cells if cell.of.key not in names]):
        place = row._replace(column=of.column)
        if item or of.key in PLANT_KEYS:
            _note(fleet, item if item and not of.is_plants else plant, Cell(of, value), place)
        elif value is not None and str(value).lower() != ROOT_NAME:
            message = f"`{of.key}` is for equipment, but the row names none."
            fleet.problems.append(place.problem(message))
    return plant


def _joined(cells: list[Cell]) -> Iterator[Cell]:
    """Make one cell of those that hold the parts of an address or a contact."""
    yield from (cell for cell in cells if cell.of.key not in JOINED)
    for key in JOINED:
        if parts := [cell for cell in cells if cell.of.key == key and cell.value]:
            yield Cell(parts[0].of, ", ".join(str(part.value) for part in parts))


def _note(fleet: FleetSheet, entry: Entry, cell: Cell, place: Place) -> None:
    key, value = cell.of.key, cell.value
    if value is None:
        entry.places.setdefault(key, place)
    elif isinstance(value, InputError):
        fleet.problems.append(place.problem(str(value)))
        entry.unreadable.add(key)
    elif key not in entry.values:
        entry.values[key], entry.places[key] = value, place
    elif entry.values[key] != value:
        first = entry.places[key]
        where = f"{first.sheet}, row {first.row}"
        message = f"{entry.name!r} has {value!r} here, but {entry.values[key]!r} in {where}."
        fleet.problems.append(place.problem(message))
