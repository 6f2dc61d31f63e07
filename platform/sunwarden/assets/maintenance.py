"""Maintenance windows: announced work, during which equipment raises no alarms."""

from datetime import datetime

from sunwarden.assets.models import Equipment, MaintenanceWindow, Plant
from sunwarden.assets.specs import MaintenanceSpec
from sunwarden.assets.staleness import mark_stale
from sunwarden.assets.tree import Tree
from sunwarden.errors import InputError
from sunwarden.names import clean_text


def add_window(
    equipment: Equipment, start: datetime, end: datetime, reason: str, author: str
) -> MaintenanceWindow:
    if end <= start:
        raise InputError("The window must end after it starts.", field="end")
    window = MaintenanceWindow.objects.create(
        plant=equipment.plant,
        equipment=equipment,
        start=start,
        end=end,
        reason=clean_text(reason, "reason"),
        author=author,
    )
    _analyse_again(window)
    return window


def delete_window(window: MaintenanceWindow) -> None:
    window.delete()
    _analyse_again(window)


def replace_plant_file_windows(plant: Plant, specs: list[MaintenanceSpec]) -> None:
    """Those that were made through the API stay."""
    stored = {
        (window.equipment_id, window.start, window.end, window.reason): window
        for window in plant.maintenance_windows.filter(from_plant_file=True)
    }
    tree = Tree(plant) if specs else None
    for spec in dict.fromkeys(specs):
        if not (item := tree and tree.find(spec.equipment)):
            raise InputError(
                f"A maintenance window names {spec.equipment!r}, which the plant does not have.",
                field="equipment",
            )
        start, end = spec.bounds(plant.zone)
        reason = clean_text(spec.reason, "reason")
        if not stored.pop((item.id, start, end, reason), None):
            window = add_window(item, start, end, reason, "the plant file")
            window.from_plant_file = True
            window.save()
    for window in stored.values():
        delete_window(window)


def _analyse_again(window: MaintenanceWindow) -> None:
    mark_stale(window.plant, window.start.astimezone(window.plant.zone).date())
