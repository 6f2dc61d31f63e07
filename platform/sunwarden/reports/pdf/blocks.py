"""The parts from which any document is put together: titles, tiles, and sections."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import CondPageBreak, Flowable, KeepTogether, Spacer, Table

from sunwarden.reports.pdf import grids, style
from sunwarden.reports.pdf.fonts import BOLD, paragraph
from sunwarden.reports.sections import Section

MAX_IN_LARGE_TYPE, GAP, INSET = 40, 7, 9
MAX_LINES_KEPT_TOGETHER = 12


def title(name: str, period: str, facts: Sequence[str]) -> list[Flowable]:
    return [
        paragraph(name, style.TITLE if len(name) <= MAX_IN_LARGE_TYPE else style.LONG_TITLE),
        paragraph(period, style.PERIOD),
        paragraph("  ·  ".join(facts), style.CAPTION),
        Spacer(0, 7),
    ]


def caution(text: str) -> Table:
    cell = ((0, 0), (0, 0))
    commands: list[Any] = [
        ("BACKGROUND", *cell, style.CAUTION_PANEL),
        ("LINEBEFORE", *cell, 2, style.ORANGE, "butt"),
        ("LEFTPADDING", *cell, INSET),
        *((f"{side}PADDING", *cell, 5) for side in ("TOP", "BOTTOM")),
    ]
    return Table([[paragraph(text, style.CELL)]], [style.WIDTH], style=commands, splitInRow=1)


def tiles(figures: Mapping[str, str]) -> Table:
    """Show a few figures side by side in large type, each under its label."""
    width = (style.WIDTH + GAP) / len(figures) - GAP
    longest = max(stringWidth(text, BOLD, 1) for text in figures.values())
    size = min(style.FIGURE.fontSize, (width - 2 * INSET - 1) / longest)
    fitted = ParagraphStyle("fitted", style.FIGURE, fontSize=size)
    cells: list[Any] = []
    commands: list[Any] = [(f"{side}PADDING", (0, 0), (-1, 0), 7) for side in ("TOP", "BOTTOM")]
    for label, text in figures.items():
        tile = ((len(cells), 0), (len(cells), 0))
        commands += [("BACKGROUND", *tile, style.PANEL), ("LEFTPADDING", *tile, INSET)]
        cells += [[paragraph(label, style.SMALL), paragraph(text, fitted)], ""]
    return Table([cells[:-1]], ([width, GAP] * len(figures))[:-1], style=commands)


def glossary(heading: str, meanings: Mapping[str, str]) -> list[Flowable]:
    """Set terms beside their meanings, under a heading. Nothing if there are none."""
    if not meanings:
        return []
    return [KeepTogether([paragraph(heading, style.HEADING), grids.definitions(meanings)])]


def block(section: Section, draw: Callable[[], list[Flowable]]) -> list[Flowable]:
    """Keep a section's heading on one page with what `draw` gives. Nothing if it has no rows."""
    return [KeepTogether([*_opening(section), *draw()])] if section.table.rows else []


def listed(section: Section, limit: int, *, has_remarks: bool = False) -> list[Flowable]:
    """Set a section's first rows. A long list starts where some of them fit."""
    rows = partial(grids.listing, section.table, limit, has_remarks=has_remarks)
    if len(section.table.rows) * (1 + has_remarks) <= MAX_LINES_KEPT_TOGETHER:
        return block(section, rows)
    return [CondPageBreak(150), *_opening(section), *rows()]


def _opening(section: Section) -> list[Flowable]:
    captions = [paragraph(section.caption, style.CAPTION)] if section.caption else []
    return [paragraph(section.table.title, style.HEADING), *captions]
