"""Energy by day and by month, and the ranking of inverters or plants."""

from collections.abc import Sequence
from datetime import date
from itertools import dropwhile
from statistics import median

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from sunwarden.performance.figures import Figures
from sunwarden.reports import measures as m
from sunwarden.reports.data import Report, ReportRow
from sunwarden.reports.locales import short_month_text
from sunwarden.reports.periods import YEAR
from sunwarden.reports.sections import Money, Section
from sunwarden.utils.spreadsheets import Sheet, SheetColumn


def days(report: Report) -> Section | None:
    if not report.days:
        return None
    table = _periods(report, _("Energy by day"), _("Day"), list(report.days.items()))
    lack = _("There are no readings of energy for this {period}.").format(period=report.period.noun)
    return Section(table, "" if table.rows else lack)


def months(report: Report) -> Section:
    begun = [month for month in list(report.months.items())[-12:] if month[0] <= report.made_on]
    since_first = dropwhile(lambda month: not m.has_readings(month[1]), begun)
    rows = [(short_month_text(month), figures) for month, figures in since_first]
    title = _("Energy by month") if report.period.kind is YEAR else _("The last 12 months")
    table = _periods(report, title, _("Month"), rows)
    caption = _("A month's budget is for the days that its readings span.")
    if not any(m.BUDGET.of(row[1]) for row in rows):
        caption = ""
    return Section(table, caption if table.rows else _("There are no readings in these months."))


def ranking(report: Report) -> Section:
    """Rank a plant's inverters, or a portfolio's plants."""
    return _inverters(report) if report.is_of_plant else _plants(report)


def _periods(
    report: Report, title: str, heading: str, periods: Sequence[tuple[str | date, Figures]]
) -> Sheet:
    measures = [m.ENERGY, m.BUDGET, m.AGAINST_BUDGET, m.YIELD, m.IRRADIATION, m.RATIO]
    measures += [m.AVAILABILITY, m.COMPLETENESS, *map(m.revenue_in, report.currencies)]
    # A page has room for the revenues in two currencies, but then not for the yield.
    details = [m.IRRADIATION, *(measures[8:] if len(report.currencies) > 2 else ())]
    details += [m.YIELD] * (len(report.currencies) == 2)
    columns = [SheetColumn(heading), *(each.column(is_detail=each in details) for each in measures)]
    rows = [[name, *(measure.of(sums) for measure in measures)] for name, sums in periods]
    return Sheet(title, columns, rows if any(m.has_readings(each[1]) for each in periods) else [])


def _ranked(members: list[ReportRow], by: m.Measure, sign: int) -> list[ReportRow]:
    """Sort by a measure. Members that lack the figure come where the worst do."""

    def order(member: ReportRow) -> tuple[int, float]:
        figure = by.of(member.figures)
        return sign * (figure is not None), sign * (figure or 0)

    return sorted(members, key=order)


def _inverters(report: Report) -> Section:
    working = [member.figures for member in report.members if m.has_readings(member.figures)]
    by = m.YIELD if all(m.YIELD.of(figures) is not None for figures in working) else m.ENERGY
    middle = median([by.of(figures) or 0 for figures in working] or [0])
    name = gettext_noop("Against median")
    against = m.Measure(name, "", "+.1%", lambda f: m.over(by.of(f), middle))
    measures = [m.SIZE, m.ENERGY, m.YIELD, against, m.RATIO, m.AVAILABILITY, m.COMPLETENESS]
    rows = [
        [member.name, *(measure.of(member.figures) for measure in measures)]
        for member in (_ranked(report.members, by, 1) if working else ())
    ]
    columns = [SheetColumn(_("Inverter")), *(measure.column() for measure in measures)]
    caption = _("By {figure}, the lowest first.").format(figure=by.label.lower())
    if not rows:
        caption = _("No inverter has readings of energy in this {period}.")
        caption = caption.format(period=report.period.noun)
    return Section(Sheet(_("Inverters compared"), columns, rows), caption)


def _plants(report: Report) -> Section:
    working = [member.figures for member in report.members if m.has_readings(member.figures)]
    # The fairest figure that all of them have.
    by = next(
        measure
        for measure in (m.AGAINST_BUDGET, m.RATIO, m.YIELD, m.ENERGY)
        if all(measure.of(figures) is not None for figures in working)
    )
    measures = [m.SIZE, m.ENERGY, m.BUDGET, m.AGAINST_BUDGET, m.YIELD, m.RATIO]
    measures += [m.AVAILABILITY, m.COMPLETENESS]
    money = Money(code for figures in working for code in figures.revenue)
    columns = [SheetColumn(_("Rank"), ".0f"), SheetColumn(_("Plant"))]
    columns += [each.column(is_detail=each in (m.SIZE, m.BUDGET)) for each in measures]
    rows = [
        [
            rank if m.has_readings(member.figures) else None,
            member.name,
            *(measure.of(member.figures) for measure in measures),
            *money.cells(member.currency, member.figures.revenue.get(member.currency)),
        ]
        for rank, member in enumerate(_ranked(report.members, by, -1), 1)
    ]
    caption = _(
        "By {figure}, the best first. A dash is for want of readings, a budget, a size, "
        "irradiance or a tariff."
    ).format(figure=_("energy against budget") if by is m.AGAINST_BUDGET else by.label.lower())
    return Section(
        Sheet(_("Plants ranked"), [*columns, *money.columns(_("Revenue"))], rows),
        caption if rows else _("The portfolio has no plants."),
    )
