"""Saves a plant from its plant file, as the edits that the file amounts to, and deletes plants."""

from collections.abc import Sequence
from datetime import date
from uuid import UUID

from sunwarden.assets.budgets import ASSUMPTIONS, set_budget
from sunwarden.assets.declared_equipment import save_equipment
from sunwarden.assets.locks import lock_for_removal, lock_plant
from sunwarden.assets.models import SINCE_EVER, Plant, Portfolio, Source
from sunwarden.assets.module_types import find_module, save_module_type
from sunwarden.assets.plant_edits import (
    DEFAULT_PORTFOLIO,
    SIMPLE_FIELDS,
    edit_plant,
    portfolio_named,
    set_mapping,
)
from sunwarden.assets.plant_file import SourceSpec
from sunwarden.assets.provenance import Provenance
from sunwarden.assets.replacements import update_plant_file_replacements
from sunwarden.assets.signals import mappings_saved, mark_stale
from sunwarden.assets.specs import PlantSpec
from sunwarden.assets.status_codes import save_plant_file_codes
from sunwarden.assets.tariffs import TariffKind, set_tariff, stored_tariffs
from sunwarden.db import rows
from sunwarden.db.locks import Lock, lock_now
from sunwarden.errors import InputError
from sunwarden.sources.mapping import Mapping


def plant_for_worker(plant_id: UUID) -> Plant | None:
    """Load a plant for a job.

    Return None if it is gone. None of its parts can be removed until the transaction ends.
    """
    lock_now(Lock.EQUIPMENT, plant_id, shared=True)
    return next(iter(rows.fetch(Plant, "id = %b", plant_id)), None)


def delete_plant(plant: Plant) -> None:
    lock_for_removal(plant)
    # With its row locked, no request can add to it meanwhile.
    for locked in Plant.objects.filter(id=plant.id).select_for_update():
        locked.delete()


def save_plant(spec: PlantSpec, sources: Sequence[SourceSpec[Mapping]] = ()) -> Plant:
    """Create or update the plant that a plant file describes.

    The plant is known by its name. Saving the same description again changes nothing. What the
    description leaves out stays, unless an earlier description set it.
    """
    site = spec.model_dump(include={"name", "latitude", "longitude", "timezone"})
    plant, created = Plant.objects.get_or_create(
        name__iexact=spec.name, defaults=site | {"portfolio": lambda: _portfolio(spec.portfolio)}
    )
    lock_plant(plant)
    plant.refresh_from_db()
    provenance = Provenance(plant, is_new=created)
    _save_fields(plant, spec, provenance)
    for datasheet in spec.module_type:
        save_module_type(datasheet)
    for module in sorted({item.module for item in (spec, *spec.equipment) if item.module}):
        find_module(module)
    # First, while the register still has the old units.
    is_waiting = update_plant_file_replacements(plant, spec.replacement)
    is_changed = save_equipment(plant, spec, provenance)
    if is_waiting and (unknown := update_plant_file_replacements(plant, spec.replacement)):
        raise InputError(
            f"The replacement of {unknown[0].date} names {unknown[0].equipment!r}, which is not "
            "declared.",
            field="equipment",
        )
    _save_tariffs(plant, spec, provenance)
    _save_budget(plant, spec, provenance)
    _save_sources(plant, sources, provenance)
    save_plant_file_codes(plant, spec, provenance)
    provenance.save()
    if created or is_changed:
        mark_stale(plant)
    return plant


def _portfolio(name: str | None) -> Portfolio:
    return portfolio_named(name or DEFAULT_PORTFOLIO)


def _save_fields(plant: Plant, spec: PlantSpec, provenance: Provenance) -> None:
    stored = {name: getattr(plant, name) for name in (*SIMPLE_FIELDS, "portfolio_id")}
    stated = spec.model_dump(include=set(SIMPLE_FIELDS), exclude_none=True)
    if spec.portfolio:
        stated["portfolio_id"] = _portfolio(spec.portfolio).id
    edit = provenance.changes("plant", stored, stated)
    plant.portfolio_id = edit.pop("portfolio_id", plant.portfolio_id) or _portfolio(None).id
    settings = spec.settings.model_dump(mode="json", exclude_unset=True)
    edit["settings"] = provenance.changes("settings", plant.chosen_settings, settings)
    recipients = (dict.fromkeys(addresses, True) for addresses in (plant.notify, spec.notify))
    edit["notify"] = list(provenance.merge("notify", *recipients))
    edit_plant(plant, edit)


def _save_tariffs(plant: Plant, spec: PlantSpec, provenance: Provenance) -> None:
    for kind in TariffKind:
        dated = ((change.date, getattr(change, kind)) for change in spec.change)
        prices = [(SINCE_EVER, getattr(spec, kind)), *dated]
        stated = {day: price for day, price in prices if price is not None}
        tariffs = stored_tariffs(plant, kind)
        stored: dict[date, float] = dict(tariffs.values_list("valid_from", "price"))
        for day, price in provenance.changes(f"{kind}s", stored, stated).items():
            set_tariff(plant, day, price, kind)


def _save_budget(plant: Plant, spec: PlantSpec, provenance: Provenance) -> None:
    """A file gives only the budget that is for no year in particular."""
    stored = plant.budgets.filter(year=None).values("kwh", *ASSUMPTIONS).first() or {}
    kwh = provenance.merge(
        "budget",
        {None: stored.pop("kwh")} if stored else {},
        {None: spec.budget_kwh} if spec.budget_kwh else {},
    ).get(None)
    stated = spec.model_dump(include={f"budget_{name}" for name in ASSUMPTIONS}, exclude_none=True)
    if stated and not kwh:
        raise InputError(f"{min(stated)} needs a budget: give budget_kwh too.", field=min(stated))
    changes = provenance.changes(
        "budget_assumptions",
        {name: value for name, value in stored.items() if value is not None},
        {name.removeprefix("budget_"): value for name, value in stated.items()},
    )
    if kwh or stored:
        set_budget(plant, None, kwh, **changes)


def _save_sources(
    plant: Plant, specs: Sequence[SourceSpec[Mapping]], provenance: Provenance
) -> None:
    """Store the file's mappings first and in its order, reusing the stored ones that match."""
    others = list(plant.sources.order_by("position"))
    stored = {source.id: source.mapping for source in others}
    mappings = [spec.mapping.model_dump(mode="json", exclude_unset=True) for spec in specs]
    matches: dict[int, Source] = {}
    # Only a plant file gives a pattern, so a source that has one is a file's.
    for likeness in ((True, True), (False, True), (True, False)):
        for place, (spec, mapping) in enumerate(zip(specs, mappings, strict=True)):
            for source in others:
                is_match = likeness == (source.pattern == spec.pattern, source.mapping == mapping)
                if place not in matches and is_match and (source.pattern or all(likeness)):
                    matches[place] = source
                    others.remove(source)
                    break
    of_file = [matches.get(place) or Source(plant=plant) for place in range(len(specs))]
    for source, spec in zip(of_file, specs, strict=True):
        set_mapping(source, spec.mapping)
        source.pattern, source.watched = spec.pattern, spec.watched
        source.folder = str(spec.folder) if spec.watched else ""
    for source in others:
        source.watched, source.folder = False, ""
    kept = provenance.merge("sources", stored, {source.id: source.mapping for source in of_file})
    plant.sources.exclude(id__in=list(kept)).delete()
    for position, source in enumerate(s for s in (*of_file, *others) if s.id in kept):
        source.position = position
        source.save()
    if of_file:
        mappings_saved.send(plant)
