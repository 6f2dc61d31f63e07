"""Saves the mapping that a person confirmed with some files, and takes it back with them."""

from collections.abc import Sequence
from typing import Any

from django.db.models import Q

from sunwarden.assets.locks import lock_plant
from sunwarden.assets.models import Plant, Source
from sunwarden.assets.plant_edits import save_mapping
from sunwarden.intake.models import Import, ImportStatus
from sunwarden.sources.columns.channel_names import DEVICE, PLANT, parse_channel
from sunwarden.sources.file_devices import of_equipment, owners_of
from sunwarden.sources.mapping import Mapping

Settings = dict[str, Any]

# These say which file it is, not how such files are read.
FILE_SETTINGS = ("date", "equipment")
_STANDING = Q(status__in=(ImportStatus.QUEUED, ImportStatus.DONE)) | ~Q(questions=[])


def save_confirmed(
    records: Sequence[Import], mapping: Mapping, proposed: Source | None, left_out: Sequence[str]
) -> Source | None:
    """Save the mapping of these imports for later files, and return it if that changed anything.

    `proposed` is the saved mapping from which the person started.
    """
    plant = records[0].plant
    lock_plant(plant)
    if any("equipment" in record.file_settings for record in records):
        mapping = _for_any_device(mapping)
    source = _superseded(plant, mapping, proposed, left_out) or Source(plant=plant)
    before = None if source._state.adding else source.mapping
    if before and _is_of_another_device(mapping, stored := Mapping.model_validate(before)):
        # A logger's pushes have no name that would tell their device.
        mapping = stored if plant.fed_live_at else _for_any_device(mapping)
    after = mapping.model_dump(mode="json", exclude_defaults=True, exclude=set(FILE_SETTINGS))
    change: Settings | None = {"before": before, "after": after}
    is_same = before is not None and Mapping.model_validate(before) == Mapping.model_validate(after)
    if is_same:
        earlier = source.imports.filter(mapping_change__after=before).order_by("created_at").last()
        change = earlier.mapping_change if earlier else None
    else:
        save_mapping(source, Mapping.model_validate(after))
    source.left_out = sorted({*(source.left_out or ()), *left_out})
    source.save(update_fields=["left_out"])
    ids = [record.id for record in records]
    Import.objects.filter(id__in=ids).update(saved_mapping=source)
    if change:
        Import.objects.filter(id__in=ids).update(mapping_change=change)
    return None if is_same else source


def withdraw_mapping(record: Import) -> None:
    """Put back what was saved before an import's mapping, once no import stands by that."""
    source, change = record.saved_mapping, record.mapping_change
    if not source or not change:
        return
    if source.imports.filter(_STANDING, mapping_change__after=change["after"]).exists():
        return
    for later in source.imports.filter(mapping_change__before=change["after"]):
        later.mapping_change["before"] = change["before"]
        later.save(update_fields=["mapping_change"])
    if source.mapping != change["after"] or source.pattern:
        return
    if change["before"] is not None:
        save_mapping(source, Mapping.model_validate(change["before"]))
    elif not record.plant.fed_live_at:
        source.delete()


def is_withdrawn(source: Source) -> bool:
    """Tell whether a mapping is only still there because a logger's pushes may need it."""
    confirming = source.imports.filter(mapping_change__after=source.mapping)
    return confirming.exists() and not confirming.filter(_STANDING).exists()


def _superseded(
    plant: Plant, mapping: Mapping, proposed: Source | None, left_out: Sequence[str]
) -> Source | None:
    """A correction must take the old mapping's place, or later files would still be read by that.

    A mapping of files that have fewer or other columns stays, for such files.
    """
    sources = list(plant.sources.order_by("position"))
    if same := [each for each in sources if Mapping.model_validate(each.mapping) == mapping]:
        return same[0]
    for source in (each for each in sources if not each.pattern):
        columns = source.mapping.get("columns", {}).keys()
        is_corrected = source == proposed and not columns.isdisjoint(left_out)
        if is_corrected or columns == mapping.columns.keys():
            return source
    return None


def _owners(mapping: Mapping) -> set[str]:
    return owners_of(map(parse_channel, mapping.columns.values()))


def _for_any_device(mapping: Mapping) -> Mapping:
    if len(_owners(mapping)) != 1:
        return mapping
    columns = {
        name: str(of_equipment(parse_channel(channel), DEVICE))
        for name, channel in mapping.columns.items()
    }
    return mapping.model_copy(update={"columns": columns})


def _is_of_another_device(mapping: Mapping, stored: Mapping) -> bool:
    return (
        mapping.columns != stored.columns
        and PLANT not in _owners(mapping) | _owners(stored)
        and _for_any_device(mapping).columns == _for_any_device(stored).columns
    )
