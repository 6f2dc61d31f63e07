"""Puts a report's parts in order, on numbered pages."""

import io
import threading
from collections.abc import Callable
from functools import partial

from reportlab.lib.colors import white
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    KeepTogether,
    PageTemplate,
    Spacer,
)

from sunwarden.alarms.dates import day_text
from sunwarden.reports import tables
from sunwarden.reports.data import MonthlyReport
from sunwarden.reports.measures import has_readings
from sunwarden.reports.pdf import charts, grids, style
from sunwarden.reports.pdf.fonts import BOLD, REGULAR, load_fonts, paragraph
from sunwarden.reports.pdf.overview import overview
from sunwarden.reports.site_tables import site_sections
from sunwarden.reports.summary import TERMS, period_of

MAX_MEMBERS, MAX_ALARMS, MAX_REPAIRS, MAX_RATES = 30, 15, 10, 12
TOP, BOTTOM = A4[1] - 72, 52
# ReportLab's fonts keep a place in their files, which threads would share.
_one_at_a_time = threading.Lock()


def as_pdf(report: MonthlyReport) -> bytes:
    content = io.BytesIO()
    frame = Frame(style.MARGIN, BOTTOM, style.WIDTH, TOP - BOTTOM, 0, 0, 0, 0)
    with _one_at_a_time:
        load_fonts()
        BaseDocTemplate(
            content,
            pagesize=A4,
            pageTemplates=[PageTemplate(frames=[frame], onPage=partial(_draw_margins, report))],
            title=f"{report.subject.name}: {period_of(report)}",
            author=report.subject.organization.name,
            subject="Monthly report",
            creator="Sunwarden",
            lang="en",
            initialFontName=REGULAR,
        ).build(_story(report), canvasmaker=_PageCountCanvas)
    return content.getvalue()


class _PageCountCanvas(Canvas):
    """Each page refers to the count of pages, which is drawn once it is known."""

    def save(self) -> None:
        self.beginForm("pages")
        self.setFont(REGULAR, style.SMALL.fontSize)
        self.setFillColor(style.MUTED)
        self.drawString(0, 2, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()


def _story(report: MonthlyReport) -> list[Flowable]:
    by_day = {str(day.day): figures for day, figures in report.days.items()}
    by_month = {f"{month:%b %y}": period for month, period in list(report.months.items())[1:]}
    days, months, losses = tables.days(report), tables.months(report), tables.losses(report)
    members, degradation = tables.members(report), tables.degradation(report)
    ranking = _listed(members, MAX_MEMBERS)
    story = overview(report)
    story += _block(days, lambda: [charts.energy_chart(by_day, 210)])
    story += [] if report.is_of_plant else ranking
    story += _block(
        months,
        lambda: [
            charts.energy_chart(by_month, 140),
            Spacer(0, 9),
            *grids.listing(months.table, 12),
        ],
    )
    story += _block(losses, lambda: [charts.waterfall_chart(tables.loss_steps(report))])
    for curtailment in tables.curtailment(report):
        story += _listed(curtailment, MAX_MEMBERS)
    story += ranking if report.is_of_plant else []
    for section in site_sections(report):
        story += _listed(section, MAX_MEMBERS)
    alarms, repairs = tables.alarms(report), tables.repairs(report)
    story += _listed(alarms, MAX_ALARMS, has_remarks=True)
    story += _listed(repairs, MAX_REPAIRS)
    story += _listed(degradation, MAX_RATES)
    if has_readings(report.figures):
        story += _closing([losses, members, alarms, repairs, degradation])
    return story


def _closing(sections: list[tables.Section]) -> list[Flowable]:
    empty = {each.table.title: each.caption for each in sections if not each.table.rows}
    return [
        KeepTogether([paragraph(title, style.HEADING), grids.definitions(meanings)])
        for title, meanings in (("Notes", empty), ("Terms", TERMS))
        if meanings
    ]


def _opening(section: tables.Section) -> list[Flowable]:
    captions = [paragraph(section.caption, style.CAPTION)] if section.caption else []
    return [paragraph(section.table.title, style.HEADING), *captions]


def _block(section: tables.Section, draw: Callable[[], list[Flowable]]) -> list[Flowable]:
    return [KeepTogether([*_opening(section), *draw()])] if section.table.rows else []


def _listed(section: tables.Section, limit: int, *, has_remarks: bool = False) -> list[Flowable]:
    """A short list stays on one page, and a long one starts where some of its rows fit."""
    rows = partial(grids.listing, section.table, limit, has_remarks=has_remarks)
    if len(section.table.rows) * (1 + has_remarks) <= 12:
        return _block(section, rows)
    return [CondPageBreak(150), *_opening(section), *rows()]


def _draw_margins(report: MonthlyReport, canvas: Canvas, document: BaseDocTemplate) -> None:
    left, right, top = style.MARGIN, style.MARGIN + style.WIDTH, A4[1] - 48
    canvas.saveState()
    _draw_logo(canvas, left, top - 4)
    canvas.setFillColor(style.BRAND)
    canvas.setFont(BOLD, 9)
    canvas.drawString(left + 20, top, "Sunwarden")
    canvas.setFillColor(style.MUTED)
    canvas.setFont(REGULAR, style.SMALL.fontSize)
    canvas.drawRightString(right, top, f"Monthly report · {period_of(report)}")
    canvas.setStrokeColor(style.RULE)
    canvas.line(left, 42, right, 42)
    names = (grids.cut(row.name, 40) for row in (report.subject, report.subject.organization))
    footer = paragraph(" · ".join([*names, f"Made on {day_text(report.made_on)}"]), style.SMALL)
    footer.drawOn(canvas, left, 37 - footer.wrap(style.WIDTH - 70, BOTTOM)[1])
    canvas.drawRightString(right - 5, 30, f"Page {canvas.getPageNumber()} of ")
    canvas.translate(right - 5, 28)
    canvas.doForm("pages")
    canvas.restoreState()


def _draw_logo(canvas: Canvas, x: float, y: float) -> None:
    """The rising sun of the product's icon."""
    canvas.setFillColor(style.BRAND)
    canvas.roundRect(x, y, 15, 15, 3.3, stroke=0, fill=1)
    canvas.setFillColor(style.SUN)
    canvas.wedge(x + 3.3, y + 1.4, x + 11.7, y + 9.8, 0, 180, stroke=0, fill=1)
    canvas.setFillColor(white)
    canvas.rect(x + 2.6, y + 3.2, 9.8, 1.1, stroke=0, fill=1)
