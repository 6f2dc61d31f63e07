"""A report as a workbook: every list whole, numbers as numbers, and a blank for the unknown."""

from django.utils.translation import gettext as _

from sunwarden.reports.contents import sections_of
from sunwarden.reports.data import Report
from sunwarden.reports.key_figures import KeyFigure, earlier_gaps, key_figures
from sunwarden.reports.locales import capitalized, day_text
from sunwarden.reports.models import ReportSection
from sunwarden.reports.summary import (
    cautions_of,
    facts_of,
    period_of,
    summary_of,
    terms_of,
    translation_note,
)
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn, as_xlsx


def as_workbook(report: Report) -> bytes:
    sections = sections_of(report).values()
    sheets, notes = [_about(report)], []
    if report.options.has(ReportSection.KEY_FIGURES):
        sheets, notes = [*sheets, _key_figures(report)], earlier_gaps(report)
    sheets += [section.table for section in sections]
    notes += [f"{each.table.title}: {each.caption}" for each in sections if each.caption]
    notes += [f"{term}: {meaning}" for term, meaning in terms_of(report).items()]
    return as_xlsx([*sheets, Sheet(_("Notes"), [SheetColumn(_("Notes"))], [[n] for n in notes])])


def _about(report: Report) -> Sheet:
    rows = [
        [_("Name"), report.subject.name],
        [capitalized(report.period.noun), period_of(report)],
        [_("Of"), ", ".join(facts_of(report))],
        [_("Made on"), day_text(report.made_on)],
        *([_("Caution"), caution] for caution in cautions_of(report)),
        *([_("Summary"), sentence] for sentence in summary_of(report)),
        *([_("Commentary"), line] for line in report.commentary.splitlines()),
        [_("Made by"), report.firm],
        [_("Translation"), translation_note()],
    ]
    columns = [SheetColumn(report.period.report_title), SheetColumn("")]
    return Sheet(_("Report"), columns, [row for row in rows if row[1]])


def _key_figures(report: Report) -> Sheet:
    compared = [SheetColumn(capitalized(period.name), ",.2f") for period in report.periods]
    columns = [SheetColumn(_("Figure")), SheetColumn(_("Unit")), *compared, SheetColumn(_("Note"))]
    return Sheet(_("Key figures"), columns, list(map(_row, key_figures(report))))


def _row(figure: KeyFigure) -> list[Cell]:
    """A column has one format, so shares are given in per cent."""
    measure = figure.measure
    unit, scale = ("%", 100) if measure.form.endswith("%") else (measure.unit, 1)
    return [measure.label, unit, *(value and value * scale for value in figure.values), figure.note]
