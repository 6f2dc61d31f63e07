"""Works out which of a plant's devices a file is of, where none of its columns says."""

import re
from functools import cached_property

from sunwarden.assets.models import Equipment, Plant
from sunwarden.assets.tree import Tree
from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.channel_names import DEVICE, PLANT
from sunwarden.sources.file_devices import (
    Title,
    guessed_device,
    known_device,
    name_words,
    stated_device,
)
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.source_file import SourceFile
from sunwarden_kernels.glossary import EquipmentKind as Kind
from sunwarden_kernels.glossary import Quantity


class PlantDevices:
    """A plant's inverters and meters, as files' titles and names may call them.

    A mapping `is_saved` if it was made for earlier files, and not for those that are being read.
    """

    def __init__(self, plant: Plant, *, is_saved: bool = False, is_push: bool = False) -> None:
        self._plant, self._is_saved, self._is_push = plant, is_saved, is_push

    def __call__(self, source: SourceFile) -> str | None:
        mapping = source.mapping
        # Only a file has a name, and a logger's push must not pay for looking at one.
        if self._is_push and not any(DEVICE in channel for channel in mapping.columns.values()):
            return None
        owner = source.sole_owner
        return owner and self.device_of(source.title, source.table.name, owner, mapping)

    @cached_property
    def inverters(self) -> list[Equipment]:
        return [item for item in self._tree.by_name.values() if item.kind == Kind.INVERTER]

    def device_of(self, title: Title, file: str, owner: str, mapping: Mapping) -> str | None:
        """Return the file's device, or None to leave its columns with their `owner`."""
        named = self.named_in(title, file, mapping)
        if owner == DEVICE and not named:
            if not self._is_saved:
                return guessed_device(title, file)
            return self.inverters[0].name if len(self.inverters) == 1 else None
        if owner == DEVICE or not named:
            return named
        if not mapping.columns:
            return None if self._has_output(owner) and not self._has_output(named) else named
        return named if self._is_saved and self._is_sibling(named, owner, mapping) else None

    def named_in(self, title: Title, file: str, mapping: Mapping) -> str | None:
        """Return the device that the file's title or name plainly gives."""
        meters = (item for item in self._tree.by_name.values() if item.kind == Kind.METER)
        names = {name: item.name for item in (*self.inverters, *meters) for name in item.names}
        return known_device(title, file, names | mapping.device_names) or stated_device(title, file)

    def has(self, name: str) -> bool:
        return self._tree.find(name) is not None

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self._plant)

    def _has_output(self, owner: str) -> bool:
        """Readings must keep going where earlier ones went, or they would count twice."""
        item = self._tree.find(owner)
        of_the_site = [*vocabulary.WEATHER, Quantity.PRICE]
        return bool(item and item.channels.exclude(quantity__in=of_the_site).exists())

    def _is_sibling(self, named: str, owner: str, mapping: Mapping) -> bool:
        """Tell whether it is another known device, or is numbered as INV2 is beside INV1."""
        item, other = self._tree.find(owner), self._tree.find(named)
        if owner == PLANT or other:
            return owner != PLANT and other != item
        names = [old for old, new in mapping.device_names.items() if new == owner]
        spellings = set(map(name_words, [owner, *names, *(item.names if item else ())]))
        words = name_words(named)
        return words not in spellings and _unnumbered(words) in map(_unnumbered, spellings)


def _unnumbered(words: str) -> str:
    return re.sub(r"\d+|\b[a-z]$", "#", words)
