"""Puts a plant's stored days, its entries and a contract's terms together as a ledger."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple, TypeVar
from uuid import UUID

import numpy as np
from django.db.models import Q

from sunwarden.assets.contract_specs import Terms
from sunwarden.assets.models import Equipment, Exclusion, MaintenanceWindow, Plant
from sunwarden.contracts.models import Confirmation, Contract
from sunwarden.contracts.proposals import Hint, hints_of
from sunwarden.contracts.stored_days import Prices, StoredDays
from sunwarden.performance.inputs import INPUTS
from sunwarden_kernels.arrays import Integers, Mask
from sunwarden_kernels.availability.categories import Category, Sign
from sunwarden_kernels.availability.ledger import Entry, Ledger, Rules

Entered = Exclusion | Confirmation
R = TypeVar("R", bound=Entered | MaintenanceWindow)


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
    stored = StoredDays(plants, first, last, terms.irradiance_threshold)
    # A day's margin, for the plants' zones.
    since, until = midnight(first - timedelta(1)), midnight(last + timedelta(2))
    during = {"plant__in": plants, "end__gt": since, "start__lt": until}
    entered: list[Entered] = [
        *Exclusion.objects.filter(**during),
        *Confirmation.objects.filter(**during),
    ]
    announced = list(MaintenanceWindow.objects.filter(**during))
    hints = hints_of(plants, announced, since, until)
    entries, windows = _by_plant(entered), _by_plant(announced)
    equipment = _equipment(plants, [*entered, *announced])
    for plant in plants:
        samples, stretches, days, devices, signs = stored.of(plant, prices)
        own, covers = entries[plant.id], _coverage(devices, equipment)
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
        yield PlantLedger(
            plant, ledger, days, devices, equipment, signs, own, hints[plant.id], windows[plant.id]
        )


def midnight(day: date, plant: Plant | None = None) -> datetime:
    """Return when a day begins at the plant, or else in UTC."""
    return datetime.combine(day, time(), plant.zone if plant else UTC)


def _by_plant(rows: Iterable[R]) -> defaultdict[UUID, list[R]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.plant_id].append(row)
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
        while id and id in equipment:
            covers[id][place], id = True, equipment[id].parent_id
    return covers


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
