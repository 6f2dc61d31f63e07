"""What a plant has produced."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Max, Min, Sum

from sunwarden.analysis.models import DeviceDay
from sunwarden.assets.models import Plant


@dataclass(frozen=True)
class Production:
    first_day: date | None
    last_day: date | None
    energy_kwh: float | None


def production_of(plant: Plant) -> Production:
    days = DeviceDay.objects.filter(equipment__plant=plant, equipment__parent=None)
    return Production(
        **days.aggregate(first_day=Min("day"), last_day=Max("day"), energy_kwh=Sum("energy_kwh"))
    )
