"""The locks that put changes to one plant in order."""

from sunwarden.assets.models import Plant
from sunwarden.db.locks import Lock, lock


def lock_plant(plant: Plant) -> None:
    """Wait for other changes to the plant's equipment and readings, and hold off new ones."""
    lock(Lock.PLANT, plant.id)


def lock_for_removal(plant: Plant) -> None:
    """Lock the plant and wait until no worker uses its equipment, so that parts can be deleted."""
    lock_plant(plant)
    lock(Lock.EQUIPMENT, plant.id)
