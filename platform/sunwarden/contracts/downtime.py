"""A plant's downtime as the stretches that people review, and their confirmations."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from uuid import UUID

import numpy as np
from django.utils import timezone

from sunwarden.assets.models import Equipment, Plant
from sunwarden.contracts.coverage import contracts_on
from sunwarden.contracts.ledgers import Entered, PlantLedger, ledgers_of
from sunwarden.contracts.measuring import measured_days
from sunwarden.contracts.models import Confirmation
from sunwarden.errors import InputError
from sunwarden.utils.names import clean_text
from sunwarden_kernels.arrays import finite_or_none
from sunwarden_kernels.availability.categories import CATEGORIES, PROPOSALS, Category
from sunwarden_kernels.availability.ledger import NONE
from sunwarden_kernels.availability.stretches import SIGNS

MAX_AT_ONCE = 500
# A daily total's stretch reaches to the end of its day.
MAX_AHEAD = timedelta(days=1)


@dataclass(frozen=True)
class ListedStretch:
    """Downtime with one category. Without an `entry` that is only proposed."""

    equipment_id: UUID
    start: datetime
    end: datetime
    hours: float
    excused_hours: float
    lost_kwh: float | None
    category: Category
    reason: str
    entry: Entered | None


class Categorized(NamedTuple):
    """What a person says of some equipment's downtime between two times."""

    equipment: Equipment
    start: datetime
    end: datetime
    category: Category


def downtime_of(plant: Plant, first: date | None, last: date | None) -> list[ListedStretch]:
    """List the stretches of those days. What all inverters have alike is one, of the plant."""
    start, end = measured_days([plant]).get(plant.id, (date.max, date.min))
    if (first := max(first or start, start)) > (last := min(last or end, end)):
        return []
    [each] = ledgers_of([plant], first, last, contracts_on([plant], last)[plant.id])
    alike = defaultdict(list)
    for stretch in _stretches(each, first):
        alike[stretch.start, stretch.end, stretch.category, stretch.reason, stretch.entry].append(
            stretch
        )
    root, listed = plant.equipment.get(parent=None).id, []
    for (start_at, *_), group in alike.items():
        day = np.searchsorted(each.days, start_at.date().toordinal())
        if 1 < len(group) == np.count_nonzero(each.ledger.useful.shares[day]):
            lost = [stretch.lost_kwh for stretch in group if stretch.lost_kwh is not None]
            whole = replace(
                group[0],
                equipment_id=root,
                hours=sum(stretch.hours for stretch in group),
                excused_hours=sum(stretch.excused_hours for stretch in group),
                lost_kwh=sum(lost) if lost else None,
            )
            listed.append(whole)
        else:
            listed += group
    return sorted(listed, key=lambda s: (s.start.timestamp(), each.equipment[s.equipment_id].name))


def _stretches(each: PlantLedger, first: date) -> Iterator[ListedStretch]:
    ledger, useful = each.ledger, each.ledger.useful
    rows = np.lexsort((ledger.sample, ledger.device))
    rows = rows[each.days[useful.day[ledger.sample[rows]]] >= first.toordinal()]
    signs = np.array([SIGNS.index(sign) for sign in each.signs], np.int64)[ledger.stretch]
    is_open = ledger.entry == NONE
    hint, sign = np.where(is_open, ledger.hint, NONE), signs * (is_open & (ledger.hint == NONE))
    keys = np.array([ledger.device, ledger.entry, hint, sign])[:, rows]
    # Nights hold no useful samples, so a stretch goes on through them.
    breaks = np.diff(keys).any(axis=0) | (np.diff(ledger.sample[rows]) != 1)
    for a, b in pairwise([0, *(np.flatnonzero(breaks) + 1), len(rows)]) if rows.size else ():
        run, row = rows[a:b], rows[a]
        first_sample, last_sample = ledger.sample[run[[0, -1]]]
        entry = None if is_open[row] else each.entries[ledger.entry[row]]
        proposed = (
            each.hints[hint[row]].reason if hint[row] != NONE else PROPOSALS[SIGNS[signs[row]]][1]
        )
        times = useful.start[first_sample], useful.start[last_sample] + useful.seconds[last_sample]
        yield ListedStretch(
            each.devices[ledger.device[row]],
            datetime.fromtimestamp(int(times[0]), each.plant.zone),
            datetime.fromtimestamp(int(times[1]), each.plant.zone),
            float(ledger.hours[run].sum()),
            float(ledger.hours[run] @ ledger.excused[run]),
            finite_or_none(ledger.kwh[run].sum()),
            CATEGORIES[ledger.category[row]],
            entry.reason if entry else proposed,
            entry,
        )


def confirm_downtime(spans: Sequence[Categorized], reason: str, author: str) -> list[Confirmation]:
    """Store a person's categories. Each replaces any confirmation of just the same span."""
    if not 0 < len(spans) <= MAX_AT_ONCE:
        raise InputError(f"Choose from 1 to {MAX_AT_ONCE} stretches.", field="stretches")
    reason, confirmations = clean_text(reason, "reason"), []
    for equipment, start, end, category in {span[:3]: span for span in spans}.values():
        if end <= start:
            raise InputError("The period must end after it starts.", field="stretches.end")
        if end > timezone.now() + MAX_AHEAD:
            raise InputError(
                "Only past downtime can be confirmed. For the future, add an exclusion.",
                field="stretches.end",
            )
        if equipment.kind not in ("plant", "inverter") and not _has_inverters(equipment):
            raise InputError(
                f"Availability is measured at the inverters, and {equipment.name} has none.",
                field="stretches.equipment",
            )
        span = {"plant_id": equipment.plant_id, "equipment": equipment, "start": start, "end": end}
        Confirmation.objects.filter(**span).delete()
        confirmations.append(
            Confirmation.objects.create(**span, category=category, reason=reason, author=author)
        )
    return confirmations


def _has_inverters(equipment: Equipment) -> bool:
    return equipment.children.filter(kind="inverter").exists()
