"""Tables for spreadsheets. Text stays text: none becomes a formula, a number or a link."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from math import isfinite

import xlsxwriter

Cell = str | int | float | date | None

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_WIDEST = 60


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"


MEDIA_TYPES = {
    Format.CSV: "text/csv",
    Format.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@dataclass(frozen=True)
class SheetColumn:
    """A column. `form` is a Python format, such as ",.2f", but files keep every digit."""

    heading: str
    form: str = ""
    is_detail: bool = False


@dataclass(frozen=True)
class Sheet:
    """A titled table. A terminal leaves out the columns that are details."""

    title: str
    columns: Sequence[SheetColumn]
    rows: Sequence[Sequence[Cell]]


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, float) and not isfinite(cell))


def as_csv(table: Sheet) -> bytes:
    """Write a sheet as CSV, with the byte-order mark without which Excel misreads UTF-8."""
    text = io.StringIO()
    # Text is always quoted, since a spreadsheet may take a semicolon in it for the separator.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(column.heading for column in table.columns)
    writer.writerows(map(_for_csv, row) for row in table.rows)
    return text.getvalue().encode("utf-8-sig")


def as_xlsx(tables: Sequence[Sheet], notes: Sequence[str] = ()) -> bytes:
    if notes:
        tables = [*tables, Sheet("Notes", [SheetColumn("Notes")], [[note] for note in notes])]
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        for table in tables:
            _add_sheet(book, table)
    return content.getvalue()


def unescaped(text: str) -> str:
    """Take off the apostrophe that `as_csv` puts before text which looks like a formula."""
    return text[1:] if text[:1] == "'" and text[1:].lstrip().startswith(_FORMULA_STARTS) else text


def _for_csv(cell: Cell) -> str | float:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
    if cell is None or is_blank(cell):
        return ""
    return cell.isoformat() if isinstance(cell, date) else cell


def _add_sheet(book: xlsxwriter.Workbook, table: Sheet) -> None:
    sheet, bold = book.add_worksheet(table.title), book.add_format({"bold": True, "bottom": 1})
    day, moment = (book.add_format({"num_format": f"yyyy-mm-dd{t}"}) for t in ("", " hh:mm"))
    for place, column in enumerate(table.columns):
        sheet.write_string(0, place, column.heading, bold)
        style, width = book.add_format({"num_format": _number_format(column.form)}), 10
        for line, row in enumerate(table.rows, 1):
            if isinstance(cell := row[place], str):
                if cell.startswith("<r>") and cell.endswith("</r>"):
                    # XlsxWriter would take it for its own markup, and not escape it.
                    sheet.write_rich_string(line, place, cell[0], cell[1], cell[2:])
                else:
                    sheet.write_string(line, place, cell)
                width = max(width, len(cell))
            elif isinstance(cell, date):
                sheet.write_datetime(
                    line, place, cell, moment if isinstance(cell, datetime) else day
                )
                width = 16
            elif not is_blank(cell):
                sheet.write_number(line, place, cell, style)
        sheet.set_column(place, place, min(max(width, len(column.heading)), _WIDEST) + 2)
    sheet.freeze_panes(1, 0)


def _number_format(form: str) -> str:
    if "." not in form:
        return "General"
    decimals = f".{'0' * int(form[-2])}".rstrip(".")
    return {"f": f"#,##0{decimals}", "%": f"0{decimals}%", "e": f"0{decimals}E+00"}[form[-1]]
