"""A file opened as a source of readings: its table, its layout, and how its stamps are meant."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal

from sunwarden.errors import InputError
from sunwarden.sources.columns import vocabulary
from sunwarden.sources.columns.assignment import Router
from sunwarden.sources.columns.channel_names import DEVICE, is_price_channel, parse_channel
from sunwarden.sources.columns.sample import Sample
from sunwarden.sources.file_devices import Title, guessed_device, name_words, owners_of
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.rows.device_names import DeviceNames
from sunwarden.sources.rows.layout import find_layout
from sunwarden.sources.rows.reshaping import in_rows_of_time
from sunwarden.sources.timestamps.timestamp_scan import scan_timestamps
from sunwarden.sources.timestamps.titles import offset_in_title, stated_zone
from sunwarden.sources.timestamps.zones import clock_time, find_zone
from sunwarden.tables.cells import Kind, words
from sunwarden.tables.table import open_table
from sunwarden_kernels.glossary import DAY, Quantity

# Says whose readings a file has, if they are all of one device and no column names it.
DeviceFinder = Callable[["SourceFile"], str | None]


class SourceFile:
    """A file with its layout and its time zone. Opening one reads all its stamps."""

    def __init__(
        self,
        path: Path | str,
        mapping: Mapping,
        plant_zone: dt.tzinfo,
        name: str | None,
        until: float = math.inf,
        find_device: DeviceFinder | None = None,
    ) -> None:
        self.mapping = mapping
        self.table = in_rows_of_time(open_table(path, mapping, name=name))
        self.layout = find_layout(self.table, mapping)
        self.timezone = mapping.timezone or stated_zone(self.table, self.layout.time.columns)
        self.zone = find_zone(self.timezone) if self.timezone else plant_zone
        self.scan = scan_timestamps(self.table, self.layout, mapping, self.zone, until)
        self.daily = self.scan.dates_only or (self.scan.gaps.step or 0) >= DAY
        sample = Sample(
            self.table, self.layout, self.scan, daily=self.daily, is_local=self._has_local_times
        )
        self.router = Router(self.table, self.layout, mapping, sample)
        self.equipment = self._find_equipment(find_device)
        if self.equipment:
            settled = mapping.model_copy(update={"equipment": self.equipment})
            self.router = Router(self.table, self.layout, settled, sample)

    def device_names(self) -> DeviceNames:
        """Start a list of the devices, for one pass over the rows."""
        renames, router = self.mapping.device_names, self.router
        producers_only = router.goes_by_recognition and not router.has_only_the_rest
        return DeviceNames(self.table.name, self.layout.device, renames, producers_only)

    @property
    def _has_local_times(self) -> bool:
        """Whether the times as written are surely those of a clock at the plant."""
        is_epoch = self.layout.time.columns[0].kind == Kind.NUMBER
        return not (self.timezone or is_epoch or (self.layout.time.sample().offset == 0).any())

    @property
    def title(self) -> Title:
        return [row.cells for row in self.table.title]

    @property
    def names_its_devices(self) -> bool:
        return bool(self.layout.device or self.router.own_channels())

    @property
    def has_only_prices(self) -> bool:
        """Whether it is a market's file, whose step has nothing to do with the logger's."""
        named = self.mapping.columns.values() or self.router.own_channels().values()
        if named:
            return all(map(is_price_channel, named))
        recognised = [each.pattern.quantity for each in self.router.recognised.values()]
        return set(recognised) == {Quantity.PRICE}

    @property
    def sole_owner(self) -> str | None:
        """The equipment that all columns would go to, if there is one and no header names it."""
        if self.names_its_devices:
            return None
        if self.mapping.columns or self.layout.parameter:
            owners = owners_of(map(parse_channel, self.mapping.columns.values()))
        else:
            owners = owners_of(each.pattern for each in self.router.production.values())
        return DEVICE if DEVICE in owners else owners.pop() if len(owners) == 1 else None

    def _find_equipment(self, find_device: DeviceFinder | None) -> str | None:
        mapping, name = self.mapping, None
        if mapping.equipment and self.layout.device:
            raise InputError(
                f"{self.table.name} names its devices in {self.layout.device.name!r}, so leave "
                "`equipment` out.",
                field="equipment",
            )
        if mapping.equipment or self.layout.device:
            return mapping.equipment
        if find_device:
            name = find_device(self)
        elif mapping.columns and self.sole_owner == DEVICE:
            name = guessed_device(self.title, self.table.name)
        renames = {name_words(old): new for old, new in mapping.device_names.items()}
        return name and renames.get(name_words(name), name)

    @property
    def stamps(self) -> Literal["start", "end"]:
        if self.mapping.stamps:
            return self.mapping.stamps
        named_end = any(re.search(vocabulary.END, words(c.name)) for c in self.layout.time.columns)
        return "end" if named_end or (self.daily and self.scan.ends_at_24) else "start"

    @property
    def suspects_end(self) -> bool:
        """Signs that are too weak to move every reading without the user's word."""
        is_campbell = any(row.cells[0] == "TOA5" for row in self.table.title)
        is_open = not self.mapping.stamps and self.stamps == "start"
        return is_open and (is_campbell or self.scan.ends_at_24)

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.table.warnings, *self.scan.warnings, *self._title_warnings()]
        if self.suspects_end:
            warnings.append(
                "Stamps were taken to mark the start of each interval, but files like this one "
                'usually mark its end. Set `stamps` to "end" or "start".'
            )
        if rival := self.scan.gaps.rival:
            warnings.append(
                f"Most rows are {self.scan.gaps.step} s apart, but many are {rival} s apart. "
                "Where the step changes for a while, it is followed. Other long waits are gaps."
            )
        return warnings

    def _title_warnings(self) -> Iterator[str]:
        if self.equipment and not self.mapping.equipment and self.sole_owner != DEVICE:
            yield (
                f"The readings were taken to be those of {self.equipment!r}, from the file's title "
                "or name. If that is wrong, set `equipment`."
            )
        if self.layout.time.date and not self.mapping.date:
            yield (
                f"The rows have no date, so {self.layout.time.date} was taken from the file's "
                "title or name. If that is wrong, set `date`."
            )
        if not self.timezone and (stated := offset_in_title(self.table)):
            noon = clock_time(self.scan.days.start * DAY + DAY // 2)
            kept = {self.zone.utcoffset(noon.replace(month=month, day=1)) for month in (1, 7)}
            if dt.timedelta(seconds=stated[1]) not in kept:
                yield (
                    f"The title gives the time zone as {stated[0]!r}. If that is not the plant's, "
                    "give the time zone in the mapping."
                )
