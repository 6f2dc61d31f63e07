"""The module types that equipment names: an organization's datasheets, then the CEC library."""

from sunwarden.assets import models
from sunwarden.assets.datasheets import Datasheet
from sunwarden.assets.library import library_module
from sunwarden.assets.signals import mark_stale, module_type_changed
from sunwarden.errors import InputError
from sunwarden_kernels.curves.modules import ModuleType


def find_module(name: str) -> ModuleType:
    """Find a module type among the organization's datasheets, else in the CEC library."""
    stored = models.ModuleType.objects.filter(name__iexact=name).first()
    return stored.datasheet.module_type() if stored else library_module(name)


def save_module_type(datasheet: Datasheet) -> models.ModuleType:
    """Store a datasheet under its name, and have the curves that use it diagnosed again."""
    fields = {"name": datasheet.name, "values": datasheet.model_dump(exclude={"name"})}
    rows = models.ModuleType.objects.filter(name__iexact=datasheet.name)
    if stored := rows.filter(**fields).first():
        return stored
    for plant in models.Plant.objects.filter(equipment__module__iexact=datasheet.name).distinct():
        mark_stale(plant)
    module_type_changed.send(datasheet.name)
    return rows.update_or_create(defaults=fields)[0]


def delete_module_type(row: models.ModuleType) -> None:
    if user := models.Equipment.objects.filter(module__iexact=row.name).first():
        raise InputError(f"The plant {user.plant.name!r} uses this module type.", field="id")
    module_type_changed.send(row.name)
    row.delete()
