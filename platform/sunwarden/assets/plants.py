"""Creates or updates a plant from its description."""

from collections.abc import Sequence
from datetime import date
from typing import Any
from uuid import UUID

from django.db import connection

from sunwarden.assets.budgets import set_budget
from sunwarden.assets.models import SINCE_EVER, Capacity, Plant, Portfolio, Source, Tariff
from sunwarden.assets.module_types import find_module, save_module_type
from sunwarden.assets.plant_file import SourceSpec
from sunwarden.assets.specs import PlantSpec, Size
from sunwarden.assets.staleness import mark_stale
from sunwarden.assets.tree import Tree
from sunwarden.errors import InputError
from sunwarden.locks import Lock, lock
from sunwarden.sources.mapping import Mapping

DEFAULT_PORTFOLIO = "Main"
SIZE_FIELDS = list(Size.model_fields)


def lock_plant(plant: Plant) -> None:
    """Take turns at changing one plant's equipment and readings."""
    lock(Lock.PLANT, plant.id)


def hold_plant(plant: Plant) -> None:
    """Wait until no worker is at it either, so that its parts can be taken away."""
    lock(Lock.UPLOADS, plant.id)
    lock_plant(plant)
    hold_results(plant)


def hold_results(plant: Plant) -> None:
    for work in (Lock.ANALYSIS, Lock.PERFORMANCE, Lock.CURVES):
        lock(work, plant.id)


def delete_plant(plant: Plant) -> None:
    hold_plant(plant)
    # With its row locked, a neighbour's worker cannot add to it meanwhile.
    for found in Plant.objects.filter(id=plant.id).select_for_update():
        found.delete()


def stays(plant: Plant) -> bool:
    """Whether it is still there. If so, it cannot go until the transaction ends."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT FROM assets_plant WHERE id = %s FOR KEY SHARE", [plant.id])
        return bool(cursor.rowcount)


def save_plant(spec: PlantSpec, sources: Sequence[SourceSpec[Mapping]] = ()) -> Plant:
    """The plant is known by its name. Saving the same description again changes nothing."""
    portfolio_name = spec.portfolio or DEFAULT_PORTFOLIO
    portfolio, _ = Portfolio.objects.get_or_create(
        name__iexact=portfolio_name, defaults={"name": portfolio_name}
    )
    analysed = {
        "latitude": spec.latitude,
        "longitude": spec.longitude,
        "timezone": spec.timezone,
        "gamma_pdc": spec.gamma_pdc,
        "currency": spec.currency or "",
        "chosen_settings": spec.settings.model_dump(mode="json", exclude_unset=True),
    }
    fields = analysed | {
        "name": spec.name,
        "portfolio": portfolio,
        "notify": spec.notify,
        "technology": spec.technology or "",
    }
    plant, created = Plant.objects.get_or_create(name__iexact=spec.name, defaults=fields)
    lock_plant(plant)
    plant.refresh_from_db()
    changes = [created, any(getattr(plant, name) != value for name, value in analysed.items())]
    Plant.objects.filter(id=plant.id).update(**fields)
    plant.refresh_from_db()
    for datasheet in spec.module_type:
        save_module_type(datasheet)
    for module in {item.module for item in (spec, *spec.equipment) if item.module}:
        find_module(module)
    tree = Tree(plant)
    known = len(tree.by_name)
    tree.declare(spec, spec.equipment)
    changes += [tree.save(), len(tree.by_name) != known]
    changes += [_save_capacities(plant, tree, spec), _save_tariffs(plant, spec)]
    _save_sources(plant, sources)
    if spec.budget_kwh:
        set_budget(plant, None, spec.budget_kwh)
    if any(changes):
        mark_stale(plant)
    return plant


def _save_capacities(plant: Plant, tree: Tree, spec: PlantSpec) -> bool:
    sizes: list[tuple[str, date, Size]] = [(tree.root.name, SINCE_EVER, spec)]
    sizes += [(item.name, SINCE_EVER, item) for item in spec.equipment]
    sizes += [(c.equipment, c.date, c) for c in sorted(spec.change, key=lambda c: c.date)]
    latest: dict[UUID, dict[str, Any]] = {}
    wanted = {}
    for name, day, size in sizes:
        if not (item := tree.find(name)):
            raise InputError(
                f"The change of {day} names {name!r}, which is not declared.", field="equipment"
            )
        if given := size.model_dump(include=set(SIZE_FIELDS), exclude_none=True):
            latest[item.id] = latest.get(item.id, dict.fromkeys(SIZE_FIELDS)) | given
            wanted[item.id, day] = latest[item.id]
    rows = Capacity.objects.filter(equipment__plant=plant)
    stored = {
        (row.equipment_id, row.valid_from): {name: getattr(row, name) for name in SIZE_FIELDS}
        for row in rows
    }
    if stored != wanted:
        rows.delete()
        Capacity.objects.bulk_create(
            [
                Capacity(equipment_id=id, valid_from=day, **size)
                for (id, day), size in wanted.items()
            ],
            batch_size=2000,
        )
    return stored != wanted


def _save_tariffs(plant: Plant, spec: PlantSpec) -> bool:
    prices = [(SINCE_EVER, spec.tariff), *((change.date, change.tariff) for change in spec.change)]
    wanted = {day: price for day, price in prices if price is not None}
    stored = dict(plant.tariffs.values_list("valid_from", "price"))
    if stored != wanted:
        plant.tariffs.all().delete()
        Tariff.objects.bulk_create(
            Tariff(plant=plant, valid_from=day, price=price) for day, price in wanted.items()
        )
    return stored != wanted


def _save_sources(plant: Plant, sources: Sequence[SourceSpec[Mapping]]) -> None:
    plant.sources.filter(position__gte=len(sources)).delete()
    for position, source in enumerate(sources):
        mapping = source.mapping.model_dump(mode="json", exclude_unset=True)
        # What was proved under another mapping may be of another logger.
        plant.sources.filter(position=position).exclude(mapping=mapping).delete()
        folder = str(source.folder) if source.watched else ""
        where = {"pattern": source.pattern, "folder": folder, "watched": source.watched}
        Source.objects.update_or_create(
            plant=plant, position=position, defaults=where | {"mapping": mapping}
        )
