"""Where an organization's plants stand, and which are the nearest to which."""

import time
from functools import cached_property
from typing import Self
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from sunwarden.assets.models import Plant
from sunwarden.assets.plant_settings import PlantSettings
from sunwarden.db.bulk import UUID_BYTES
from sunwarden.db.rows import select
from sunwarden_kernels.arrays import Floats, Integers, Mask

EARTH_KM, MAX_NEIGHBOURS = 6371, 5
# `Places.recent` is at most this old, for each plant: 10 s for 20,000. That is some hundred times
# as long as the loading takes, so a large organization's analyses cost what a small one's do.
TRUSTED_SECONDS = 0.0005
# Distances are compared in whole millimetres, so that rounding decides no tie.
MM_PER_KM = 1e6

_RECORD = np.dtype(
    [
        ("id", UUID_BYTES),
        *((name, ">f8") for name in ("latitude", "longitude", "reach_km", "fed_at")),
        ("zone", ">i4"),
    ]
)
_RECORDS = f"""
    string_agg(
        uuid_send(id) || float8send(latitude) || float8send(longitude)
        || float8send(coalesce((chosen_settings ->> 'neighbour_km')::float8,
                               {PlantSettings().neighbour_km}))
        || float8send(coalesce(date_part('epoch', fed_live_at), 0)) || int4send(hashtext(timezone)),
        '' ORDER BY name COLLATE "C")
"""

# By organization, with the time until which they are trusted.
_recent: dict[UUID, tuple[float, "Places"]] = {}


class Places:
    """The plants that the caller may see, a row for each, in the order of their names."""

    def __init__(self, records: NDArray[np.void]) -> None:
        self._records, self._all = records, np.arange(len(records))

    @classmethod
    def load(cls) -> Self:
        [(content,)] = select(Plant, _RECORDS, "true")
        return cls(np.frombuffer(content or b"", _RECORD))

    @classmethod
    def recent(cls, plant: Plant) -> "Places":
        """Return the places with that plant's, though perhaps without the last seconds' changes.

        It is for workers, which see all of an organization's plants.
        """
        now = time.monotonic()
        for id in [id for id, (until, _) in _recent.items() if until < now]:
            del _recent[id]
        if (kept := _recent.get(plant.organization_id)) and kept[1]._has_place_of(plant):
            return kept[1]
        places = cls.load()
        _recent[plant.organization_id] = now + TRUSTED_SECONDS * len(places._all), places
        return places

    def neighbours_of(self, plant: Plant) -> list[UUID]:
        """Return the nearest plants within its `neighbour_km`, and of equals the first by name."""
        if (row := self._row_of(plant)) is None:
            return []
        mm = self._mm(row, slice(None))
        near = np.flatnonzero(mm < plant.settings.neighbour_km * MM_PER_KM)
        near = near[near != row]
        return self._ids(near[_smallest(self._ranks(mm[near], near), MAX_NEIGHBOURS)])

    def with_neighbour(self, plant: Plant, fed_before: float = np.inf) -> list[UUID]:
        """Return the plants that count it among their neighbours.

        Those in its time zone that were fed live since `fed_before` are left out.
        """
        if (row := self._row_of(plant)) is None:
            return []
        records = self._records
        is_asked = (records["fed_at"] < fed_before) | (records["zone"] != records["zone"][row])
        is_asked[row] = False
        if not is_asked.any():
            return []
        mm = self._mm(row, slice(None))
        left = np.flatnonzero(is_asked & (mm < records["reach_km"] * MM_PER_KM))
        # The plants next to it are nearer than it to nearly all the others, so they come first.
        rivals, nearer, count = np.argsort(self._ranks(mm, self._all)), np.zeros_like(left), 8
        rivals = rivals[rivals != row]
        # A rival that is more than twice as far from it as a plant is cannot be nearer to that.
        while left.size and rivals.size and mm[rivals[0]] <= 2 * mm[left].max() + 2:
            some, rivals = rivals[:count, None], rivals[count:]
            beats: Mask = self._ranks(self._mm(some, left), some) < self._ranks(mm[left], row)
            nearer += (beats & (some != left)).sum(axis=0)
            left, nearer = (each[nearer < MAX_NEIGHBOURS] for each in (left, nearer))
            count = min(4 * count, max(2**20 // max(left.size, 1), 1))
        return self._ids(left)

    @cached_property
    def _points(self) -> Floats:
        """On the unit sphere, as (3, plants)."""
        north, east = (np.radians(self._records[name]) for name in ("latitude", "longitude"))
        return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])

    @cached_property
    def _rows(self) -> dict[bytes, int]:
        return {key: row for row, key in enumerate(self._records["id"].tolist())}

    def _row_of(self, plant: Plant) -> int | None:
        return self._rows.get(plant.id.bytes)

    def _has_place_of(self, plant: Plant) -> bool:
        if (row := self._row_of(plant)) is None:
            return False
        record = self._records[row]
        return bool((record["latitude"], record["longitude"]) == (plant.latitude, plant.longitude))

    def _mm(self, these: int | Integers, those: slice | Integers) -> Integers:
        """The distances on the ground."""
        chord = np.sqrt(sum((axis[these] - axis[those]) ** 2 for axis in self._points))
        angle = 2 * np.arcsin(np.minimum(chord / 2, 1))
        mm: Integers = np.rint(angle * (EARTH_KM * MM_PER_KM)).astype(np.intp)
        return mm

    def _ranks(self, mm: Integers, rows: int | Integers) -> Integers:
        """Numbers that order plants by those distances, and then by name."""
        return mm * len(self._all) + rows

    def _ids(self, rows: Integers) -> list[UUID]:
        return [UUID(bytes=key) for key in self._records["id"][rows].tolist()]


def _smallest(numbers: Integers, count: int) -> Integers:
    """Return the places of so many smallest numbers, in their order."""
    chosen = np.argpartition(numbers, min(count, len(numbers) - 1))[:count]
    return chosen[np.argsort(numbers[chosen])]
