"""The guarantees of contracts, the downtime behind them, and the time that was excluded."""

import re

from django.utils.translation import gettext as _

from sunwarden.contracts.figures import Amount, EntryKind, Figures, ListedEntry, Outcome
from sunwarden.contracts.statements import Statement
from sunwarden.reports import contract_names as names
from sunwarden.reports.data import Report
from sunwarden.reports.formatting import headed
from sunwarden.reports.guarantees import ContractPart
from sunwarden.reports.locales import day_text, number, short_month_text
from sunwarden.reports.periods import end_in_cell
from sunwarden.reports.sections import Money, Section
from sunwarden.utils.spreadsheets import Cell, Sheet, SheetColumn

SHARE, HOURS = ".2%", ",.2f"


def guarantees(report: Report) -> Section | None:
    """Give each contract's guarantees and money, a row each, with a note on how it was found."""
    if not (parts := report.guarantees.contracts):
        return None
    money = Money(row[1].currency for part in parts for row in _money_rows(part) if row[1])
    columns = [_contract_column(report), SheetColumn(_("Figure"))]
    columns += [SheetColumn(name, SHARE) for name in (_("Raw"), _("Contractual"), _("Guaranteed"))]
    columns += [SheetColumn(_("Verdict")), *money.columns(_("Amount"))]
    columns.append(SheetColumn(_("Note"), is_detail=True))
    rows: list[list[Cell]] = []
    for part in parts:
        name, no_money = _name(report, part.statement), [""] * len(money.columns(""))
        rows += [[name, *row, *no_money, note] for *row, note in _guarantee_rows(part)]
        rows += [
            [name, label, *[""] * 4, *money.cells(*_paid(each)), note]
            for label, each, note in _money_rows(part)
        ]
    caption = _(
        "The raw availability counts all downtime. The contractual one allows for the excluded "
        "time that this report lists."
    )
    if len(parts) == 1 and (name := parts[0].statement.contract_name) != names.DEFAULT_NAME:
        caption = f"{name}. {caption}"
    return Section(Sheet(_("Contract"), columns, rows), caption)


def by_month(report: Report) -> Section | None:
    rows = [
        (statement, short_month_text(figures.first_day), figures)
        for statement in _statements(report)
        for figures in statement.months
        if len(statement.months) > 1 and figures.first_day and figures.useful_hours
    ]
    return _breakdown(report, _("Contract by month"), _("Month"), rows)


def by_plant(report: Report) -> Section | None:
    rows = [
        (statement, plant.plant_name, plant.figures)
        for statement in _statements(report)
        for plant in sorted(statement.plants, key=lambda each: each.figures.availability or 0)
        if len(statement.plants) > 1
    ]
    return _breakdown(report, _("Contract by plant"), _("Plant"), rows)


def downtime(report: Report) -> Section | None:
    columns = [_contract_column(report), SheetColumn(_("Category")), *_hours_columns()]
    columns.append(SheetColumn(headed(_("Lost"), "kWh"), ",.0f"))
    rows: list[list[Cell]] = [
        [
            *(_name(report, statement), _(names.CATEGORIES[each.category])),
            *(each.hours, each.excused_hours, each.lost_kwh),
        ]
        for statement in _statements(report)
        for each in statement.total.downtime
    ]
    caption = _(
        "Hours of useful time, weighted by power: an hour without half of the plant is "
        "half an hour."
    )
    return Section(Sheet(_("Downtime by category"), columns, rows), caption) if rows else None


def excluded_time(report: Report) -> Section | None:
    """List whatever raised an availability, with or without a contract."""
    if not (entries := report.guarantees.entries):
        return None
    columns = [SheetColumn(_("Plant"), is_detail=report.is_of_plant), SheetColumn(_("Equipment"))]
    columns += [*map(SheetColumn, (_("Category"), _("From"), _("Until"))), *_hours_columns()]
    details = (_("Kind"), _("Entered by"), _("Entered at"), _("Note"))
    columns += [SheetColumn(heading, is_detail=True) for heading in details]
    rows: list[list[Cell]] = [
        [
            entry.plant_name,
            _("Whole plant") if entry.equipment_name == "plant" else entry.equipment_name,
            _(names.CATEGORIES[entry.category]),
            entry.start,
            end_in_cell(entry.end),
            entry.down_hours,
            None if entry.kind is EntryKind.MAINTENANCE_WINDOW else entry.excused_hours,
            _(names.ENTRY_KINDS[entry.kind]),
            names.of_author(entry.author),
            entry.entered_at,
            _entry_note(entry, report),
        ]
        for entry in entries
    ]
    caption = _(
        "Those with the most downtime come first. The availability among the key figures leaves "
        "out all exclusions and maintenance windows."
    )
    if report.guarantees.contracts:
        caption += " " + _("Under a contract, a window alone excuses no downtime.")
    return Section(Sheet(_("Excluded time"), columns, rows), caption)


def _statements(report: Report) -> list[Statement]:
    return [part.statement for part in report.guarantees.contracts]


def _contract_column(report: Report) -> SheetColumn:
    return SheetColumn(_("Contract"), is_detail=len(report.guarantees.contracts) == 1)


def _name(report: Report, statement: Statement) -> str:
    """Name a contract, with its plant where that tells it from the portfolio's others."""
    is_default = statement.contract_name == names.DEFAULT_NAME
    name = _("Contract") if is_default else statement.contract_name
    if report.is_of_plant or len(statement.plants) > 1:
        return name
    plant = statement.plants[0].plant_name
    return plant if is_default else f"{plant}: {name}"


def _hours_columns() -> list[SheetColumn]:
    return [SheetColumn(headed(name, "h"), HOURS) for name in (_("Downtime"), _("Excused"))]


def _guarantee_rows(part: ContractPart) -> list[list[Cell]]:
    total, terms = part.statement.total, part.statement.terms
    basis = _("Availability by energy") if terms.basis == "energy" else _("Availability by time")
    shares = total.raw_availability, total.availability, total.guaranteed_availability
    verdict = _(names.OUTCOMES[total.availability_outcome]) if total.availability_outcome else ""
    rows: list[list[Cell]] = [[basis, *shares, verdict, _availability_note(part.statement)]]
    if total.ratio_outcome:
        note = _("Corrected to the year's mean temperature.")
        note = note if total.is_ratio_corrected else _("Not corrected for temperature.")
        ratios, verdict = (total.performance_ratio, total.guaranteed_ratio), total.ratio_outcome
        rows.append([_("Performance ratio"), "", *ratios, _(names.OUTCOMES[verdict]), note])
    return rows


def _availability_note(statement: Statement) -> str:
    total, terms = statement.total, statement.terms
    text = _("Useful time is that above {irradiance} W/m²: {hours} h from {first} to {last}.")
    first, last = (day_text(day) if day else "" for day in (total.first_day, total.last_day))
    light, hours = number(terms.irradiance_threshold, ",g"), number(total.useful_hours, HOURS)
    sentences = [text.format(irradiance=light, hours=hours, first=first, last=last)]
    if terms.excluded_time == "removed":
        sentences.append(_("Excluded time is taken out of it."))
    else:
        sentences.append(_("Excluded time counts as available."))
    if total.valid_data is not None and total.valid_data < 0.9995:
        text = _("Readings cover {share} of the period.")
        sentences.append(text.format(share=number(total.valid_data, ".1%")))
    if total.unconfirmed_hours >= 0.05:
        text = _("The category of {hours} h of downtime is yet to be confirmed.")
        sentences.append(text.format(hours=number(total.unconfirmed_hours, HOURS)))
    return " ".join(sentences)


def _paid(due: Amount | None) -> tuple[str, float | None]:
    return (due.currency, due.amount) if due else ("", None)


def _money_rows(part: ContractPart) -> list[tuple[str, Amount | None, str]]:
    """Return what is due, or why nothing can be said of the damages for a missed guarantee."""
    total = part.statement.total
    is_missed = Outcome.MISSED in (total.availability_outcome, total.ratio_outcome)
    if part.is_of_more_plants:
        return [(_("Damages"), None, _("They are settled for the whole portfolio."))] * is_missed
    if total.damages is None and is_missed:
        return [(_("Damages"), None, _("No tariff is set") + ".")]
    note = "" if part.is_whole_year else _("An indication: it is settled for the contract year.")
    capped = " ".join([_("The cap applies.")] * total.is_capped + [note]).strip()
    return [
        *((_("Damages"), each, capped) for each in total.damages or ()),
        *((_("Bonus"), each, note) for each in total.bonus or ()),
    ]


def _breakdown(
    report: Report, title: str, heading: str, parts: list[tuple[Statement, str, Figures]]
) -> Section | None:
    shares = (_("Raw availability"), _("Contractual availability"), _("Performance ratio"))
    columns = [_contract_column(report), SheetColumn(heading)]
    columns += [*(SheetColumn(name, SHARE) for name in shares), *_hours_columns()]
    rows: list[list[Cell]] = [
        [
            *(_name(report, statement), name, each.raw_availability, each.availability),
            *(each.performance_ratio, each.down_hours, each.excused_hours),
        ]
        for statement, name, each in parts
    ]
    return Section(Sheet(title, columns, rows), "") if rows else None


def _entry_note(entry: ListedEntry, report: Report) -> str:
    text = _("{kind} entered by {author} on {day}.")
    if entry.is_backdated:
        text = _("{kind} entered by {author} on {day}, after it had begun.")
    kind, author = _(names.ENTRY_KINDS[entry.kind]), names.of_author(entry.author)
    text, reason = (
        text.format(kind=kind, author=author, day=day_text(entry.entered_at)),
        entry.reason,
    )
    if entry.kind is EntryKind.MAINTENANCE_WINDOW:
        # A window's reason is a note among staff.
        reason = reason if report.options.is_internal else ""
        if order := re.fullmatch(r"Work order #(\d+)", reason):
            reason = _("Work order #{number}").format(number=order[1])
    return " ".join([text, _("Reason: {reason}").format(reason=reason)]) if reason else text
