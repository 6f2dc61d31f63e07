"""The locks that put changes to one plant in order."""

from collections.abc import Sequence

from sunwarden.assets.models import Plant
from sunwarden.db.locks import Lock, lock, lock_each

# Longer than a push holds a plant's lock, and shorter than an import does.
PATIENCE_SECONDS = 2


def lock_plant(plant: Plant) -> None:
    """Wait for other changes to the plant's equipment and readings, and hold off new ones."""
    lock(Lock.PLANT, plant.id)


def lock_for_removal(plant: Plant) -> None:
    """Lock the plant and wait until no worker uses its equipment, so that parts can be deleted."""
    lock_plant(plant)
    lock(Lock.EQUIPMENT, plant.id)


def lock_plants(plants: Sequence[Plant]) -> set[Plant]:
    """Lock those of the plants that are free, or soon will be, and return them."""
    locked = lock_each(Lock.PLANT, [plant.id for plant in plants], PATIENCE_SECONDS)
    return {plant for plant in plants if plant.id in locked}
