"""The top of the first page: the title, the summary, and the key figures."""

from typing import Any

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable, Spacer, Table

from sunwarden.reports import measures as m
from sunwarden.reports.data import MonthlyReport
from sunwarden.reports.formatting import amount
from sunwarden.reports.key_figures import earlier_gaps, footnotes, key_figures
from sunwarden.reports.pdf import grids, style
from sunwarden.reports.pdf.fonts import BOLD, paragraph
from sunwarden.reports.summary import cautions_of, facts_of, period_of, summary_of

MAX_IN_LARGE_TYPE, GAP, INSET = 40, 7, 9


def overview(report: MonthlyReport) -> list[Flowable]:
    name = report.subject.name
    parts: list[Flowable] = [
        paragraph(name, style.TITLE if len(name) <= MAX_IN_LARGE_TYPE else style.LONG_TITLE),
        paragraph(period_of(report), style.PERIOD),
        paragraph("  ·  ".join(facts_of(report)), style.CAPTION),
        Spacer(0, 7),
    ]
    if cautions := cautions_of(report):
        parts += [_caution(" ".join(cautions)), Spacer(0, 9)]
    parts.append(paragraph(" ".join(summary_of(report)), style.BODY))
    if m.has_readings(report.figures):
        parts += [Spacer(0, 11), _tiles(report)]
    if any(m.has_readings(report.months[month]) for month in report.compared):
        parts += [paragraph("Key figures", style.HEADING), *_comparison(report)]
    return parts


def _caution(text: str) -> Table:
    cell = ((0, 0), (0, 0))
    commands: list[Any] = [
        ("BACKGROUND", *cell, style.CAUTION_PANEL),
        ("LINEBEFORE", *cell, 2, style.ORANGE, "butt"),
        ("LEFTPADDING", *cell, INSET),
        *((f"{side}PADDING", *cell, 5) for side in ("TOP", "BOTTOM")),
    ]
    return Table([[paragraph(text, style.CELL)]], [style.WIDTH], style=commands)


def _tiles(report: MonthlyReport) -> Table:
    """Show the first four figures that are known, in large type."""
    figures = report.figures
    revenues = list(map(m.revenue_in, figures.revenue)) if len(figures.revenue) == 1 else []
    preferred = [m.ENERGY, m.AGAINST_BUDGET, m.RATIO, *revenues, m.AVAILABILITY, m.YIELD]
    known = [each for each in (*preferred, m.COMPLETENESS) if each.of(figures) is not None][:4]
    width = (style.WIDTH + GAP) / len(known) - GAP
    texts = [measure.text(figures) for measure in known]
    longest = max(stringWidth(text, BOLD, 1) for text in texts)
    size = min(style.FIGURE.fontSize, (width - 2 * INSET - 1) / longest)
    fitted = ParagraphStyle("fitted", style.FIGURE, fontSize=size)
    cells: list[Any] = []
    commands: list[Any] = [(f"{side}PADDING", (0, 0), (-1, 0), 7) for side in ("TOP", "BOTTOM")]
    for measure, text in zip(known, texts, strict=True):
        tile = ((len(cells), 0), (len(cells), 0))
        commands += [("BACKGROUND", *tile, style.PANEL), ("LEFTPADDING", *tile, INSET)]
        cells += [[paragraph(measure.label, style.SMALL), paragraph(text, fitted)], ""]
    return Table([cells[:-1]], ([width, GAP] * len(known))[:-1], style=commands)


def _comparison(report: MonthlyReport) -> list[Flowable]:
    """Tabulate the key figures by month. A figure that no month has gets only its note."""
    figures = key_figures(report)
    months = [grids.heading(f"{month:%B %Y}", is_figure=True) for month in report.compared]
    rows: list[list[Any]] = [["", *months]]
    for figure in figures:
        if any(value is not None for value in figure.values):
            measure = figure.measure
            values = [amount(value, measure.form, measure.unit) for value in figure.values]
            rows.append([paragraph(measure.label, style.CELL), *values])
    lines = map(grids.line_under, range(1, len(rows)))
    table = grids.ruled(rows, [style.WIDTH / 4] * 4, ("FONTNAME", (1, 1), (1, -1), BOLD), *lines)
    notes = [*footnotes(figures), " ".join(earlier_gaps(report))]
    return [table, Spacer(0, 4), *(paragraph(note, style.SMALL) for note in notes)]
