"""Remembers what a plant file set, so that the next one takes back nothing else."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic_core import to_jsonable_python

from sunwarden.assets.models import Plant, PlantFileRecord

K = TypeVar("K")
V = TypeVar("V")


class Provenance:
    """Merges one plant file with what is stored. Without a record, nothing is taken back."""

    def __init__(self, plant: Plant, is_new: bool) -> None:
        self._is_new = is_new
        self._record, _ = PlantFileRecord.objects.get_or_create(plant=plant)
        self._set_by_file: dict[str, dict[str, Any]] = {}

    def merge(self, part: str, stored: Mapping[K, V], stated: Mapping[K, V]) -> dict[K, V]:
        """Return what a part of the plant is to hold. Keys are told apart by their text.

        What the file gives wins. What it leaves out goes only if a file first set it, and nobody
        has changed it since.
        """
        last = self._record.values.get(part, {})
        from_elsewhere = {
            key: value
            for key, value in stored.items()
            if value not in (None, "") and last.get(str(key)) != to_jsonable_python(value)
        }
        set_by_file = {
            str(key): to_jsonable_python(value)
            for key, value in stated.items()
            if self._is_new or key not in from_elsewhere
        }
        if set_by_file:
            self._set_by_file[part] = set_by_file
        return {
            key: value
            for key, value in {**stored, **stated}.items()
            if key in stated or key in from_elsewhere or str(key) not in last
        }

    def changes(self, part: str, stored: Mapping[K, V], stated: Mapping[K, V]) -> dict[K, V | None]:
        """Return `merge` as an edit: the values that differ, with None for those that go."""
        merged = self.merge(part, stored, stated)
        return {k: merged.get(k) for k in {**stored, **merged} if merged.get(k) != stored.get(k)}

    def save(self) -> None:
        if self._record.values != self._set_by_file:
            self._record.values = self._set_by_file
            self._record.save()
