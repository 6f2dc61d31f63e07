"""Measures each plant's months under a contract, and lists the entries that bear on them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from uuid import UUID

import numpy as np

from sunwarden.assets.models import DayValue, Exclusion, MaintenanceWindow, Plant
from sunwarden.assets.tariffs import tariffs_of
from sunwarden.contracts.coverage import ONE_DAY, Days, covered_days
from sunwarden.contracts.figures import EntryKind, ListedEntry, PlantMonth
from sunwarden.contracts.ledgers import Entered, PlantLedger, ledgers_of, midnight
from sunwarden.contracts.models import Confirmation, Contract
from sunwarden.contracts.ratios import ratio_sums
from sunwarden.contracts.stored_days import Prices
from sunwarden.db.bulk import execute
from sunwarden.utils.ids import public_id
from sunwarden.utils.months import last_day_of, shifted
from sunwarden_kernels.arrays import Floats, Integers, Mask, finite_or_none
from sunwarden_kernels.availability.categories import Category
from sunwarden_kernels.availability.ledger import NONE

# An entry is backdated if it was made this long after its period began.
BACKDATED = timedelta(hours=1)
_ENDS = """
    SELECT id, first, last FROM unnest(%b::uuid[]) AS id,
    LATERAL (SELECT min(day) AS first, max(day) AS last FROM performance_usefulday
             WHERE organization_id = sunwarden_organization() AND plant_id = id) AS ends
    WHERE first IS NOT NULL
"""
_KINDS = {
    Exclusion: EntryKind.EXCLUSION,
    Confirmation: EntryKind.CONFIRMATION,
    MaintenanceWindow: EntryKind.MAINTENANCE_WINDOW,
}


def measured_days(plants: Collection[Plant]) -> dict[UUID, Days]:
    """Return the first and the last day that has figures, for each plant that has any."""
    return {id: (first, last) for id, first, last in execute(_ENDS, [[p.id for p in plants]])}


def years_of(contract: Contract) -> list[Days]:
    """List the contract years in which any of its plants has figures, the latest first."""
    ends = measured_days(covered_days(contract, date.min, date.max)).values()
    first = max(min((first for first, _ in ends), default=date.max), contract.span[0])
    last = min(max((last for _, last in ends), default=date.min), contract.span[1])
    years = []
    while first <= last:
        years.append(contract.year_of(last))
        last = years[-1][0] - ONE_DAY
    return years


def measure(
    contract: Contract,
    first: date | None = None,
    last: date | None = None,
    plants: Collection[Plant] | None = None,
) -> tuple[list[PlantMonth], list[ListedEntry]]:
    """Return the months of the contract's plants, or of those of them in `plants`, and the entries.

    Without `first` or `last`, each plant's period begins or ends with its readings.
    """
    covered = covered_days(contract, first or date.min, last or date.max, plants)
    ends, periods = measured_days(covered), {}
    for plant, spans in covered.items():
        start, end = ends.get(plant.id, (date.max, date.min))
        # Days without figures are due too, but only within dates that someone has stated.
        start = date.min if first and contract.first_day else start
        end = max(end, plant.today() - ONE_DAY) if last else end
        if months := [month for a, b in spans for month in _months(max(a, start), min(b, end))]:
            periods[plant] = months
    if not periods:
        return [], []
    first, last = min(p[0][0] for p in periods.values()), max(p[-1][1] for p in periods.values())
    prices = _prices(contract, list(periods), first, last)
    ratios, measured, entries = ratio_sums(periods, contract.terms), [], list[ListedEntry]()
    for each in ledgers_of(list(periods), first, last, contract, prices):
        plant, months = each.plant, periods[each.plant]
        starts, lasts = np.array([[day.toordinal() for day in month] for month in months]).T
        place = np.searchsorted(starts, each.days, "right") - 1
        place[each.days > lasts[place]] = NONE
        currency = contract.terms.price is not None and contract.terms.currency
        all_sums = each.ledger.sums(place, len(months), [id.hex for id in each.devices])
        daily = prices(plant, np.arange(starts[0], lasts[-1] + 1))
        for (start, end), sums in zip(months, all_sums, strict=True):
            rated, reference, is_corrected = ratios.get((plant.id, start), (0, 0, False))
            if sums.counted_value is not None and sums.counted_kwh:
                price = sums.counted_value / sums.counted_kwh
            else:
                price = daily[start.toordinal() - starts[0]]
            sums = replace(
                sums,
                days_due=(end - start).days + 1,
                rated_kwh=rated,
                reference_kwh=reference,
                uncorrected_kwh=reference * (not is_corrected),
                reference_value=finite_or_none(reference and reference * price),
            )
            named = public_id(plant), plant.name, currency or plant.currency
            measured.append(
                PlantMonth(*named, start, end, sums, _guaranteed_ratio(contract, start, end))
            )
        entries += _listed(each, place != NONE, months)
    return measured, sorted(entries, key=lambda entry: (entry.start, entry.entered_at, entry.id))


def _months(first: date, last: date) -> Iterator[Days]:
    while first <= last:
        yield first, min(last_day_of(first), last)
        first = shifted(first, 1)


def _guaranteed_ratio(contract: Contract, first: date, last: date) -> float | None:
    """A month with an anniversary in it takes the mean of its days."""
    terms = contract.terms
    if terms.performance_ratio is None or not contract.first_day:
        return terms.performance_ratio
    began, kept = contract.year_of(last)[0], 1 - terms.yearly_degradation
    ratio = terms.performance_ratio * kept ** (began.year - contract.first_day.year)
    earlier = max((began - first).days, 0) / ((last - first).days + 1)
    return ratio * (1 - earlier + earlier / kept)


def _prices(contract: Contract, plants: Sequence[Plant], first: date, last: date) -> Prices:
    """The contract's price, or else what a lost kWh was worth at each plant on each day."""
    if (price := contract.terms.price) is not None:
        return lambda _, days: np.full(len(days), price)
    tariffs, values = tariffs_of(plants), defaultdict[UUID, dict[int, float]](dict)
    stored = DayValue.objects.filter(plant__in=plants, day__range=(first, last))
    for id, day, value in stored.values_list("plant_id", "day", "value"):
        values[id][day.toordinal()] = value

    def prices(plant: Plant, days: Integers) -> Floats:
        if not days.size:
            return np.empty(0)
        own = values[plant.id]
        worth = tariffs[plant.id].each_day(int(days[0]), int(days[-1]), [*own], [*own.values()])
        # A day without readings may have no price either. It takes the others' mean.
        if own and not np.isnan(worth).all():
            worth = np.where(np.isnan(worth), np.nanmean(worth), worth)
        return np.asarray(worth[days - days[0]])

    return prices


def _listed(each: PlantLedger, is_counted: Mask, months: list[Days]) -> Iterator[ListedEntry]:
    """List the exclusions and windows of those months, and the confirmations that excuse time."""
    ledger, plant = each.ledger, each.plant
    hours = ledger.hours * is_counted[ledger.useful.day[ledger.sample]]
    spans = [(midnight(first, plant), midnight(last + ONE_DAY, plant)) for first, last in months]

    def summed(places: Integers, values: Floats, count: int) -> list[float]:
        return list(np.bincount(places + 1, values, count + 1)[1:].astype(float).tolist())

    down = summed(ledger.entry, hours, len(each.entries))
    excused = summed(ledger.entry, hours * ledger.excused, len(each.entries))
    hinted = summed(ledger.hint, hours * (ledger.entry == NONE), len(each.hints))
    in_window, proposed = defaultdict[UUID | None, float](float), {}
    for hint, hinted_hours in zip(each.hints, hinted, strict=True):
        in_window[hint.window_id] += hinted_hours
        proposed[hint.window_id] = hint.category
    rows: list[tuple[Entered | MaintenanceWindow, float, float]] = [
        *zip(each.entries, down, excused, strict=True),
        *((window, in_window.get(window.id, 0), 0) for window in each.windows),
    ]
    for row, down_hours, excused_hours in rows:
        is_confirmation = isinstance(row, Confirmation)
        is_within = any(row.start < end and row.end > start for start, end in spans)
        if is_within and (excused_hours or not is_confirmation):
            yield ListedEntry(
                public_id(row),
                _KINDS[type(row)],
                public_id(plant),
                plant.name,
                each.equipment[row.equipment_id].name,
                row.start.astimezone(plant.zone),
                row.end.astimezone(plant.zone),
                proposed[row.id] if isinstance(row, MaintenanceWindow) else Category(row.category),
                row.reason,
                row.author,
                row.created_at.astimezone(plant.zone).replace(microsecond=0),
                # A confirmation always comes after its downtime.
                not is_confirmation and row.created_at > row.start + BACKDATED,
                down_hours,
                excused_hours,
            )
