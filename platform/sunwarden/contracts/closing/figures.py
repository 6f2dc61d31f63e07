"""The main figures of a month's statement, and how two sets of them differ."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from sunwarden.contracts.closing.guarantees import NO_CONTRACT, ContractMonth
from sunwarden.contracts.figures import Amount, figures_of
from sunwarden.contracts.response.figures import ResponseFigures
from sunwarden.performance.figures import Figures


class StatementFigure(StrEnum):
    """One of the main figures of a month."""

    ENERGY = "energy"
    BUDGET = "budget"
    IRRADIATION = "irradiation"
    PERFORMANCE_RATIO = "performance_ratio"
    TIME_AVAILABILITY = "time_availability"
    COMPLETENESS = "completeness"
    REVENUE = "revenue"
    RAW_AVAILABILITY = "raw_availability"
    CONTRACTUAL_AVAILABILITY = "contractual_availability"
    GUARANTEED_AVAILABILITY = "guaranteed_availability"
    CONTRACTUAL_RATIO = "contractual_ratio"
    GUARANTEED_RATIO = "guaranteed_ratio"
    DOWNTIME = "downtime"
    EXCUSED_DOWNTIME = "excused_downtime"
    UNCONFIRMED_DOWNTIME = "unconfirmed_downtime"
    LISTED_ENTRIES = "listed_entries"
    DAMAGES = "damages"
    BONUS = "bonus"
    FAULTS = "faults"
    BREACHES = "breaches"
    RESPONSES_MET = "responses_met"
    RESPONSE_DAMAGES = "response_damages"


# The units that are no currency. A share is a fraction.
SHARE, COUNT, HOURS, KWH, KWH_PER_M2 = "share", "count", "h", "kWh", "kWh/m²"
# A change of less is not shown at the digits that reports print. Money's is half a cent.
_TOLERANCES = {SHARE: 5e-5, KWH: 0.05, KWH_PER_M2: 0.05}


class Value(NamedTuple):
    """A figure. The unit of money is its currency, which may be blank."""

    amount: float | None
    unit: str

    def differs_from(self, other: "Value") -> bool:
        if self.amount is None or other.amount is None:
            return self.amount is not other.amount
        tolerance = _TOLERANCES.get(self.unit, 0.005)
        return self.unit != other.unit or abs(self.amount - other.amount) > tolerance


Values = dict[StatementFigure, Value]


@dataclass(frozen=True)
class Difference:
    """A figure that is no longer what was issued."""

    figure: StatementFigure
    issued: Value
    now: Value
    # Someone has seen this very value, and kept the issued one.
    is_kept: bool


def values_of(
    production: Figures,
    contracts: Mapping[str, ContractMonth],
    responses: ResponseFigures,
    currency: str,
) -> Values:
    """Where two contracts share a month, the later one's guarantees are given."""
    parts = sorted(contracts.values(), key=lambda each: each.total.last_day or production.first_day)
    sections = [section for each in parts for section in each.sections]
    total = figures_of([m for section in sections for m in section.months], parts[-1].terms)
    entries = {entry.id for section in sections for entry in section.entries}
    values = {
        "energy": Value(production.sum_of("energy_kwh"), KWH),
        "budget": Value(production.budget_kwh, KWH),
        "irradiation": Value(production.hours_at_rating("reference_kwh"), KWH_PER_M2),
        "performance_ratio": Value(production.performance_ratio, SHARE),
        "time_availability": Value(production.time_availability, SHARE),
        "completeness": Value(production.completeness, SHARE),
        "revenue": Value(production.revenue.get(currency), currency),
        "raw_availability": Value(total.raw_availability, SHARE),
        "downtime": Value(total.down_hours, HOURS),
        "excused_downtime": Value(total.excused_hours, HOURS),
        "unconfirmed_downtime": Value(total.unconfirmed_hours, HOURS),
        "listed_entries": Value(len(entries), COUNT),
    }
    if NO_CONTRACT not in contracts:
        values |= {
            "contractual_availability": Value(total.availability, SHARE),
            "guaranteed_availability": Value(total.guaranteed_availability, SHARE),
            "contractual_ratio": Value(total.performance_ratio, SHARE),
            "guaranteed_ratio": Value(total.guaranteed_ratio, SHARE),
            "damages": _money([each.total.damages for each in parts], currency),
            "bonus": _money([each.total.bonus for each in parts], currency),
        }
    if responses.responses:
        values |= {
            "faults": Value(len(responses.responses), COUNT),
            "breaches": Value(responses.breached, COUNT),
            "responses_met": Value(responses.share_met, SHARE),
            "response_damages": Value(responses.damages, currency),
        }
    return read_values(values)


def read_values(stored: Mapping[str, Any]) -> Values:
    """Return the figures that are known, in their usual order."""
    listed = ((name, Value(*stored[name])) for name in StatementFigure if name in stored)
    return {name: value for name, value in listed if value.amount is not None}


def differences_between(issued: Values, now: Values, kept: Values | None) -> list[Difference]:
    """List what has changed since it was issued. `kept` is what the last review saw."""
    differences = []
    for name in (name for name in StatementFigure if name in issued or name in now):
        unknown = Value(None, (now.get(name) or issued[name]).unit)
        old, new = issued.get(name, unknown), now.get(name, unknown)
        if old.differs_from(new):
            is_kept = kept is not None and not kept.get(name, unknown).differs_from(new)
            differences.append(Difference(name, old, new, is_kept))
    return differences


def _money(each_contract: Collection[Sequence[Amount] | None], currency: str) -> Value:
    amounts = [amount for listed in each_contract for amount in listed or ()]
    if None in each_contract or len({each.currency for each in amounts}) > 1:
        return Value(None, currency)
    return Value(sum(each.amount for each in amounts), amounts[0].currency if amounts else currency)
