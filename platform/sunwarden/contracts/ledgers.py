"""Loads what the performance pass stored of some plants' days, as a ledger for each plant."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import chain
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from django.db.models import Q

from sunwarden.assets.contract_specs import Terms
from sunwarden.assets.models import Equipment, Exclusion, MaintenanceWindow, Plant
from sunwarden.contracts.models import Confirmation, Contract
from sunwarden.contracts.proposals import Hint, hints_of
from sunwarden.db.bulk import execute
from sunwarden.performance.inputs import INPUTS
from sunwarden.performance.models import SAMPLE, SHARE
from sunwarden_kernels.arrays import Floats, Integers, Mask
from sunwarden_kernels.availability.categories import CATEGORIES, PROPOSALS, Category, Sign
from sunwarden_kernels.availability.ledger import Entry, Ledger, Rules, Stretches, UsefulTime
from sunwarden_kernels.glossary import HOUR

_OF_DAYS = """
    organization_id = sunwarden_organization() AND plant_id = ANY(%b::uuid[])
    AND day BETWEEN %b AND %b
"""
# Days are ordinals. Those on which the devices had the same shares come together.
_USEFUL = f"""
    SELECT plant_id, shares, array_agg(day - date '0001-01-01' + 1), array_agg(start),
           array_agg(step), array_agg(length(samples) / {SAMPLE.itemsize}),
           array_agg(coalesce(dc_kw, 'NaN')), string_agg(samples, '')
    FROM performance_usefulday WHERE {_OF_DAYS} GROUP BY plant_id, shares
"""
_DOWNTIME = f"""
    SELECT plant_id, equipment_id, sign, is_silent, array_agg(start), array_agg("end"),
           array_agg(share * (1 - greatest(shown, shown_later)))
    FROM performance_downtime
    WHERE {_OF_DAYS} AND peak_light > %b AND greatest(shown, shown_later) < 1 GROUP BY 1, 2, 3, 4
"""
_PROPOSED = {sign: CATEGORIES.index(category) for sign, (category, _) in PROPOSALS.items()}

Entered = Exclusion | Confirmation
# Gives a plant's price for a kWh on each of those days, which are ordinals.
Prices = Callable[[Plant, Integers], Floats]


class Place(NamedTuple):
    """A piece of equipment's name and parent."""

    name: str
    parent_id: UUID | None


@dataclass(frozen=True)
class PlantLedger:
    """A plant's ledger, with what its places stand for. `days` are ordinals."""

    plant: Plant
    ledger: Ledger
    days: Integers
    devices: list[UUID]
    equipment: Mapping[UUID, Place]
    # By stretch.
    signs: list[Sign]
    entries: list[Entered]
    hints: list[Hint]
    windows: list[MaintenanceWindow]


def ledgers_of(
    plants: Sequence[Plant],
    first: date,
    last: date,
    contract: Contract | None,
    prices: Prices = lambda _, days: np.full(len(days), np.nan),
) -> Iterator[PlantLedger]:
    """Yield each plant's ledger for those days, by the contract's terms or else the usual ones."""
    terms = contract.terms if contract else Terms()
    if contract and terms.maintenance_allowance_hours is not None:
        # Earlier maintenance has used up some of the allowance.
        first = contract.year_of(first)[0]
    where = [[plant.id for plant in plants], first, last]
    useful = _by_plant(execute(_USEFUL, where))
    downtime = _by_plant(execute(_DOWNTIME, [*where, float(terms.irradiance_threshold)]))
    # A day's margin, for the plants' zones.
    since, until = midnight(first - timedelta(1)), midnight(last + timedelta(2))
    during = {"plant__in": where[0], "end__gt": since, "start__lt": until}
    entered = chain(Exclusion.objects.filter(**during), Confirmation.objects.filter(**during))
    entries = _by_plant((row.plant_id, row) for row in entered)
    windows = list(MaintenanceWindow.objects.filter(**during))
    hints, of_plant = (
        hints_of(plants, windows, since, until),
        _by_plant((w.plant_id, w) for w in windows),
    )
    equipment = _equipment(
        plants, chain(windows, *(each for rows in entries.values() for each in rows))
    )
    for plant in plants:
        down = [group[0] for group in downtime[plant.id]]
        samples, days, devices = _useful_time(useful[plant.id], down, terms, plant, prices)
        stretches, signs = _stretches(downtime[plant.id], devices)
        own, covers = [row for (row,) in entries[plant.id]], _coverage(devices, equipment)
        listed = [
            Entry(
                covers[row.equipment_id],
                row.start.timestamp(),
                row.end.timestamp(),
                Category(row.category),
                row.created_at.timestamp(),
                isinstance(row, Exclusion),
            )
            for row in own
        ]
        hinted = [
            Entry(covers[h.equipment_id], h.start.timestamp(), h.end.timestamp(), h.category)
            for h in hints[plant.id]
        ]
        ledger = Ledger(samples, stretches, listed, hinted, _rules(contract, plant, first, last))
        announced = [window for (window,) in of_plant[plant.id]]
        yield PlantLedger(
            plant, ledger, days, devices, equipment, signs, own, hints[plant.id], announced
        )


def midnight(day: date, plant: Plant | None = None) -> datetime:
    """Return when a day begins at the plant, or else in UTC."""
    return datetime.combine(day, time(), plant.zone if plant else UTC)


def _by_plant(rows: Iterable[Sequence[Any]]) -> defaultdict[UUID, list[Sequence[Any]]]:
    grouped = defaultdict(list)
    for plant_id, *rest in rows:
        grouped[plant_id].append(rest)
    return grouped


def _equipment(
    plants: Sequence[Plant], named: Iterable[Entered | MaintenanceWindow]
) -> dict[UUID, Place]:
    """Strings are most of a plant's equipment, and are loaded only where an entry names them."""
    wanted = ~Q(kind__in=INPUTS) | Q(id__in={row.equipment_id for row in named})
    rows = Equipment.objects.filter(wanted, plant__in=plants).values_list("id", "name", "parent_id")
    return {id: Place(name, parent_id) for id, name, parent_id in rows}


def _coverage(devices: list[UUID], equipment: Mapping[UUID, Place]) -> defaultdict[UUID, Mask]:
    """Mark the devices at or below each piece of equipment."""
    covers = defaultdict[UUID, Mask](lambda: np.zeros(len(devices), np.bool_))
    for place, device in enumerate(devices):
        id: UUID | None = device
        while id in equipment:
            covers[id][place], id = True, equipment[id].parent_id
    return covers


def _useful_time(
    groups: list[Sequence[Any]], down: list[UUID], terms: Terms, plant: Plant, prices: Prices
) -> tuple[UsefulTime, Integers, list[UUID]]:
    """Return the samples above the threshold, with the days and the devices that they refer to."""
    shares = [np.frombuffer(group[0], SHARE) for group in groups]
    # After a merge, downtime may be of equipment that the days do not name.
    named = chain(*(each["id"].tolist() for each in shares), (id.bytes for id in down))
    keys = list(dict.fromkeys(named))
    table, places = np.zeros((len(groups), len(keys))), {key: n for n, key in enumerate(keys)}
    for row, each in zip(table, shares, strict=True):
        row[[places[key] for key in each["id"].tolist()]] = each["share"]
    days, start, step, count, dc_kw = (
        np.array([value for group in groups for value in group[column]], kind)
        for column, kind in enumerate((*[np.int64] * 4, np.float64), 1)
    )
    samples = np.frombuffer(b"".join(group[6] for group in groups), SAMPLE)
    order, offsets = np.argsort(days), np.cumsum(count) - count
    # Each sample's place as it came, in the order of time.
    ends = np.cumsum(count[order])
    at = np.arange(count.sum()) + np.repeat(offsets[order] - ends + count[order], count[order])
    is_useful = (samples["light"] > round(10 * terms.irradiance_threshold))[at]
    at, day = at[is_useful], np.repeat(np.arange(len(days)), count[order])[is_useful]
    seconds, kw, light = step[order][day], samples["kw"][at], samples["light"][at]
    # A plant without a size had not yet shown what it can give. Its later days tell.
    if (unknown := np.isnan(kw)).any() and not unknown.all():
        kw[unknown] = light[unknown] * (kw[~unknown].sum() / light[~unknown].sum())
    useful = UsefulTime(
        (start - offsets * step)[order][day] + at * seconds,
        seconds,
        kw * (seconds / HOUR),
        day,
        np.repeat(table, [len(group[1]) for group in groups], axis=0)[order],
        dc_kw[order],
        prices(plant, days[order]),
    )
    return useful, days[order], [UUID(bytes=key) for key in keys]


def _stretches(groups: list[Sequence[Any]], devices: list[UUID]) -> tuple[Stretches, list[Sign]]:
    places = {id: place for place, id in enumerate(devices)}
    counts = [len(group[3]) for group in groups]

    def repeated(values: list[Any], kind: type) -> Any:
        return np.repeat(np.array(values, kind), counts)

    def joined(column: int, kind: type) -> Any:
        return np.array([value for group in groups for value in group[column]], kind)

    stretches = Stretches(
        repeated([places[group[0]] for group in groups], np.int64),
        joined(3, np.int64),
        joined(4, np.int64),
        joined(5, np.float64),
        repeated([group[2] for group in groups], np.bool_),
        repeated([_PROPOSED[group[1]] for group in groups], np.int64),
    )
    return stretches, repeated([Sign(group[1]) for group in groups], object).tolist()


def _rules(contract: Contract | None, plant: Plant, first: date, last: date) -> Rules:
    terms, starts = contract.terms if contract else Terms(), set()
    if contract and terms.maintenance_allowance_hours is not None:
        starts = {
            contract.year_of(date(year, 12, 31))[0] for year in range(first.year, last.year + 1)
        }
    return Rules(
        terms.excused,
        terms.excluded_time == "removed",
        terms.missing_data == "removed",
        terms.maintenance_allowance_hours,
        [midnight(day, plant).timestamp() for day in sorted(starts)],
    )
