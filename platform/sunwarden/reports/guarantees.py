"""Gathers what the contracts app knows of a period: guarantees, responses and closed months."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

from sunwarden.assets.models import Exclusion, MaintenanceWindow, Plant
from sunwarden.contracts.closing.figures import Difference
from sunwarden.contracts.closing.guarantees import issued_contracts_of
from sunwarden.contracts.closing.models import MonthStatement
from sunwarden.contracts.closing.statements import Draft
from sunwarden.contracts.figures import EntryKind, Figures, ListedEntry
from sunwarden.contracts.models import Contract
from sunwarden.contracts.response.figures import response_figures_of
from sunwarden.contracts.response.records import Response
from sunwarden.contracts.statements import Statement, statement_of
from sunwarden.reports.alarms import MARGIN
from sunwarden.reports.models import ReportSection, Subject
from sunwarden.reports.options import ReportOptions
from sunwarden.reports.periods import bounds_of, end_in_cell
from sunwarden.utils.ids import public_id
from sunwarden.utils.months import shifted

# Comparing a month with today's data costs as much as closing it, so only the latest are.
MAX_COMPARED = 36


@dataclass(frozen=True)
class ContractPart:
    """A contract's statement for the report's plants and days."""

    statement: Statement
    # It is a portfolio's contract in the report of one plant, so no money can be given.
    is_of_more_plants: bool
    is_whole_year: bool


@dataclass(frozen=True)
class Guarantees:
    contracts: list[ContractPart]
    # By the usual terms. Only where time was excluded and there is no contract.
    without_contract: Figures | None
    entries: list[ListedEntry]
    responses: list[Response]
    # Each closed month's differences are None if it was not compared.
    closed: list[tuple[MonthStatement, list[Difference] | None]]


def guarantees_of(
    subject: Subject,
    plants: list[Plant],
    statements: Sequence[MonthStatement],
    days: tuple[date, date, date],
    options: ReportOptions,
) -> Guarantees:
    """Gather them. `days` are the period's first, its last that is over, and its last."""
    first, last_over, last = days
    contracts = [
        ContractPart(
            statement,
            isinstance(subject, Plant) and bool(contract.portfolio_id),
            contract.year_of(first) == (first, last_over),
        )
        for contract in issued_contracts_of(plants, first, last_over)
        if (statement := statement_of(contract, first, last_over, plants)).plants
    ]
    entries = _added([entry for each in contracts for entry in each.statement.entries])
    usual = _by_usual_terms(subject, plants, first, last_over, entries, bool(statements))
    closed_at = {(public_id(s.plant), s.month): s.created_at for s in statements}
    for entry in usual.entries if usual else ():
        # Without a contract, a confirmation changes no figure.
        if entry.kind is not EntryKind.CONFIRMATION and _was_in_time(entry, closed_at, first, last):
            entries.setdefault(entry.id, entry)
    responses = []
    if options.has(ReportSection.RESPONSE_TIMES):
        by_plant = response_figures_of(plants, first, last).values()
        responses = [response for each in by_plant for response in each.responses]
    return Guarantees(
        contracts if options.has(ReportSection.CONTRACT) else [],
        usual.total if usual and entries and not contracts else None,
        sorted(entries.values(), key=lambda entry: (-entry.down_hours, entry.start)),
        responses,
        _compared(statements),
    )


def _added(entries: list[ListedEntry]) -> dict[str, ListedEntry]:
    """Join the parts of an entry that lasted from one contract into the next."""
    whole: dict[str, ListedEntry] = {}
    for entry in entries:
        if known := whole.get(entry.id):
            down, excused = known.down_hours + entry.down_hours, known.excused_hours
            entry = replace(entry, down_hours=down, excused_hours=excused + entry.excused_hours)
        whole[entry.id] = entry
    return whole


def _was_in_time(
    entry: ListedEntry, closed_at: dict[tuple[str, date], datetime], first: date, last: date
) -> bool:
    """Tell whether any of an entry's months within those days was still open when it was made."""
    month, until = (
        max(entry.start.date(), first).replace(day=1),
        min(end_in_cell(entry.end).date(), last),
    )
    while month <= until:
        if entry.entered_at <= closed_at.get((entry.plant_id, month), entry.entered_at):
            return True
        month = shifted(month, 1)
    return False


def _by_usual_terms(
    subject: Subject,
    plants: list[Plant],
    first: date,
    last: date,
    listed: dict[str, ListedEntry],
    has_closed_months: bool,
) -> Statement | None:
    """Measure the days that no contract covers, if any time in them may have been excluded."""
    start, end = bounds_of(first, last, UTC)
    near = {"plant__in": plants, "start__lt": end + MARGIN, "end__gt": start - MARGIN}
    stored = (row for kind in (Exclusion, MaintenanceWindow) for row in kind.objects.filter(**near))
    if not has_closed_months and all(public_id(row) in listed for row in stored):
        return None
    place = {"plant" if isinstance(subject, Plant) else "portfolio": subject}
    return statement_of(Contract(**place, name="", stated_terms={}), first, last)


def _compared(
    statements: Sequence[MonthStatement],
) -> list[tuple[MonthStatement, list[Difference] | None]]:
    earlier, latest = statements[:-MAX_COMPARED], statements[-MAX_COMPARED:]
    return [
        *((each, None) for each in earlier),
        *((each, Draft(each.plant, each.month).differences(each)) for each in latest),
    ]
