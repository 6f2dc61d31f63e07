"""A report as a workbook: every list whole, numbers as numbers, and a blank for the unknown."""

from sunwarden.alarms.dates import day_text
from sunwarden.reports import tables
from sunwarden.reports.data import MonthlyReport
from sunwarden.reports.key_figures import KeyFigure, earlier_gaps, key_figures
from sunwarden.reports.site_tables import site_sections
from sunwarden.reports.summary import TERMS, cautions_of, facts_of, period_of, summary_of
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn, as_xlsx


def as_workbook(report: MonthlyReport) -> bytes:
    about = [
        ["Name", report.subject.name],
        ["Month", period_of(report)],
        ["Of", ", ".join(facts_of(report))],
        ["Made on", day_text(report.made_on)],
        *(["Caution", caution] for caution in cautions_of(report)),
        *(["Summary", sentence] for sentence in summary_of(report)),
    ]
    compared = [SheetColumn(f"{month:%B %Y}", ",.2f") for month in report.compared]
    columns = [SheetColumn("Figure"), SheetColumn("Unit"), *compared, SheetColumn("Note")]
    makers = (tables.days, tables.months, tables.losses, tables.members, tables.alarms)
    sections = [make(report) for make in (*makers, tables.repairs, tables.degradation)]
    sections += site_sections(report)
    sections += tables.curtailment(report)
    return as_xlsx(
        [
            Sheet("Report", [SheetColumn("Monthly report"), SheetColumn("")], about),
            Sheet("Key figures", columns, list(map(_row, key_figures(report)))),
            *(section.table for section in sections),
        ],
        [
            *earlier_gaps(report),
            *(f"{each.table.title}: {each.caption}" for each in sections if each.caption),
            *(f"{term}: {meaning}" for term, meaning in TERMS.items()),
        ],
    )


def _row(figure: KeyFigure) -> list[Cell]:
    """A column has one format, so shares are given in per cent."""
    measure = figure.measure
    unit, scale = ("%", 100) if measure.form.endswith("%") else (measure.unit, 1)
    return [measure.label, unit, *(value and value * scale for value in figure.values), figure.note]
