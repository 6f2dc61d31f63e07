"""Puts a report's parts in order."""

from collections.abc import Callable
from datetime import date
from functools import partial

from django.utils.translation import gettext as _
from reportlab.platypus import Flowable, KeepTogether, Spacer

from sunwarden.reports.contents import Maker, sections_of
from sunwarden.reports.data import Report
from sunwarden.reports.locales import axis_month_text, short_day_of_year_text
from sunwarden.reports.measures import has_readings
from sunwarden.reports.pdf import charts, grids, style
from sunwarden.reports.pdf.blocks import block, glossary, listed
from sunwarden.reports.pdf.fonts import paragraph
from sunwarden.reports.pdf.overview import overview
from sunwarden.reports.pdf.pages import Margins, build_pdf
from sunwarden.reports.periods import MONTH, YEAR
from sunwarden.reports.sections import Section
from sunwarden.reports.summary import period_of, terms_of, translation_note
from sunwarden.reports.tables import (
    closings,
    contracts,
    energy,
    faults,
    losses,
    responses,
    sites,
    work,
)

MAX_ENTRIES = 60
MAX_ROWS, MAX_ALARMS, MAX_REPAIRS, MAX_RATES = 30, 15, 10, 12

Setter = Callable[[Section], list[Flowable]]


def as_pdf(report: Report) -> bytes:
    margins = Margins(
        report.period.report_title,
        report.subject.name,
        period_of(report),
        report.subject.organization.name,
        report.made_on,
        report.letterhead,
    )
    return build_pdf(margins, partial(_story, report))


def _story(report: Report) -> list[Flowable]:
    story, sections = overview(report), sections_of(report)
    shown = [(sections[make], set_) for make, set_ in _setters(report).items() if make in sections]
    for section, set_ in shown:
        story += set_(section)
    if has_readings(report.figures):
        empty = {each.table.title: each.caption for each, set_ in shown if not each.table.rows}
        story += [*glossary(_("Notes"), empty), *glossary(_("Terms"), terms_of(report))]
    if note := translation_note():
        story += [Spacer(0, 6), paragraph(note, style.SMALL)]
    return story


def _setters(report: Report) -> dict[Maker, Setter]:
    """Return how each list is set, in the document's order."""
    rows = partial(listed, limit=MAX_ROWS)
    remarked = partial(listed, limit=MAX_ENTRIES, has_remarks=True)
    by_day: dict[Maker, Setter] = {energy.days: partial(_days, report)}
    ranking: dict[Maker, Setter] = {energy.ranking: rows}
    return {
        contracts.guarantees: remarked,
        contracts.by_month: rows,
        contracts.by_plant: rows,
        contracts.downtime: rows,
        contracts.excluded_time: remarked,
        responses.responses: remarked,
        **({} if report.period.kind is YEAR else by_day),
        **({} if report.is_of_plant else ranking),
        energy.months: partial(_months, report),
        losses.budget_to_actual: partial(_waterfall, losses.budget_steps(report)),
        losses.losses: partial(_waterfall, losses.loss_steps(report)),
        losses.curtailment: rows,
        **ranking,
        sites.balances: rows,
        sites.batteries: rows,
        faults.alarms: partial(listed, limit=MAX_ALARMS, has_remarks=True),
        work.work_done: remarked,
        faults.repairs: partial(listed, limit=MAX_REPAIRS),
        losses.degradation: partial(listed, limit=MAX_RATES),
        closings.closed_months: partial(listed, limit=MAX_ROWS, has_remarks=True),
        closings.differences: rows,
    }


def _days(report: Report, section: Section) -> list[Flowable]:
    def label(day: date) -> str:
        if report.period.kind is MONTH:
            return str(day.day)
        return short_day_of_year_text(day) if day.day in (1, 15) else ""

    by_day = [(label(day), figures) for day, figures in report.days.items()]
    return block(section, lambda: [charts.energy_chart(by_day, 170)])


def _months(report: Report, section: Section) -> list[Flowable]:
    months = [(axis_month_text(month), figures) for month, figures in report.months.items()]
    year_before = list(report.months.values())[:-12]
    chart = charts.energy_chart(months[-12:], 140, year_before)
    if not section.table.rows:
        return []
    table = KeepTogether([Spacer(0, 9), *grids.listing(section.table, 12)])
    return [*block(section, lambda: [chart]), table]


def _waterfall(steps: losses.Steps, section: Section) -> list[Flowable]:
    return block(section, lambda: [charts.waterfall_chart(steps)])
