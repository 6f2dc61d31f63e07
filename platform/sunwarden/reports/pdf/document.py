"""Puts a report's parts in order."""

from reportlab.platypus import Flowable, Spacer

from sunwarden.reports import tables
from sunwarden.reports.data import MonthlyReport
from sunwarden.reports.letterheads import current_letterhead
from sunwarden.reports.measures import has_readings
from sunwarden.reports.pdf import charts, grids
from sunwarden.reports.pdf.blocks import block, glossary, listed
from sunwarden.reports.pdf.overview import overview
from sunwarden.reports.pdf.pages import Margins, build_pdf
from sunwarden.reports.site_tables import site_sections
from sunwarden.reports.summary import TERMS, period_of

MAX_MEMBERS, MAX_ALARMS, MAX_REPAIRS, MAX_RATES = 30, 15, 10, 12


def as_pdf(report: MonthlyReport) -> bytes:
    names = report.subject.name, period_of(report), report.subject.organization.name
    margins = Margins("Monthly report", *names, report.made_on, current_letterhead())
    return build_pdf(margins, lambda: _story(report))


def _story(report: MonthlyReport) -> list[Flowable]:
    by_day = {str(day.day): figures for day, figures in report.days.items()}
    by_month = {f"{month:%b %y}": period for month, period in list(report.months.items())[1:]}
    days, months, losses = tables.days(report), tables.months(report), tables.losses(report)
    members, degradation = tables.members(report), tables.degradation(report)
    ranking = listed(members, MAX_MEMBERS)
    story = overview(report)
    story += block(days, lambda: [charts.energy_chart(by_day, 210)])
    story += [] if report.is_of_plant else ranking
    story += block(
        months,
        lambda: [
            charts.energy_chart(by_month, 140),
            Spacer(0, 9),
            *grids.listing(months.table, 12),
        ],
    )
    story += block(losses, lambda: [charts.waterfall_chart(tables.loss_steps(report))])
    for curtailment in tables.curtailment(report):
        story += listed(curtailment, MAX_MEMBERS)
    story += ranking if report.is_of_plant else []
    for section in site_sections(report):
        story += listed(section, MAX_MEMBERS)
    alarms, repairs = tables.alarms(report), tables.repairs(report)
    story += listed(alarms, MAX_ALARMS, has_remarks=True)
    story += listed(repairs, MAX_REPAIRS)
    story += listed(degradation, MAX_RATES)
    if has_readings(report.figures):
        story += _closing([losses, members, alarms, repairs, degradation])
    return story


def _closing(sections: list[tables.Section]) -> list[Flowable]:
    empty = {each.table.title: each.caption for each in sections if not each.table.rows}
    return [*glossary("Notes", empty), *glossary("Terms", TERMS)]
