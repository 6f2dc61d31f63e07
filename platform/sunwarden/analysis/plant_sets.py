"""Thousands of plants at once, with the little that sums and rankings need of each."""

from functools import cached_property
from typing import Self
from uuid import UUID

from django.db.models import QuerySet

from sunwarden.analysis.seasons import Seasons
from sunwarden.assets.counts import EquipmentCounts, count_equipment
from sunwarden.assets.layout import layouts_of
from sunwarden.assets.models import ROOT_NAME, Plant
from sunwarden.assets.tariffs import Tariffs, tariffs_of
from sunwarden.db.bulk import execute, keys_of, partial_row

# For the FROM of a statement: each plant of the parameter `plants` as `plant.id`, with its place
# among them as `plant.place - 1`; and the same with its root equipment as `root`.
EACH_PLANT = "unnest(%(plants)b) WITH ORDINALITY AS plant(id, place)"
EACH_ROOT = (
    f"{EACH_PLANT} JOIN assets_equipment root "
    f"ON root.plant_id = plant.id AND root.name = '{ROOT_NAME}'"
)
_FIELDS = ("id", "name", "currency", "timezone")
_OF_STATUS = ("last_reading_at", "seasons", "equipment_counts")


class PlantSet:
    """Some plants, with their seasons, tariffs and counts of equipment by id.

    Its `plants` have only their ids, names, currencies and time zones.
    """

    def __init__(self, plants: QuerySet[Plant]) -> None:
        rows = plants.values_list(*_FIELDS, *(f"analysis_status__{name}" for name in _OF_STATUS))
        self._query, self._rows = plants, execute(*rows.query.sql_with_params()).fetchall()
        self.plants = [partial_row(Plant, dict(zip(_FIELDS, r, strict=False))) for r in self._rows]
        self.last_readings = [row[-3] for row in self._rows]
        self.seasons = {row[0]: Seasons(**row[-2]) for row in self._rows if row[-2]}
        # The parameter for `EACH_PLANT`.
        self.keys = keys_of(self.plants)

    @classmethod
    def of(cls, plants: QuerySet[Plant] | Self) -> Self:
        return cls(plants) if isinstance(plants, QuerySet) else plants

    @cached_property
    def tariffs(self) -> dict[UUID, Tariffs]:
        return tariffs_of(self.plants)

    def counts(self, places: list[int]) -> list[EquipmentCounts]:
        """Count those plants' equipment. Only where the analysis has not is a layout loaded."""
        rows = [self._rows[place] for place in places]
        layouts = layouts_of(self._query.filter(id__in=[row[0] for row in rows if not row[-1]]))
        counted = {
            id: count_equipment(layout.on(layout.plant.today())) for id, layout in layouts.items()
        }
        return [EquipmentCounts(**row[-1]) if row[-1] else counted[row[0]] for row in rows]
