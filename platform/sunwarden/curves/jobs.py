"""The jobs that diagnose a plant's curves, and that find those whose weather has changed."""

from datetime import date, datetime, time

from django.db.models import QuerySet
from django.dispatch import receiver

from sunwarden.analysis.signals import analysis_finished, history_analysed
from sunwarden.assets.models import Plant
from sunwarden.assets.signals import module_type_changed
from sunwarden.curves.models import Curve
from sunwarden.db.locks import Lock, lock
from sunwarden.db.rows import exists
from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue

CURVES = JobKind("curves", Queue.BACKFILL, "sunwarden.curves.runner.diagnose")
CURVE_WEATHER = JobKind("curve_weather", Queue.BACKFILL, "sunwarden.curves.runner.follow_sensors")


def lock_curves(plant: Plant) -> None:
    """Wait for other changes to a plant's curves, and keep their equipment from deletion."""
    lock(Lock.EQUIPMENT, plant.id, shared=True)
    lock(Lock.CURVES, plant.id)


def without_weather(plant: Plant, since: date) -> QuerySet[Curve]:
    """Return the curves from that day on whose irradiance or temperature is not stated."""
    start = datetime.combine(max(since, date(1970, 1, 1)), time(), plant.zone)
    curves = plant.curves.filter(measured_at__gte=start)
    return curves.exclude(stated__has_keys=["irradiance", "temperature"])


@receiver(analysis_finished)
def _look_for_weather(sender: Plant, changed_since: date, **_: object) -> None:
    has_curves = exists(Curve, "plant_id = %b", sender.id)
    if has_curves and without_weather(sender, changed_since).exists():
        enqueue(CURVE_WEATHER, sender.id, results=changed_since)


@receiver(module_type_changed)
def _follow_datasheet(sender: str, **_: object) -> None:
    """A curve may name a module type that no equipment has."""
    naming = Curve.objects.filter(stated__module__iexact=sender)
    for plant in Plant.objects.filter(id__in=naming.values("plant")).order_by("id"):
        lock_curves(plant)
        naming.filter(plant=plant).update(is_pending=True)
        enqueue(CURVES, plant.id)


@receiver(history_analysed)
def _diagnose_again(sender: Plant, **_: object) -> None:
    """Its equipment or its modules may have changed."""
    lock_curves(sender)
    if sender.curves.update(is_pending=True):
        enqueue(CURVES, sender.id)
