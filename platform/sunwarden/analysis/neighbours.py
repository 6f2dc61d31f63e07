"""Plants of the same organization that stand close enough to share their weather."""

from collections import defaultdict
from datetime import date
from itertools import islice
from math import asin, cos, radians, sin, sqrt

from django.db.models import Q

from sunwarden.analysis.jobs import ANALYSIS
from sunwarden.analysis.models import DeviceDay, Episode
from sunwarden.assets.models import Plant
from sunwarden.jobs.queue import enqueue
from sunwarden_kernels.detection.external import ReferenceSource
from sunwarden_kernels.glossary import AlarmKind, Quantity

EARTH_KM, KM_PER_DEGREE = 6371, 111
MAX_KM, MAX_NEIGHBOURS = 100, 5
# Loggers sleep through the first and last light.
COMPLETE = 0.85


def neighbours_of(plant: Plant) -> list[Plant]:
    """Return the plants within `neighbour_km`, the nearest first."""
    reach = plant.settings.neighbour_km
    return [other for km, other in _around(plant) if km < reach][:MAX_NEIGHBOURS]


def has_sensor(plant: Plant) -> bool:
    """Tell whether the plant has an irradiance sensor on site."""
    return plant.channels.filter(
        equipment__is_modelled=False, quantity__in=(Quantity.POA_IRRADIANCE, Quantity.GHI)
    ).exists()


def healthy_energies(plants: list[Plant], first: date, last: date) -> dict[date, dict[str, float]]:
    """Return kWh by day and plant, with what the plant's own faults cost added back."""
    energies: defaultdict[date, dict[str, float]] = defaultdict(dict)
    days = DeviceDay.objects.filter(
        equipment__plant__in=plants,
        equipment__parent=None,
        day__range=(first, last),
        completeness__gte=COMPLETE,
        energy_kwh__gt=0,
    )
    for day, plant_id, kwh in days.values_list("day", "equipment__plant_id", "energy_kwh"):
        energies[day][plant_id.hex] = kwh or 0
    faults = Episode.objects.filter(
        Q(settled_on=None) | Q(settled_on__gte=first),
        plant__in=plants,
        kind__in=(AlarmKind.OUTAGE, AlarmKind.UNDERPERFORMANCE, AlarmKind.TRACKER),
    )
    # What a neighbour learnt from this plant must not come back to it.
    for fault in (f for f in faults if f.details.get("witness") != ReferenceSource.NEIGHBOURS):
        for name, lost in fault.lost_kwh.items():
            if fault.plant_id.hex in (of_day := energies[date.fromisoformat(name)]):
                of_day[fault.plant_id.hex] += lost or 0
    return energies


def reanalyse_neighbours(plant: Plant, changed_since: date) -> None:
    """Queue an analysis of each plant that uses this one as a reference.

    In a dense portfolio, most have nearer ones.
    """
    around = _around(plant, 2 * MAX_KM)
    for km, other in around:
        if km >= other.settings.neighbour_km:
            continue
        others = (third for _, third in around if third is not other)
        own_rank = _rank(other, plant)
        nearer = (third for third in others if _rank(other, third) < own_rank)
        is_reference = len(list(islice(nearer, MAX_NEIGHBOURS))) < MAX_NEIGHBOURS
        if is_reference and not has_sensor(other):
            # Not as new data, or the two would go on triggering each other.
            enqueue(ANALYSIS, other.id, results=changed_since)


def distance_km(one: Plant, other: Plant) -> float:
    north, east = radians(other.latitude - one.latitude), radians(other.longitude - one.longitude)
    across = cos(radians(one.latitude)) * cos(radians(other.latitude)) * sin(east / 2) ** 2
    return 2 * EARTH_KM * asin(min(sqrt(sin(north / 2) ** 2 + across), 1))


def _rank(plant: Plant, other: Plant) -> tuple[float, str]:
    return distance_km(plant, other), other.name


def _around(plant: Plant, km: float = MAX_KM) -> list[tuple[float, Plant]]:
    band = [plant.latitude + side * km / KM_PER_DEGREE for side in (-1, 1)]
    others = Plant.objects.filter(latitude__range=band).exclude(id=plant.id)
    ranks = {other: _rank(plant, other) for other in others}
    return [(ranks[other][0], other) for other in sorted(ranks, key=ranks.__getitem__)]
