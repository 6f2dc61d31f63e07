"""Sets tables on the page."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from django.utils.translation import gettext as _
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable, Spacer, Table

from sunwarden.reports.formatting import DASH
from sunwarden.reports.locales import number, short_day_text, whole
from sunwarden.reports.pdf import style
from sunwarden.reports.pdf.fonts import REGULAR, paragraph
from sunwarden.utils import spreadsheets
from sunwarden.utils.spreadsheets import Cell, SheetColumn, is_blank

PADDING, GUTTER, MAX_NAME_LENGTH, MAX_REMARK_LENGTH = 4, 8, 44, 400
TERM_WIDTH, MAX_UNBROKEN = 85, 16
_HEAD = ParagraphStyle("head", style.SMALL, fontSize=6.5, leading=8.5)
_RIGHT_HEAD = ParagraphStyle("right head", _HEAD, alignment=TA_RIGHT)


def ruled(rows: list[list[Any]], widths: Sequence[float], *more: tuple[Any, ...]) -> Table:
    """Make a table whose first row is the heading. Cells that are no paragraphs align right."""
    everywhere = ((0, 0), (-1, -1))
    commands: list[Any] = [
        ("FONT", *everywhere, REGULAR, style.CELL.fontSize, style.CELL.leading),
        ("TEXTCOLOR", *everywhere, style.INK),
        ("ALIGN", *everywhere, "RIGHT"),
        ("VALIGN", *everywhere, "TOP"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        *((f"{side}PADDING", *everywhere, PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *everywhere, 2.5) for side in ("TOP", "BOTTOM")),
        ("LEFTPADDING", (0, 0), (0, -1), 0),
        ("RIGHTPADDING", (-1, 0), (-1, -1), 0),
        ("LINEBELOW", (0, 0), (-1, 0), 0.7, style.MUTED),
    ]
    return Table(rows, list(widths), repeatRows=1, style=[*commands, *more])


def heading(text: str, *, is_figure: bool) -> Flowable:
    """Set a column's heading, with its unit on a line of its own."""
    return paragraph(text.replace(" (", "\n("), _RIGHT_HEAD if is_figure else _HEAD)


def line_under(row: int) -> tuple[Any, ...]:
    return "LINEBELOW", (0, row), (-1, row), 0.4, style.RULE


def listing(table: spreadsheets.Sheet, limit: int, *, has_remarks: bool = False) -> list[Flowable]:
    """Set a sheet's first rows, without its empty columns.

    With `has_remarks`, a row's last cell goes on a line beneath it.
    """
    shown = table.rows[:limit]
    places = [
        place
        for place, column in enumerate(table.columns)
        if not column.is_detail and not all(_is_empty(row[place]) for row in shown)
    ]
    columns = [table.columns[place] for place in places]
    texts = [[_text(row[place], table.columns[place]) for place in places] for row in shown]
    rows: list[list[Any]] = [[heading(c.heading, is_figure=bool(c.form)) for c in columns]]
    commands: list[tuple[Any, ...]] = [
        ("LEFTPADDING", (place, 0), (place, -1), PADDING + gutter)
        for place, gutter in enumerate(_gutters(columns))
        if gutter
    ]
    for row, cells in zip(shown, texts, strict=True):
        pairs = zip(cells, columns, strict=True)
        rows.append([text if c.form else paragraph(text, style.CELL) for text, c in pairs])
        if has_remarks and row[-1]:
            remark, line = paragraph(cut(str(row[-1]), MAX_REMARK_LENGTH), style.SMALL), len(rows)
            rows.append([remark, *[""] * (len(columns) - 1)])
            commands += [
                ("SPAN", (0, line), (-1, line)),
                ("NOSPLIT", (0, line - 1), (-1, line)),
                ("TOPPADDING", (0, line), (-1, line), 0),
            ]
        commands.append(line_under(len(rows) - 1))
    parts: list[Flowable] = [ruled(rows, _widths(columns, texts), *commands)]
    if rest := len(table.rows) - len(shown):
        more = _("and {count} more, which the XLSX report lists").format(count=whole(rest))
        parts += [Spacer(0, 3), paragraph(more, style.CAPTION)]
    return parts


def definitions(meanings: Mapping[str, str], kind: ParagraphStyle = style.SMALL) -> Table:
    rows = [
        [paragraph(term, style.TERM), paragraph(meaning, kind)]
        for term, meaning in meanings.items()
    ]
    everywhere = ((0, 0), (-1, -1))
    commands: list[Any] = [("VALIGN", *everywhere, "TOP"), ("LEFTPADDING", *everywhere, 0)]
    commands.append(("TOPPADDING", *everywhere, 0))
    return Table(rows, [TERM_WIDTH, style.WIDTH - TERM_WIDTH], style=commands)


def cut(text: str, longest: int) -> str:
    """Shorten a text in the middle, since names often differ only in their ends."""
    end = longest // 4
    return text if len(text) <= longest else f"{text[: longest - end - 1]}…{text[-end:]}"


def _is_empty(cell: Cell) -> bool:
    return is_blank(cell) or cell == ""


def _text(cell: Cell, column: SheetColumn) -> str:
    if isinstance(cell, str):
        return cut(cell, MAX_NAME_LENGTH)
    if isinstance(cell, date):
        return short_day_text(cell)
    return DASH if cell is None else number(cell, column.form)


def _gutters(columns: Sequence[SheetColumn]) -> list[int]:
    """Return the extra space before each column, so that no text runs into a figure."""
    return [0, *(GUTTER if a.form and not b.form else 0 for a, b in pairwise(columns))]


def _widths(columns: Sequence[SheetColumn], texts: list[list[str]]) -> list[float]:
    """Return the columns' widths.

    Each gets what it needs. If that is too much, the widest texts wrap between their words.
    """
    widths, least = [], []
    by_column = zip(*texts, strict=True)
    for column, cells, gutter in zip(columns, by_column, _gutters(columns), strict=True):
        words = [word for text in cells for word in text.split(" ")]
        unbroken = cells if column.form else [word[:MAX_UNBROKEN] for word in words]
        head, margins = _widest(column.heading.split(), _HEAD), 2 * PADDING + gutter + 1
        widths.append(max(head, _widest(cells, style.CELL)) + margins)
        least.append(max(head, _widest(unbroken, style.CELL)) + margins)
    cap = max(widths)
    while sum(widths) > style.WIDTH and cap > 0:
        cap -= 2
        widths = [max(min(width, cap), floor) for width, floor in zip(widths, least, strict=True)]
    # If that is not enough, names break before any other word does.
    names = (_("Plant"), _("Equipment"), _("Contract"))
    for place in (n for n, column in enumerate(columns) if column.heading in names):
        widths[place] -= min(max(sum(widths) - style.WIDTH, 0), widths[place] / 2)
    # A leading rank takes none of the spare room, and so stays at the margin.
    fixed = int(bool(columns[0].form))
    spare = (style.WIDTH - sum(widths)) / (len(widths) - fixed)
    return [*widths[:fixed], *(width + spare for width in widths[fixed:])]


def _widest(texts: Sequence[str], kind: ParagraphStyle) -> float:
    return max(stringWidth(text, REGULAR, kind.fontSize) for text in texts)
