"""Remembers what a plant file set, so that the next one takes back nothing else."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic_core import to_jsonable_python

from sunwarden.assets.models import Plant, PlantFileRecord

K = TypeVar("K")
V = TypeVar("V")


class Provenance:
    """One reading of a plant file. A plant with no record has nothing that may be taken back."""

    def __init__(self, plant: Plant) -> None:
        self._record, _ = PlantFileRecord.objects.get_or_create(plant=plant)
        self._given: dict[str, dict[str, Any]] = {}

    def merged(self, part: str, stored: Mapping[K, V], given: Mapping[K, V]) -> dict[K, V]:
        """What a part of the plant is to hold. Keys are told apart by their text.

        What the file gives wins. What it leaves out goes only if it is as the last file set it.
        """
        if given:
            self._given[part] = {str(key): to_jsonable_python(v) for key, v in given.items()}
        last = self._record.values.get(part, {})
        return {
            key: value
            for key, value in {**stored, **given}.items()
            if key in given or str(key) not in last or last[str(key)] != to_jsonable_python(value)
        }

    def save(self) -> None:
        if self._record.values != self._given:
            self._record.values = self._given
            self._record.save()
