"""Reads the useful time and the downtime that the performance pass stored, as arrays."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import chain
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from sunwarden.assets.models import Plant
from sunwarden.db.bulk import execute
from sunwarden.performance.models import SAMPLE, SHARE
from sunwarden_kernels.arrays import Floats, Integers
from sunwarden_kernels.availability.categories import CATEGORIES, PROPOSALS, Sign
from sunwarden_kernels.availability.ledger import Stretches, UsefulTime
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

# Gives a plant's price for a kWh on each of those days, which are ordinals.
Prices = Callable[[Plant, Integers], Floats]


class _Days(NamedTuple):
    """A row of `_USEFUL`."""

    shares: bytes
    days: list[int]
    starts: list[int]
    steps: list[int]
    counts: list[int]
    dc_kw: list[float]
    samples: bytes


class _Down(NamedTuple):
    """A row of `_DOWNTIME`."""

    equipment_id: UUID
    sign: Sign
    is_silent: bool
    starts: list[int]
    ends: list[int]
    weights: list[float]


class PlantDays(NamedTuple):
    """A plant's arrays, with the days (as ordinals), devices and signs that their places mean."""

    useful: UsefulTime
    stretches: Stretches
    days: Integers
    devices: list[UUID]
    signs: list[Sign]


class StoredDays:
    """Some plants' days from `first` to `last`, above an irradiance in W/m²."""

    def __init__(self, plants: Sequence[Plant], first: date, last: date, threshold: float) -> None:
        where, self._threshold = [[plant.id for plant in plants], first, last], float(threshold)
        self._days = defaultdict[UUID, list[_Days]](list)
        self._down = defaultdict[UUID, list[_Down]](list)
        for plant_id, *row in execute(_USEFUL, where):
            self._days[plant_id].append(_Days(*row))
        for plant_id, *row in execute(_DOWNTIME, [*where, self._threshold]):
            self._down[plant_id].append(_Down(*row))

    def of(self, plant: Plant, prices: Prices) -> PlantDays:
        groups, down = self._days[plant.id], self._down[plant.id]
        shares = [np.frombuffer(group.shares, SHARE) for group in groups]
        # After a merge, downtime may be of equipment that the days do not name.
        keys = chain(
            *(each["id"].tolist() for each in shares), (d.equipment_id.bytes for d in down)
        )
        places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
        table = np.zeros((len(groups), len(places)))
        for row, each in zip(table, shares, strict=True):
            row[[places[key] for key in each["id"].tolist()]] = each["share"]
        days = _joined(group.days for group in groups)
        order = np.argsort(days)
        useful = UsefulTime(
            *self._samples(groups, order),
            np.repeat(table, [len(group.days) for group in groups], axis=0)[order],
            _joined((group.dc_kw for group in groups), np.float64)[order],
            prices(plant, days[order]),
        )
        stretches = Stretches(
            _joined([places[d.equipment_id.bytes]] * len(d.starts) for d in down),
            _joined(d.starts for d in down),
            _joined(d.ends for d in down),
            _joined((d.weights for d in down), np.float64),
            _joined(([d.is_silent] * len(d.starts) for d in down), np.bool_),
            _joined([_PROPOSED[d.sign]] * len(d.starts) for d in down),
        )
        signs = [sign for d in down for sign in [Sign(d.sign)] * len(d.starts)]
        return PlantDays(useful, stretches, days[order], [UUID(bytes=key) for key in places], signs)

    def _samples(
        self, groups: list[_Days], order: Integers
    ) -> tuple[Integers, Integers, Floats, Integers]:
        """Return the useful samples' starts, seconds, kWh and days. `order` sorts the days."""
        start, step, count = (
            _joined(getattr(group, name) for group in groups)[order]
            for name in ("starts", "steps", "counts")
        )
        samples = np.frombuffer(b"".join(group.samples for group in groups), SAMPLE)
        as_read = _joined(group.counts for group in groups)
        offsets = (np.cumsum(as_read) - as_read)[order]
        # Each sample's place as it was read, in the order of time.
        at = np.arange(count.sum()) + np.repeat(offsets - np.cumsum(count) + count, count)
        is_useful = (samples["light"] > round(10 * self._threshold))[at]
        at, day = at[is_useful], np.repeat(np.arange(len(order)), count)[is_useful]
        seconds, kw, light = step[day], samples["kw"][at], samples["light"][at]
        # A plant without a size had not yet shown what it can give. Its later days tell.
        if (unknown := np.isnan(kw)).any() and not unknown.all():
            kw[unknown] = light[unknown] * (kw[~unknown].sum() / light[~unknown].sum())
        return start[day] + (at - offsets[day]) * seconds, seconds, kw * (seconds / HOUR), day


def _joined(lists: Iterable[Iterable[Any]], kind: type = np.int64) -> NDArray[Any]:
    return np.fromiter(chain.from_iterable(lists), kind)
