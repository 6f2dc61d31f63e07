"""Sets a claim on pages, with charts of the device's days and of its I-V curves."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from reportlab.graphics.charts.lineplots import LinePlot
from reportlab.graphics.shapes import Drawing
from reportlab.lib.colors import Color
from reportlab.platypus import Flowable, KeepTogether, Spacer

from sunwarden.curves.models import Curve
from sunwarden.reports.letterheads import current_letterhead
from sunwarden.reports.locales import amount, short_day_text, whole
from sunwarden.reports.pdf import blocks, grids, style
from sunwarden.reports.pdf.fonts import REGULAR, paragraph
from sunwarden.reports.pdf.pages import Margins, build_pdf
from sunwarden.reports.sections import Section
from sunwarden.reports.warranty import tables, wording
from sunwarden.reports.warranty.claim import WarrantyClaim
from sunwarden.utils.spreadsheets import Cell

MAX_ROWS, MAX_DRAWN_CURVES = 60, 4
CHART_HEIGHT, AXIS, FOOT = 135, 38, 16

Points = list[tuple[float, float]]


def as_pdf(claim: WarrantyClaim) -> bytes:
    plant = claim.device.plant
    about = wording.KIND, wording.name_of(claim), wording.period_of(claim)
    margins = Margins(*about, plant.organization.name, plant.today(), current_letterhead())
    return build_pdf(margins, lambda: _story(claim))


def _story(claim: WarrantyClaim) -> list[Flowable]:
    story = blocks.title(wording.KIND, wording.name_of(claim), [wording.period_of(claim)])
    figures = {
        "Faults claimed": whole(sum(fault.is_claimed for fault in claim.faults)),
        "Lost energy": amount(claim.claimed_kwh, ",.1f", "kWh"),
        "Lost money": amount(claim.claimed_money, ",.2f", claim.device.plant.currency),
    }
    story += [blocks.tiles(figures), Spacer(0, 8), paragraph(wording.summary_of(claim), style.BODY)]
    if cautions := wording.cautions_of(claim):
        story += [Spacer(0, 8), blocks.caution("\n".join(cautions))]
    story += [
        paragraph("The unit", style.HEADING),
        grids.definitions(wording.facts_of(claim), style.CELL),
    ]
    makers = tables.faults, tables.event_counts, tables.curves, tables.degradation, tables.work_done
    sections = [_with_years(make(claim)) for make in makers]
    for make, section in zip(makers, sections, strict=True):
        story += blocks.listed(section, MAX_ROWS, has_remarks=True)
        if make is tables.faults:
            story += _energy_chart(tables.energy_by_day(claim))
        elif make is tables.curves:
            traced = [curve for curve in claim.curves if not curve.has_key_points_only]
            story += [_curve_chart(claim, curve) for curve in traced[-MAX_DRAWN_CURVES:]]
    empty = {each.table.title: each.caption for each in sections if not each.table.rows}
    return (
        story
        + blocks.glossary("Notes", empty)
        + blocks.glossary("Method", wording.method_of(claim))
    )


def _with_years(section: Section) -> Section:
    """A table gives a moment no year, but a claim may span several."""
    rows = [list(map(_written, row)) for row in section.table.rows]
    return replace(section, table=replace(section.table, rows=rows))


def _written(cell: Cell) -> Cell:
    return f"{short_day_text(cell.date())} {cell:%H:%M}" if isinstance(cell, datetime) else cell


def _energy_chart(section: Section) -> list[Flowable]:
    rows: Sequence[Any] = section.table.rows
    if len(rows) < 2 or not any(kwh + lost > 0 for _, kwh, lost in rows):
        return []
    first, last = rows[0][0].toordinal(), rows[-1][0].toordinal()
    by_day = {day.toordinal(): (max(kwh, 0), lost) for day, kwh, lost in rows}
    days = [(day, *by_day.get(day, (0, 0))) for day in range(first, last + 1)]
    made = [(day + side, kwh) for day, kwh, _ in days for side in (-0.5, 0.5)]
    due = [(day + side, kwh + lost) for day, kwh, lost in days for side in (-0.5, 0.5)]
    plot = _plot([(due, style.ORANGE), (made, style.SERIES)])
    plot.lines.inFill, plot.lines.strokeWidth = True, 0.01
    axis = plot.xValueAxis
    axis.valueMin, axis.valueMax = first - 0.5, last + 0.5
    axis.valueSteps = list(range(first, last + 1, (last - first) // 7 + 1))
    axis.labelTextFormat = lambda day: short_day_text(date.fromordinal(round(day)))
    caption = "In kWh. Blue is what it produced, and orange the loss that is claimed."
    return blocks.block(replace(section, caption=caption), lambda: [_drawn(plot)])


def _curve_chart(claim: WarrantyClaim, curve: Curve) -> Flowable:
    expected = curve.result.expected_curve() if curve.result else None
    lines = [(expected, style.ORANGE), (curve.trace().tidied(), style.SERIES)]
    plot = _plot(
        [
            ([(v, i) for v, i in zip(*line, strict=True) if v >= 0 and i >= 0], colour)
            for line, colour in lines
            if line
        ]
    )
    plot.xValueAxis.valueMin = 0
    name, measured = map(_written, tables.curve_name(claim, curve))
    when = short_day_text(measured) if isinstance(measured, date) else measured
    caption = f"{name}, {when}: amperes over volts. Blue is measured"
    caption += ", and orange is expected from the datasheet." if expected else "."
    return KeepTogether([Spacer(0, 9), paragraph(caption, style.CAPTION), _drawn(plot)])


def _plot(lines: list[tuple[Points, Color]]) -> Any:
    plot: Any = LinePlot()
    plot.x, plot.y, plot.data = AXIS, FOOT, [points for points, _ in lines]
    plot.width, plot.height = style.WIDTH - AXIS - 20, CHART_HEIGHT - FOOT - 6
    for place, (_, colour) in enumerate(lines):
        plot.lines[place].strokeColor = colour
    for axis in (plot.xValueAxis, plot.yValueAxis):
        axis.strokeColor, axis.strokeWidth, axis.labelTextFormat = style.RULE, 0.5, "{:,g}".format
        axis.labels.fontName, axis.labels.fontSize = REGULAR, style.SMALL.fontSize
        axis.labels.fillColor = style.MUTED
    plot.yValueAxis.valueMin, plot.yValueAxis.rangeRound = 0, "ceiling"
    return plot


def _drawn(plot: LinePlot) -> Drawing:
    drawing = Drawing(style.WIDTH, CHART_HEIGHT, initialFontName=REGULAR)
    drawing.add(plot)
    return drawing
