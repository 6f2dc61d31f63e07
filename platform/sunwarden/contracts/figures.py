"""A statement's parts, and how its figures follow from sums and terms. Nothing here is stored."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from enum import StrEnum
from math import ceil

from sunwarden.assets.contract_specs import Terms
from sunwarden_kernels.availability.categories import CATEGORIES, Category
from sunwarden_kernels.availability.sums import Sums, added

# Far under any figure that is shown, so that rounding in the sums misses no guarantee.
TOLERANCE = 1e-9


class Outcome(StrEnum):
    MET = "met"
    MISSED = "missed"
    TOO_LITTLE_DATA = "too_little_data"


class EntryKind(StrEnum):
    EXCLUSION = "exclusion"
    CONFIRMATION = "confirmation"
    MAINTENANCE_WINDOW = "maintenance_window"


@dataclass(frozen=True)
class PlantMonth:
    """One plant's part of a month. Ids are public, and the currency is that of its sums."""

    plant_id: str
    plant_name: str
    currency: str
    first_day: date
    last_day: date
    sums: Sums
    # As it stands in that month's contract year.
    guaranteed_ratio: float | None = None


@dataclass(frozen=True)
class ListedEntry:
    """An exclusion, a confirmation or a maintenance window, and the downtime that it accounts for.

    Times are in the plant's zone. A window only proposes a category, so it excuses nothing.
    """

    id: str
    kind: EntryKind
    plant_id: str
    plant_name: str
    equipment_name: str
    start: datetime
    end: datetime
    category: Category
    reason: str
    author: str
    entered_at: datetime
    is_backdated: bool
    down_hours: float
    excused_hours: float


@dataclass(frozen=True)
class Amount:
    """Money in one currency, which is blank if the plant names none."""

    currency: str
    amount: float


@dataclass(frozen=True)
class CategoryHours:
    category: Category
    hours: float
    excused_hours: float
    lost_kwh: float | None = None


@dataclass(frozen=True)
class Figures:
    """What a contract's terms make of some plants' months. None is what cannot be had.

    `damages` and `bonus` are empty if nothing is due, and None if a price or a verdict is missing.
    """

    first_day: date | None
    last_day: date | None
    raw_availability: float | None
    availability: float | None
    guaranteed_availability: float | None
    availability_outcome: Outcome | None
    performance_ratio: float | None
    is_ratio_corrected: bool
    guaranteed_ratio: float | None
    ratio_outcome: Outcome | None
    valid_data: float | None
    useful_hours: float
    down_hours: float
    excused_hours: float
    unconfirmed_hours: float
    removed_hours: float
    downtime: list[CategoryHours]
    expected_kwh: float | None
    lost_kwh: float | None
    damages: list[Amount] | None
    is_capped: bool
    bonus: list[Amount] | None


def figures_of(months: Sequence[PlantMonth], terms: Terms) -> Figures:
    """Work out the figures of those months as one period. Plants weigh by their DC power."""
    by_plant = grouped(months, lambda month: month.plant_id)
    plants = [(each[0].currency, added(month.sums for month in each)) for each in by_plant.values()]
    measured = [sums for _, sums in plants if sums.useful_hours]
    sizes = [(sums.useful_kwp_hours or 0) / sums.useful_hours for sums in measured]
    weights = [size / sum(sizes) if all(sizes) else 1 / len(sizes) for size in sizes]
    total = added(replace(sums, useful_by_device={}) for _, sums in plants)

    def hours(of: Callable[[Sums], float]) -> float:
        return sum((weight * of(sums) for weight, sums in zip(weights, measured, strict=True)), 0.0)

    def of_category(category: Category) -> CategoryHours:
        down = hours(lambda sums: sums.down_hours.get(category, 0))
        excused = hours(lambda sums: sums.excused_hours.get(category, 0))
        lost = None if total.lost_kwh is None else total.lost_by_category.get(category, 0)
        return CategoryHours(category, down, excused, lost)

    downtime = [of_category(category) for category in CATEGORIES if category in total.down_hours]
    useful, down = hours(lambda sums: sums.useful_hours), sum((c.hours for c in downtime), 0.0)
    if terms.basis == "energy":
        raw = _rest(total.lost_kwh, total.expected_kwh)
        availability = _rest(total.short_kwh, total.counted_kwh)
    else:
        raw = _rest(down, useful)
        counted = hours(lambda sums: sums.useful_hours * (sums.time_availability is not None))
        available = hours(lambda sums: sums.useful_hours * (sums.time_availability or 0))
        availability = available / counted if counted else None
    heard = _rest(hours(lambda sums: sums.silent_hours), useful)
    valid = None if heard is None else heard * total.days / max(total.days_due, total.days)
    has_enough = (valid or 0) >= (terms.min_valid_data or 0) - TOLERANCE
    ratio = total.rated_kwh / total.reference_kwh if total.reference_kwh else None
    guaranteed_ratio = _guaranteed_ratio(months, terms)
    outcomes = (
        _outcome(availability, terms.availability, has_enough),
        _outcome(ratio, guaranteed_ratio, has_enough),
    )
    first = min((month.first_day for month in months), default=None)
    last = max((month.last_day for month in months), default=None)
    counted_values = [(currency, sums.counted_value) for currency, sums in plants]
    reference_values = [(currency, sums.reference_value) for currency, sums in plants]
    claims = [
        _share_of(counted_values, _excess(terms.availability, availability)),
        _share_of(reference_values, _excess(guaranteed_ratio, ratio)),
    ]
    damages, is_capped = _damages(claims, terms, (last - first).days + 1 if first and last else 0)
    bonus = _share_of(counted_values, terms.bonus_share * _excess(availability, terms.bonus_above))
    return Figures(
        first,
        last,
        raw,
        availability,
        terms.availability,
        outcomes[0],
        ratio,
        ratio is not None and not total.uncorrected_kwh,
        guaranteed_ratio,
        outcomes[1],
        valid,
        useful,
        down,
        sum((each.excused_hours for each in downtime), 0.0),
        hours(lambda sums: sums.unconfirmed_hours),
        hours(lambda sums: sums.removed_hours),
        downtime,
        total.expected_kwh,
        total.lost_kwh,
        damages if has_enough and (availability, ratio) != (None, None) else None,
        is_capped and has_enough,
        _amounts(bonus) if has_enough else None,
    )


def grouped(
    months: Iterable[PlantMonth], key: Callable[[PlantMonth], str]
) -> dict[str, list[PlantMonth]]:
    groups = defaultdict(list)
    for month in months:
        groups[key(month)].append(month)
    return groups


def _rest(part: float | None, whole: float | None) -> float | None:
    return max(1 - part / whole, 0) if part is not None and whole and whole > TOLERANCE else None


def _excess(more: float | None, less: float | None) -> float:
    return more - less if more is not None and less is not None and more > less + TOLERANCE else 0


def _outcome(figure: float | None, guarantee: float | None, has_enough: bool) -> Outcome | None:
    if guarantee is None:
        return None
    if figure is None or not has_enough:
        return Outcome.TOO_LITTLE_DATA
    return Outcome.MISSED if _excess(guarantee, figure) else Outcome.MET


def _guaranteed_ratio(months: Sequence[PlantMonth], terms: Terms) -> float | None:
    """Where the guarantee differs between the months, each weighs by its irradiation."""
    rated = [(m.guaranteed_ratio, m.sums.reference_kwh) for m in months if m.guaranteed_ratio]
    if not (light := sum(kwh for _, kwh in rated)):
        return rated[-1][0] if rated else terms.performance_ratio
    return round(sum(ratio * kwh for ratio, kwh in rated) / light, 12)


def _share_of(values: list[tuple[str, float | None]], share: float) -> dict[str, float] | None:
    """Return that share of the plants' values by currency, or None if one has no price."""
    money = defaultdict[str, float](float)
    for currency, value in values if share else ():
        if value is None:
            return None
        money[currency] += share * value
    return money


def _damages(
    claims: list[dict[str, float] | None], terms: Terms, days: int
) -> tuple[list[Amount] | None, bool]:
    """An outage lowers both figures, so only the greater claim is due. The cap is for each year."""
    if len(known := [claim for claim in claims if claim is not None]) < len(claims):
        return None, False
    money = {code: max(c.get(code, 0) for c in known) for claim in known for code in claim}
    capped = next(iter(money)) if len(money) == 1 and not terms.currency else terms.currency
    capped = "" if capped not in money and "" in money else capped
    cap = None if terms.damages_cap is None else terms.damages_cap * ceil(days / 366)
    if cap is not None and capped is not None and money.get(capped, 0) > cap:
        return _amounts(money | {capped: cap}), True
    return _amounts(money), False


def _amounts(money: dict[str, float] | None) -> list[Amount] | None:
    if money is None:
        return None
    return [Amount(currency, round(amount, 2)) for currency, amount in sorted(money.items())]
