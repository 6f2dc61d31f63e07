"""Where the energy went: from the budget, from the modules' rating, to orders, and to age."""

from django.utils.translation import gettext as _

from sunwarden.performance.bridge import Caveat
from sunwarden.reports import measures as m
from sunwarden.reports import names
from sunwarden.reports.data import Report, ReportRow
from sunwarden.reports.key_figures import note_on, plants_text
from sunwarden.reports.locales import language
from sunwarden.reports.models import Language
from sunwarden.reports.sections import Money, Section
from sunwarden.reports.summary import sensor_cautions
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn
from sunwarden_kernels.performance.curtailment import Cause

# In kWh: the start, each cause with a loss as negative, and the end.
Steps = list[tuple[str, float]]


def budget_steps(report: Report) -> Steps:
    if not (bridge := report.bridge):
        return []
    bars = [(_(names.BARS[bar]), kwh) for bar, kwh in bridge.bars.items()]
    return [(_("Budget"), bridge.budget_kwh), *bars, (_("Measured"), bridge.actual_kwh)]


def budget_to_actual(report: Report) -> Section:
    table = _waterfall(_("From budget to actual"), budget_steps(report))
    if not (bridge := report.bridge):
        return Section(table, _("It needs a budget and readings."))
    sentences = [_("What moved the energy away from the budget. The steps add up.")]
    for caveat, count in bridge.caveats.items():
        is_of_all = count == bridge.plants and caveat is not Caveat.NO_BUDGET
        note = _(names.CAVEATS[caveat])
        sentences.append(f"{note}." if is_of_all else f"{note} ({plants_text(count)}).")
    return Section(table, " ".join(sentences))


def loss_steps(report: Report) -> Steps:
    if not (fall := report.waterfall):
        return []
    lost = fall.losses | fall.curtailment
    causes = [
        (_(name), -lost.get(cause, 0))
        for cause, name in names.LOSSES.items()
        if lost.get(cause) or cause not in list(Cause)
    ]
    return [(_("At the modules' rating"), fall.expected), *causes, (_("Measured"), fall.measured)]


def losses(report: Report) -> Section:
    table, lack = _waterfall(_("Losses"), loss_steps(report)), note_on(m.RATIO, report)
    caption = _(
        "From what the sunlight would give at the modules' rating down to what was measured. "
        "It counts only what the performance ratio does, so its end can differ from the "
        "energy of the {period}."
    ).format(period=report.period.noun)
    return Section(table, " ".join([caption] * bool(table.rows) + [f"{lack}."] * bool(lack)))


def curtailment(report: Report) -> Section | None:
    """List each plant's curtailment by cause. A period without any has no such section."""
    whole = [ReportRow(plant.name, plant.currency, report.figures) for plant in report.plants[:1]]
    held = [
        (row, cause, kwh)
        for row in (whole if report.is_of_plant else report.members)
        for cause in Cause
        if (kwh := row.figures.curtailed_kwh(cause))
    ]
    money = Money(each[0].currency for each in held)
    columns = [SheetColumn(_("Plant"), is_detail=report.is_of_plant), SheetColumn(_("Cause"))]
    columns += [m.ENERGY.column(), *money.columns(_("Claim"))]
    rows = [
        [
            row.name,
            _(names.CURTAILERS[cause]),
            kwh,
            *money.cells(row.currency, row.figures.claim(cause).get(row.currency)),
        ]
        for row, cause, kwh in held
    ]
    caption = _(
        "What the light allowed, less what was produced. A claim is what that energy would have "
        "earned. Nothing can be claimed for an export limit."
    )
    return Section(Sheet(_("Curtailment"), columns, rows), caption) if rows else None


def degradation(report: Report) -> Section:
    labels, unit = (_("Rate"), _("At worst"), _("At best"), _("Warranty")), _("%/year")
    columns = [SheetColumn(_("Name")), *(SheetColumn(f"{x} ({unit})", ".2f") for x in labels)]
    columns += [SheetColumn(_("Readings from")), SheetColumn(_("Readings until"))]
    rows: list[list[Cell]] = [
        [row.name, rate.rate, rate.low, rate.high, row.warranty_rate, row.first_day, row.last_day]
        for row in report.ageing
        if (rate := row.findings.year_on_year)
    ]
    caption = _("Year on year, over all readings so far. Worst and best bound the 95 % interval.")
    if not rows:
        # The fuller reason is stored as an English sentence.
        has_reason = report.is_of_plant and report.ageing and language() is Language.EN
        why = report.ageing[0].findings.refusal if has_reason else None
        caption = why or _("It needs two years of usable readings.")
    elif not report.is_of_plant and len(rows) < len(report.plants):
        caption += " " + _("The other plants lack the two years of usable readings that it needs.")
    caption = " ".join([caption, *sensor_cautions(report)])
    return Section(Sheet(_("Degradation"), columns, rows), caption)


def _waterfall(title: str, steps: Steps) -> Sheet:
    columns = [SheetColumn(_("Step")), m.ENERGY.column(), SheetColumn(_("Share"), ".1%")]
    start = steps[0][1] if steps else 0
    return Sheet(
        title, columns, [[name, kwh, kwh / start if start else None] for name, kwh in steps]
    )
