"""A claim as a PDF or a workbook."""

from collections.abc import Sequence

from sunwarden.reports.files import ReportFile, stem_of
from sunwarden.reports.models import ReportFormat
from sunwarden.reports.warranty import tables, wording
from sunwarden.reports.warranty.claim import WarrantyClaim
from sunwarden.utils.spreadsheets import MEDIA_TYPES, Cell, Format, Sheet, SheetColumn, as_xlsx


def claim_file(claim: WarrantyClaim, form: ReportFormat) -> ReportFile:
    unit = stem_of(f"{claim.device.name} {claim.service.unit.serial}")
    name = f"warranty-claim-{unit}-{claim.last}.{form}"
    if form is ReportFormat.XLSX:
        return ReportFile(name, MEDIA_TYPES[Format.XLSX], _as_workbook(claim))
    # ReportLab is slow to load, and most processes never need it.
    from sunwarden.reports.warranty.pdf import as_pdf

    return ReportFile(name, "application/pdf", as_pdf(claim))


def _as_workbook(claim: WarrantyClaim) -> bytes:
    about: list[Sequence[Cell]] = [
        *wording.facts_of(claim).items(),
        ["First day", claim.first],
        ["Last day", claim.last],
        ["Claimed energy (kWh)", claim.claimed_kwh],
        ["Claimed money", claim.claimed_money],
        ["Currency", claim.device.plant.currency],
        ["Summary", wording.summary_of(claim)],
        *(("Caution", caution) for caution in wording.cautions_of(claim)),
    ]
    makers = (tables.faults, tables.loss_by_day, tables.energy_by_day, tables.events)
    more = (tables.curves, tables.curve_points, tables.degradation, tables.work_done)
    sections = [make(claim) for make in (*makers, *more)]
    notes = {each.table.title: each.caption for each in sections} | wording.method_of(claim)
    front = Sheet("Claim", [SheetColumn(wording.KIND), SheetColumn("Value", ",.2f")], about)
    return as_xlsx(
        [front, *(section.table for section in sections)],
        [f"{title}: {text}" for title, text in notes.items() if text],
    )
