"""Creates or updates a plant from its description."""

from collections.abc import Sequence
from datetime import date
from uuid import UUID

from sunwarden.assets.budgets import set_budget
from sunwarden.assets.declared_equipment import save_equipment
from sunwarden.assets.models import SINCE_EVER, Plant, Portfolio, Source
from sunwarden.assets.module_types import find_module, save_module_type
from sunwarden.assets.plant_file import SourceSpec
from sunwarden.assets.provenance import Provenance
from sunwarden.assets.signals import mark_stale
from sunwarden.assets.specs import PlantSpec
from sunwarden.assets.tariffs import set_tariff
from sunwarden.db.locks import Lock, lock, lock_now
from sunwarden.sources.mapping import Mapping

DEFAULT_PORTFOLIO = "Main"
ANALYSED_FIELDS = ("latitude", "longitude", "timezone", "gamma_pdc")
# What a plant has where nobody has set anything.
_BLANKS = {"gamma_pdc": None, "currency": "", "technology": ""}


def lock_plant(plant: Plant) -> None:
    """Take turns at changing one plant's equipment and readings."""
    lock(Lock.PLANT, plant.id)


def lock_for_removal(plant: Plant) -> None:
    """Wait until no worker uses the plant's equipment either, so that parts can be taken away."""
    lock_plant(plant)
    lock(Lock.EQUIPMENT, plant.id)


def plant_for_worker(plant_id: UUID) -> Plant | None:
    """The plant, unless it is gone. None of its parts can be removed until the transaction ends."""
    lock_now(Lock.EQUIPMENT, plant_id, shared=True)
    return Plant.objects.filter(id=plant_id).first()


def delete_plant(plant: Plant) -> None:
    lock_for_removal(plant)
    # With its row locked, no request can add to it meanwhile.
    for found in Plant.objects.filter(id=plant.id).select_for_update():
        found.delete()


def save_plant(spec: PlantSpec, sources: Sequence[SourceSpec[Mapping]] = ()) -> Plant:
    """The plant is known by its name. Saving the same description again changes nothing.

    What the description leaves out stays, unless an earlier description set it.
    """
    site = spec.model_dump(include={"name", "latitude", "longitude", "timezone"})
    plant, created = Plant.objects.get_or_create(
        name__iexact=spec.name, defaults=site | {"portfolio": lambda: _portfolio(spec.portfolio)}
    )
    lock_plant(plant)
    plant.refresh_from_db()
    provenance = Provenance(plant, is_new=created)
    is_changed = _save_fields(plant, spec, provenance)
    for datasheet in spec.module_type:
        save_module_type(datasheet)
    for module in sorted({item.module for item in (spec, *spec.equipment) if item.module}):
        find_module(module)
    is_changed |= save_equipment(plant, spec, provenance)
    _save_tariffs(plant, spec, provenance)
    _save_budget(plant, spec, provenance)
    _save_sources(plant, sources, provenance)
    provenance.save()
    if created or is_changed:
        mark_stale(plant)
    return plant


def _portfolio(name: str | None) -> Portfolio:
    name = name or DEFAULT_PORTFOLIO
    return Portfolio.objects.get_or_create(name__iexact=name, defaults={"name": name})[0]


def _save_fields(plant: Plant, spec: PlantSpec, provenance: Provenance) -> bool:
    """Tell whether any that the analysis rests on has changed."""
    before = [getattr(plant, name) for name in (*ANALYSED_FIELDS, "chosen_settings")]
    names = {"name", "technology", "currency", *ANALYSED_FIELDS}
    stored = {name: getattr(plant, name) for name in (*names, "portfolio_id")}
    given = spec.model_dump(include=names, exclude_none=True)
    if spec.portfolio:
        given["portfolio_id"] = _portfolio(spec.portfolio).id
    fields = _BLANKS | provenance.merged("plant", stored, given)
    if "portfolio_id" not in fields:
        fields["portfolio_id"] = _portfolio(None).id
    settings = spec.settings.model_dump(mode="json", exclude_unset=True)
    fields["chosen_settings"] = provenance.merged("settings", plant.chosen_settings, settings)
    told = (dict.fromkeys(addresses, True) for addresses in (plant.notify, spec.notify))
    fields["notify"] = list(provenance.merged("notify", *told))
    Plant.objects.filter(id=plant.id).update(**fields)
    plant.refresh_from_db()
    return before != [getattr(plant, name) for name in (*ANALYSED_FIELDS, "chosen_settings")]


def _save_tariffs(plant: Plant, spec: PlantSpec, provenance: Provenance) -> None:
    prices = [(SINCE_EVER, spec.tariff), *((change.date, change.tariff) for change in spec.change)]
    given = {day: price for day, price in prices if price is not None}
    stored: dict[date, float] = dict(plant.tariffs.values_list("valid_from", "price"))
    wanted = provenance.merged("tariffs", stored, given)
    for day in sorted({*stored, *wanted}):
        if stored.get(day) != wanted.get(day):
            set_tariff(plant, day, wanted.get(day))


def _save_budget(plant: Plant, spec: PlantSpec, provenance: Provenance) -> None:
    """A file gives only the one that is for no year in particular."""
    stored = dict(plant.budgets.filter(year=None).values_list("year", "kwh"))
    given: dict[int | None, list[float]] = {None: spec.budget_kwh} if spec.budget_kwh else {}
    if (wanted := provenance.merged("budget", stored, given)) != stored:
        set_budget(plant, None, wanted.get(None))


def _save_sources(
    plant: Plant, specs: Sequence[SourceSpec[Mapping]], provenance: Provenance
) -> None:
    """The file's come first, in its order."""
    others = list(plant.sources.order_by("position"))
    stored = {source.id: source.mapping for source in others}
    mappings = [spec.mapping.model_dump(mode="json", exclude_unset=True) for spec in specs]
    found: dict[int, Source] = {}
    # Only a plant file gives a pattern, so a source that has one is a file's.
    for same_pattern, same_mapping in ((True, True), (False, True), (True, False)):
        for place, (spec, mapping) in enumerate(zip(specs, mappings, strict=True)):
            for source in others:
                likeness = (source.pattern == spec.pattern, source.mapping == mapping)
                is_match = likeness == (same_pattern, same_mapping)
                if place not in found and is_match and (source.pattern or all(likeness)):
                    found[place] = source
                    others.remove(source)
                    break
    own = [found.get(place) or Source(plant=plant) for place in range(len(specs))]
    for source, spec, mapping in zip(own, specs, mappings, strict=True):
        if source.mapping != mapping:
            # What was proved under another mapping may be of another logger.
            source.mapping, source.findings = mapping, {}
        source.pattern, source.watched = spec.pattern, spec.watched
        source.folder = str(spec.folder) if spec.watched else ""
    for source in others:
        source.watched, source.folder = False, ""
    kept = provenance.merged("sources", stored, {source.id: source.mapping for source in own})
    plant.sources.exclude(id__in=list(kept)).delete()
    for position, source in enumerate(s for s in (*own, *others) if s.id in kept):
        source.position = position
        source.save()
