"""Thousands of plants at once, with the little that sums and rankings need of each."""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar
from uuid import UUID

from django.db.models import QuerySet, TextField
from django.db.models.functions import Cast

from sunwarden.analysis.seasons import Seasons
from sunwarden.assets.counts import EquipmentCounts, count_equipment
from sunwarden.assets.layout import layouts_of
from sunwarden.assets.models import ROOT_NAME, Plant
from sunwarden.assets.tariffs import Tariffs, tariffs_of
from sunwarden.db.bulk import execute, keys_of
from sunwarden.db.rows import instance

T = TypeVar("T")

# For the FROM of a statement: each plant of the parameter `plants` as `plant.id`, with its place
# among them as `plant.place - 1`; and the same with its root equipment as `root`.
EACH_PLANT = "unnest(%(plants)b) WITH ORDINALITY AS plant(id, place)"
EACH_ROOT = (
    f"{EACH_PLANT} JOIN assets_equipment root "
    f"ON root.plant_id = plant.id AND root.name = '{ROOT_NAME}'"
)
_FIELDS = ("id", "name", "currency", "timezone")
_STATUS = "analysis_status__"


class PlantSet:
    """Some plants, with their seasons, tariffs and counts of equipment by id.

    Its `plants` have only their ids, names, currencies and time zones.
    """

    def __init__(self, plants: QuerySet[Plant]) -> None:
        texts = (Cast(_STATUS + name, TextField()) for name in ("seasons", "equipment_counts"))
        query = plants.values_list(*_FIELDS, _STATUS + "last_reading_at", *texts).query
        rows = execute(*query.sql_with_params()).fetchall()
        self.plants = [instance(Plant, zip(_FIELDS, row, strict=False)) for row in rows]
        self.last_readings = [row[-3] for row in rows]
        seasons = zip(rows, _decoded(row[-2] for row in rows), strict=True)
        self.seasons = {row[0]: Seasons(**fields) for row, fields in seasons if fields}
        self._counts = [row[-1] for row in rows]
        # The parameter for `EACH_PLANT`.
        self.keys = keys_of(self.plants)
        self._loaded: dict[object, Any] = {}

    @classmethod
    def of(cls, plants: QuerySet[Plant] | Self) -> Self:
        return cls(plants) if isinstance(plants, QuerySet) else plants

    @cached_property
    def tariffs(self) -> dict[UUID, Tariffs]:
        return tariffs_of(self.plants)

    def once(self, load: Callable[[Self], T]) -> T:
        """Load something of these plants, or return it if that has been done."""
        if load not in self._loaded:
            self._loaded[load] = load(self)
        loaded: T = self._loaded[load]
        return loaded

    def counts(self, places: Sequence[int]) -> list[EquipmentCounts]:
        """Count those plants' equipment. Only where the analysis has not is a layout loaded."""
        ids = [self.plants[place].id for place in places]
        stored = list(zip(ids, _decoded(self._counts[place] for place in places), strict=True))
        missing = Plant.objects.filter(id__in=[id for id, fields in stored if not fields])
        counted = {
            id: count_equipment(layout.on(layout.plant.today()))
            for id, layout in layouts_of(missing).items()
        }
        return [EquipmentCounts(**fields) if fields else counted[id] for id, fields in stored]


def _decoded(texts: Iterable[str | None]) -> list[Any]:
    """Decode many JSON texts in one call, which is far quicker than in one for each."""
    return list(json.loads(f"[{','.join(text or 'null' for text in texts)}]"))
