"""The months that are closed, and how later data differ from what was issued."""

from django.utils.translation import gettext as _

from sunwarden.contracts.closing.figures import COUNT, SHARE, Difference
from sunwarden.reports import contract_names as names
from sunwarden.reports.data import Report
from sunwarden.reports.locales import short_month_text, whole
from sunwarden.reports.sections import Section
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn


def closed_months(report: Report) -> Section | None:
    columns = [*_columns(report), SheetColumn(_("Version"), ".0f"), SheetColumn(_("Issued by"))]
    columns += [
        SheetColumn(_("Issued on")),
        SheetColumn(_("Reason for the revision"), is_detail=True),
    ]
    rows: list[list[Cell]] = [
        [
            statement.plant.name,
            short_month_text(statement.month),
            statement.version,
            names.of_author(statement.author),
            statement.created_at.astimezone(statement.plant.zone).date(),
            statement.reason,
        ]
        for statement, changes in report.guarantees.closed
    ]
    caption = _("Their figures stay as they were issued, whatever data come later.")
    if unchecked := sum(changes is None for statement, changes in report.guarantees.closed):
        text = _("Not compared with today's data: the first {count} of {total}.")
        caption += " " + text.format(count=whole(unchecked), total=whole(len(rows)))
    return Section(Sheet(_("Closed months"), columns, rows), caption) if rows else None


def differences(report: Report) -> Section | None:
    """List them for staff, who review them. A client is only told that there are some."""
    if not report.options.is_internal:
        return None
    columns = [*_columns(report), SheetColumn(_("Figure")), SheetColumn(_("Unit"))]
    columns += [SheetColumn(name, ",.2f") for name in (_("As issued"), _("By today's data"))]
    columns.append(SheetColumn(_("Review")))
    rows = [
        [statement.plant.name, short_month_text(statement.month), *_cells(each)]
        for statement, changes in report.guarantees.closed
        for each in changes or ()
    ]
    caption = _("What has changed since these months were issued. No other figure includes it.")
    return Section(Sheet(_("Later differences"), columns, rows), caption) if rows else None


def _columns(report: Report) -> list[SheetColumn]:
    return [SheetColumn(_("Plant"), is_detail=report.is_of_plant), SheetColumn(_("Month"))]


def _cells(difference: Difference) -> list[Cell]:
    issued, now = difference.issued, difference.now
    unit = {SHARE: "%", COUNT: ""}.get(issued.unit, issued.unit)
    unit = unit if now.unit == issued.unit else f"{issued.unit} → {now.unit}"
    scale = 100 if issued.unit == SHARE else 1
    amounts = (each.amount and each.amount * scale for each in (issued, now))
    review = _("Kept as issued") if difference.is_kept else _("Under review")
    return [_(names.STATEMENT_FIGURES[difference.figure]), unit, *amounts, review]
