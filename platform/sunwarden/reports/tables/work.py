"""The work that was done, and what the readings say of it."""

import re

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop, ngettext

from sunwarden.reports import names
from sunwarden.reports.data import Report
from sunwarden.reports.formatting import SPACE, headed
from sunwarden.reports.locales import capitalized, listed, number
from sunwarden.reports.sections import Money, Section
from sunwarden.reports.work import ReportedProof, ReportedWork
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn
from sunwarden.work.models import WorkKind
from sunwarden_kernels.proof.findings import ProofState

KINDS: dict[str, str] = {
    WorkKind.CORRECTIVE: gettext_noop("Corrective"),
    WorkKind.PREVENTIVE: gettext_noop("Preventive"),
    WorkKind.CLEANING: gettext_noop("Cleaning"),
    WorkKind.INSPECTION: gettext_noop("Inspection"),
    WorkKind.OTHER: gettext_noop("Other"),
}
PROOFS: dict[str, str] = {
    ProofState.WAITING: gettext_noop("Awaits readings"),
    ProofState.PRODUCING_AGAIN: gettext_noop("Producing again"),
    ProofState.CONFIRMED: gettext_noop("Confirmed"),
    ProofState.PARTLY: gettext_noop("Partly mended"),
    ProofState.NOT_MENDED: gettext_noop("Not mended"),
    ProofState.MEASURED: gettext_noop("Gain measured"),
    ProofState.UNPROVABLE: gettext_noop("Not measurable"),
}


def work_done(report: Report) -> Section:
    orders = [(report.plant_of(each.plant_id), each) for each in report.work]
    money, is_internal = Money(plant.currency for plant, work in orders), report.options.is_internal
    columns = [SheetColumn(_("No."), ".0f"), SheetColumn(_("Plant"), is_detail=report.is_of_plant)]
    columns += map(SheetColumn, (_("Equipment"), _("Kind"), _("Completed"), _("Proof")))
    columns += [SheetColumn(headed(_("Won back"), "kWh"), ",.0f"), *money.columns(_("Won back"))]
    internal = [SheetColumn(_("Hours"), ",.1f", True), SheetColumn(_("Cost"), ",.2f", True)]
    internal.append(SheetColumn(_("Basis of the cost"), is_detail=True))
    columns += [*internal * is_internal, SheetColumn(_("What was done"), is_detail=True)]
    rows: list[list[Cell]] = [
        [
            *(work.number, plant.name, names.of_equipment(work.equipment), _(KINDS[work.kind])),
            work.completed_at.astimezone(plant.zone).date(),
            _(PROOFS[proof.state]) if (proof := work.proof) else None,
            proof.won_kwh if proof else None,
            *money.cells(plant.currency, proof.won_money if proof else None),
            *(_cost_cells(work) if is_internal else ()),
            _description(work),
        ]
        for plant, work in orders
    ]
    caption = _(
        "The proof holds the equipment's readings before the work against those after it. What "
        "was won back counts only the days on which it was watched."
    )
    if not rows:
        caption = _("No work order was completed in this {period}.")
    return Section(Sheet(_("Work done"), columns, rows), caption.format(period=report.period.noun))


def _cost_cells(work: ReportedWork) -> list[Cell]:
    basis = _("Estimate: the labour is the hours at the usual rate")
    basis = basis if work.is_cost_reckoned else _("As recorded")
    return [work.hours, work.cost, None if work.cost is None else basis]


def _description(work: ReportedWork) -> str:
    sentences = [_title(work), *(_proof(work.proof) if work.proof else ()), work.summary]
    if work.parts:
        parts = [f"{number(quantity, ',g')}{SPACE}×{SPACE}{name}" for name, quantity in work.parts]
        sentences.append(_("Parts: {parts}.").format(parts=listed(parts)))
    return " ".join(text if text[-1] in ".!?" else f"{text}." for text in sentences if text)


def _title(work: ReportedWork) -> str:
    """Translate a title that Sunwarden proposed. Any other is as people typed it."""
    if work.title in ("Cleaning", f"Cleaning of {work.equipment}"):
        return _("Cleaning")
    places, _colon, faults = work.title.rpartition(": ")
    kinds = [each.replace(" ", "_") for each in faults.split(", ")]
    if not places or not all(kind in names.FAULTS for kind in kinds):
        return work.title
    places = places.replace("Whole plant", _("Whole plant"))
    if more := re.fullmatch(r"(.+) and (\d+) more", places):
        places = names.of_equipment(more[1], int(more[2]) + 1)
    return capitalized(f"{places}: {listed([names.of_fault(kind, '') for kind in kinds])}")


def _proof(proof: ReportedProof) -> list[str]:
    sentences = []
    if proof.before is not None and proof.after is not None:
        text = _("The output went from {before} to {after} of the healthy one.")
        text = text.format(before=number(proof.before, ".0%"), after=number(proof.after, ".0%"))
        if proof.is_cleaning and proof.before:
            gain = number(proof.after / proof.before - 1, "+.1%")
            text = _("The output changed by {gain}.").format(gain=gain)
        sentences.append(text)
    if proof.won_kwh:
        text = ngettext(
            "It was watched on {count} day.", "It was watched on {count} days.", proof.days
        )
        sentences.append(text.format(count=proof.days))
    return sentences
