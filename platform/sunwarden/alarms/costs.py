"""What a fault costs a day while it lasts."""

from collections.abc import Collection
from datetime import date
from math import isnan
from uuid import UUID

from django.db.models import FloatField, Sum
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Greatest

from sunwarden.alarms.models import Alarm
from sunwarden.alarms.queries import open_faults
from sunwarden.analysis.plant_sets import PlantSet
from sunwarden.analysis.seasons import seasons_of
from sunwarden.assets.models import Plant
from sunwarden.assets.tariffs import tariffs_of

# In kWh, and in the plant's currency.
DailyCost = tuple[float | None, float | None]


class DailyCosts:
    """Prices faults at the season and the tariff of `day`, else of each plant's today."""

    def __init__(self, plants: Collection[Plant] | PlantSet, day: date | None = None) -> None:
        if isinstance(plants, PlantSet):
            self._seasons, self._tariffs, plants = plants.seasons, plants.tariffs, plants.plants
        else:
            self._seasons, self._tariffs = seasons_of(plants), tariffs_of(plants)
        of_zones = {plant.timezone: plant for plant in plants}
        days = {zone: day or plant.today() for zone, plant in of_zones.items()}
        self._days = {plant.id: days[plant.timezone] for plant in plants}

    def of(self, alarm: Alarm) -> DailyCost:
        if not alarm.has_lost_share or alarm.withdrawn:
            return None, None
        return self.of_part(alarm.plant_id, alarm.lost_share)

    def of_part(self, plant_id: UUID, part: float | None) -> DailyCost:
        """Return the worth of that fraction of the plant's usual day."""
        if part is None or (whole := self.usual_kwh(plant_id)) is None:
            return None, None
        kwh = part * whole
        return kwh, self.worth(plant_id, kwh)

    def usual_kwh(self, plant_id: UUID) -> float | None:
        seasons = self._seasons.get(plant_id)
        return seasons.on(self._days[plant_id]) if seasons else None

    def worth(self, plant_id: UUID, kwh: float) -> float | None:
        tariff = self._tariffs[plant_id].expected(self._days[plant_id])
        return None if tariff is None or isnan(kwh) else kwh * tariff


def daily_losses(plants: Collection[Plant]) -> dict[UUID, DailyCost]:
    """Return what each plant's open faults cost a day, all together.

    The figures are None if a plant has faults and none can be priced.
    """
    share, size = (Cast(KT(f"evidence__{name}"), FloatField()) for name in ("share", "plant_share"))
    faults = open_faults().filter(plant__in=plants).alias(share=share).exclude(share=None)
    parts = dict(
        faults.order_by().values_list("plant").annotate(part=Sum(Greatest(1 - share, 0.0) * size))
    )
    costs = DailyCosts([plant for plant in plants if plant.id in parts])
    return {p.id: costs.of_part(p.id, parts[p.id]) if p.id in parts else (0, 0) for p in plants}
