"""A contract's statement for a period: the one source of its figures for pages, files and JSON."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from sunwarden.assets.contract_specs import Terms
from sunwarden.assets.models import Plant
from sunwarden.contracts.closing.guarantees import measure_as_issued
from sunwarden.contracts.figures import Figures, ListedEntry, PlantMonth, figures_of, grouped
from sunwarden.contracts.models import Contract
from sunwarden.utils.ids import public_id


@dataclass(frozen=True)
class PlantFigures:
    plant_id: str
    plant_name: str
    figures: Figures


@dataclass(frozen=True)
class Statement:
    """Plain values alone. Money is settled for the whole, so `plants` and `months` have none."""

    contract_id: str
    contract_name: str
    terms: Terms
    total: Figures
    plants: list[PlantFigures]
    months: list[Figures]
    entries: list[ListedEntry]

    def as_json(self) -> dict[str, Any]:
        values: dict[str, Any] = _adapter().dump_python(self, mode="json")
        return values


def statement_of(
    contract: Contract,
    first: date | None = None,
    last: date | None = None,
    plants: Collection[Plant] | None = None,
) -> Statement:
    """Work out a contract's statement for those days, or else for all that have readings.

    With `plants`, a portfolio's contract is applied to those of its plants alone. Closed months
    are as they were issued.
    """
    measured = measure_as_issued(contract, first, last, plants)
    statement = statement_from(
        contract, measured.terms, measured.months, measured.entries, measured.terms_by_month
    )
    return replace(statement, total=measured.total or statement.total)


def statement_from(
    contract: Contract,
    terms: Terms,
    months: Sequence[PlantMonth],
    entries: list[ListedEntry],
    terms_by_month: Mapping[str, Terms],
) -> Statement:
    """Make a statement of months that are already measured. It takes no query."""

    def part(of: list[PlantMonth], by: Terms = terms) -> Figures:
        return replace(figures_of(of, by), damages=None, is_capped=False, bonus=None)

    by_plant = grouped(months, lambda month: month.plant_id)
    by_month = grouped(months, lambda month: f"{month.first_day:%Y-%m}")
    return Statement(
        public_id(contract),
        contract.name,
        terms,
        figures_of(months, terms),
        [PlantFigures(id, own[0].plant_name, part(own)) for id, own in by_plant.items()],
        [part(by_month[month], terms_by_month.get(month, terms)) for month in sorted(by_month)],
        entries,
    )


@cache
def _adapter() -> TypeAdapter[Statement]:
    return TypeAdapter(Statement)
