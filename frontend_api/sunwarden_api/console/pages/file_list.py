"""What holds for each dropped file alone, as a person confirms it: its device and its day."""

from dataclasses import dataclass
from datetime import date
from itertools import zip_longest
from typing import Any

from django.http import QueryDict

from sunwarden.assets.models import Plant
from sunwarden.errors import InputError
from sunwarden.intake.devices import PlantDevices
from sunwarden.sources.columns.channel_names import DEVICE, PLANT, parse_channel
from sunwarden.sources.file_devices import name_words, of_equipment, owners_of
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.source_file import SourceFile
from sunwarden.sources.timestamps.titles import date_in_name, title_text
from sunwarden.utils.validation import validated
from sunwarden_api.console.pages.mapping_form import Row


@dataclass
class DroppedFile:
    """`found` is the device that its name or title gives, and `device` the one that is shown."""

    name: str
    found: str = ""
    device: str = ""
    day: str = ""
    is_unknown: bool = False


class FileList:
    """The dropped files. The `first` has been opened; of the others only the names are known."""

    def __init__(
        self, plant: Plant, first: SourceFile, names: list[str], rows: list[Row], *, is_saved: bool
    ) -> None:
        self.files = [DroppedFile(name) for name in names]
        self._first, devices = first, PlantDevices(plant, is_saved=True)
        self.asks_day = bool(first.layout.time.date) and len(names) > 1
        for file in self.files[1:] if self.asks_day else ():
            file.day = str(date_in_name(file.name, first.mapping.date_order) or "")
        is_unmapped = not first.names_its_devices and not any(row.quantity for row in rows)
        owner = first.sole_owner or (PLANT if is_unmapped else None)
        for file in self.files if owner else ():
            title = first.title if file is self.files[0] else ()
            found = devices.device_of(title, file.name, str(owner), first.mapping)
            file.found = file.device = found or ""
            stated = devices.named_in(title, file.name, first.mapping)
            file.is_unknown = bool(found and found == stated and not devices.has(found))
        is_by_file = owner == DEVICE or any(file.found for file in self.files)
        for row in rows if is_by_file else ():
            if not row.quantity or not row.equipment:
                row.equipment = row.equipment or DEVICE * is_unmapped
                continue
            row.equipment = "/".join(
                of_equipment(parse_channel(f"{row.equipment}.{row.measures}"), DEVICE).path
            )
        if is_by_file and owner not in (DEVICE, PLANT) and is_saved:
            for file in self.files:
                file.device = file.device or str(owner)
        may_differ = len(names) > 1 or (owner == PLANT and len(devices.inverters) > 1)
        self.asks_device = bool(is_by_file or (owner and may_differ))
        self.is_by_file = is_by_file

    def take_typed(self, posted: QueryDict) -> None:
        for part in ("device", "day"):
            for file, text in zip(self.files, posted.getlist(f"file_{part}"), strict=False):
                setattr(file, part, text.strip())

    def settings(self, mapping: Mapping, day: date | None) -> list[dict[str, Any]]:
        """Return each file's own settings. `day` is the one that was typed for the first."""
        owners = owners_of(map(parse_channel, mapping.columns.values()))
        # Equipment that was typed among the columns outranks what was only found.
        is_overruled = self.is_by_file and DEVICE not in owners
        every = []
        for file in self.files:
            is_first = file is self.files[0]
            device = "" if is_overruled and file.device == file.found else file.device
            every.append(_checked(file.name, device, day if is_first else file.day))
            # The others' titles may yet tell.
            has_title = not is_first and bool(title_text(self._first.table))
            if DEVICE in owners and not (self._first.layout.device or device or has_title):
                raise InputError(f"Say which device {file.name} is of.")
            if self.asks_day and not (is_first or file.day or has_title):
                raise InputError(f"Say which day {file.name} is of.")
        return every

    def renames(self, mapping: Mapping) -> dict[str, str]:
        """Return the names that the person gave in the place of those in the files' names."""
        owners = owners_of(map(parse_channel, mapping.columns.values()))
        sole = next(iter(owners)) if len(owners) == 1 and DEVICE not in owners else None
        given = {file.found: sole or file.device for file in self.files if file.is_unknown}
        return {
            old: new for old, new in given.items() if new and name_words(old) != name_words(new)
        }


def typed_settings(posted: QueryDict, names: list[str]) -> list[dict[str, Any]]:
    """Return each file's own settings as they stand in the form, without opening any."""
    days = [posted.get("date", ""), *posted.getlist("file_day")[1:]]
    typed = zip_longest(names, posted.getlist("file_device"), days, fillvalue="")
    return [_checked(name, device.strip(), day) for name, device, day in typed if name]


def _checked(name: str, device: str, day: date | str | None) -> dict[str, Any]:
    settings = validated(Mapping, {"equipment": device or None, "date": day or None}, name)
    return settings.model_dump(mode="json", exclude_defaults=True)
