"""The locks that put changes to one plant in order."""

from sunwarden.assets.models import Plant
from sunwarden.db.locks import Lock, lock


def lock_plant(plant: Plant) -> None:
    """Take turns at changing one plant's equipment and readings."""
    lock(Lock.PLANT, plant.id)


def lock_for_removal(plant: Plant) -> None:
    """Wait until no worker uses the plant's equipment either, so that parts can be taken away."""
    lock_plant(plant)
    lock(Lock.EQUIPMENT, plant.id)
