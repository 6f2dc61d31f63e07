"""Stores a month's sums under each contract, and puts them in place of the live ones."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from uuid import UUID

from django.db.models import Q
from pydantic import TypeAdapter

from sunwarden.assets.contract_specs import Terms
from sunwarden.assets.models import Plant
from sunwarden.contracts.closing.models import MonthStatement, statements_of
from sunwarden.contracts.coverage import ONE_DAY, contracts_of, covered_days
from sunwarden.contracts.figures import Figures, ListedEntry, PlantMonth, figures_of
from sunwarden.contracts.measuring import measure
from sunwarden.contracts.models import Contract
from sunwarden.utils.months import last_day_of

# The key of a month that no contract covered. It is measured by the usual terms.
NO_CONTRACT = ""


@dataclass(frozen=True)
class Section:
    """A plant's days of one month within one contract year."""

    months: list[PlantMonth]
    entries: list[ListedEntry]


@dataclass(frozen=True)
class ContractMonth:
    """A plant's month under one contract, with that contract as it then was."""

    name: str
    first_day: date | None
    last_day: date | None
    terms: Terms
    sections: list[Section]
    total: Figures


CONTRACT_MONTHS = TypeAdapter(dict[str, ContractMonth])


@dataclass
class Measured:
    """A period's months and entries, those of closed months as they were issued."""

    # Those of the latest statement if the whole period is closed, and else today's.
    terms: Terms
    months: list[PlantMonth] = field(default_factory=list)
    entries: list[ListedEntry] = field(default_factory=list)
    # By month, as in "2025-06", for those that all plants have closed.
    terms_by_month: dict[str, Terms] = field(default_factory=dict)
    # As issued, if the period is just one plant's closed month.
    total: Figures | None = None


def contract_months_of(plant: Plant, first: date, last: date) -> dict[str, ContractMonth]:
    """Measure a month as it stands now, under each contract that covers some of it."""
    covering = [c for c in contracts_of([plant])[plant.id] if covered_days(c, first, last, [plant])]
    measured = {}
    for contract in covering or [Contract(plant=plant, name="", stated_terms={})]:
        anniversary = contract.year_of(last)[0]
        spans = [(first, min(anniversary - ONE_DAY, last)), (max(anniversary, first), last)]
        sections = [Section(*measure(contract, a, b, [plant])) for a, b in spans if a <= b]
        total = figures_of([month for each in sections for month in each.months], contract.terms)
        measured[_key_of(contract)] = ContractMonth(
            contract.name, contract.first_day, contract.last_day, contract.terms, sections, total
        )
    return measured


def measure_as_issued(
    contract: Contract, first: date | None, last: date | None, plants: Collection[Plant] | None
) -> Measured:
    """Do what `measure` does, but take closed months from their statements.

    A period that cuts through a closed month has that month as it stands now, unless the cut is at
    the contract's anniversary. A month that was issued under another contract is left out.
    """
    start, end, key = first or date.min, last or date.max, _key_of(contract)
    covered = covered_days(contract, start, end, plants)
    closed, issued = defaultdict[UUID, list[date]](list), list[ContractMonth]()
    for statement in _statements(key, covered, start, end, plants):
        stored = CONTRACT_MONTHS.validate_python(statement.contracts)
        if own := stored.get(key):
            if not (within := _within(own, start, end)):
                continue
            issued.append(within)
        elif NO_CONTRACT in (key, *stored):
            continue
        closed[statement.plant_id].append(statement.month)
    if not closed:
        return Measured(contract.terms, *measure(contract, first, last, plants))
    alike = defaultdict(list)
    for plant in covered:
        alike[tuple(closed[plant.id])].append(plant)
    live = [
        Section(*measure(contract, a, b, group))
        for months, group in alike.items()
        for a, b in open_spans(first, last, months)
    ]
    return _joined(contract.terms, issued, live)


def issued_contracts_of(plants: Collection[Plant], first: date, last: date) -> list[Contract]:
    """List the contracts under which those days were issued or, where they are open, fall.

    One that has since been deleted is an unsaved row, which has its closed months alone.
    """
    found, closed = dict[UUID, Contract](), defaultdict[UUID, list[date]](list)
    for statement in statements_of(plants, first, last).only("plant", "month", "contracts"):
        closed[statement.plant_id].append(statement.month)
        for key, each in statement.contracts.items():
            if key != NO_CONTRACT:
                days = {
                    n: each[n] and date.fromisoformat(each[n]) for n in ("first_day", "last_day")
                }
                found[UUID(key)] = Contract(
                    id=UUID(key), name=each["name"], stated_terms=each["terms"], **days
                )
    found |= Contract.objects.in_bulk(found)
    for id, contracts in contracts_of(plants).items():
        for a, b in open_spans(first, last, closed[id]):
            found |= {
                each.id: each
                for each in contracts
                if each.span[0] <= (b or last) and (a or first) <= each.span[1]
            }
    return sorted(found.values(), key=lambda each: (each.span, each.name))


def _key_of(contract: Contract) -> str:
    return str(contract.id) if contract.name else NO_CONTRACT


def _statements(
    key: str, covered: Collection[Plant], first: date, last: date, plants: Collection[Plant] | None
) -> list[MonthStatement]:
    """A plant that has left the contract keeps the months that it closed under it."""
    is_wanted = Q(plant__in=list(covered)) | (Q(contracts__has_key=key) if key else Q())
    closed = MonthStatement.objects.filter(is_wanted, is_current=True)
    closed = closed.filter(month__range=(first.replace(day=1), last))
    closed = closed if plants is None else closed.filter(plant__in=list(plants))
    return list(closed.only("plant", "month", "contracts").order_by("month"))


def _within(issued: ContractMonth, first: date, last: date) -> ContractMonth | None:
    """Keep the sections that lie within those days. None if the days cut through one."""
    kept = []
    for section in issued.sections:
        days = [day for month in section.months for day in (month.first_day, month.last_day)]
        if days and first <= min(days) and max(days) <= last:
            kept.append(section)
        elif days and first <= max(days) and min(days) <= last:
            return None
    if len(kept) == sum(bool(section.months) for section in issued.sections):
        return issued
    months = [month for section in kept for month in section.months]
    return replace(issued, sections=kept, total=figures_of(months, issued.terms))


def open_spans(
    first: date | None, last: date | None, closed: Collection[date]
) -> Iterator[tuple[date | None, date | None]]:
    """Yield what is left of a period without its closed months, which are in order."""
    for month in closed:
        if not first or first < month:
            yield first, month - ONE_DAY
        first = last_day_of(month) + ONE_DAY
    if not (first and last) or first <= last:
        yield first, last


def _joined(terms: Terms, issued: list[ContractMonth], live: list[Section]) -> Measured:
    still_open = {f"{month.first_day:%Y-%m}" for each in live for month in each.months}
    measured = Measured(issued[-1].terms if issued and not still_open else terms)
    entries: dict[str, ListedEntry] = {}
    for section in [*(section for each in issued for section in each.sections), *live]:
        measured.months += section.months
        for entry in section.entries:
            if known := entries.get(entry.id):
                down, excused = known.down_hours, known.excused_hours
                entries[entry.id] = replace(
                    known,
                    down_hours=down + entry.down_hours,
                    excused_hours=excused + entry.excused_hours,
                )
            else:
                entries[entry.id] = entry
    measured.months.sort(key=lambda month: (month.plant_name, month.first_day))
    measured.entries = sorted(entries.values(), key=lambda e: (e.start, e.entered_at, e.id))
    for each in issued:
        if (day := each.total.first_day) and f"{day:%Y-%m}" not in still_open:
            measured.terms_by_month[f"{day:%Y-%m}"] = each.terms
    if len(issued) == 1 and not still_open:
        measured.total = issued[0].total
    return measured
