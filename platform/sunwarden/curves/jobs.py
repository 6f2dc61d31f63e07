"""The job that diagnoses a plant's pending curves."""

from django.dispatch import receiver

from sunwarden.analysis.signals import history_analysed
from sunwarden.assets.models import Plant
from sunwarden.db.locks import Lock, lock
from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue

CURVES = JobKind("curves", Queue.BACKFILL, "sunwarden.curves.runner.diagnose")


def lock_curves(plant: Plant) -> None:
    """Wait for other changes to a plant's curves, and keep their equipment from deletion."""
    lock(Lock.EQUIPMENT, plant.id, shared=True)
    lock(Lock.CURVES, plant.id)


@receiver(history_analysed)
def _diagnose_again(sender: Plant, **_: object) -> None:
    """Its equipment or its modules may have changed."""
    lock_curves(sender)
    if sender.curves.update(is_pending=True):
        enqueue(CURVES, sender.id)
