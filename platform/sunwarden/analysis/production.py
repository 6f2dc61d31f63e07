"""What a plant has produced."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from django.db.models import Max, Min, Sum

from sunwarden.analysis.models import DeviceDay
from sunwarden.assets.models import ROOT_NAME, Plant


@dataclass(frozen=True)
class Production:
    """A plant's whole energy, and the first and last day with results."""

    first_day: date | None
    last_day: date | None
    energy_kwh: float | None


def production_of(plant: Plant) -> Production:
    return productions_of([plant])[plant.id]


def productions_of(plants: Sequence[Plant]) -> dict[UUID, Production]:
    days = DeviceDay.objects.filter(equipment__plant__in=plants, equipment__name=ROOT_NAME)
    sums = days.values_list("equipment__plant").annotate(Min("day"), Max("day"), Sum("energy_kwh"))
    by_plant = {id: Production(*figures) for id, *figures in sums}
    return {plant.id: by_plant.get(plant.id, Production(None, None, None)) for plant in plants}
