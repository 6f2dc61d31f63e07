"""A file opened as a source of readings: its table, its layout, and how its stamps are meant."""

import datetime as dt
import re
from pathlib import Path
from typing import Literal

from sunwarden.sources import vocabulary
from sunwarden.sources.layout import find_layout
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.routes import Router
from sunwarden.sources.survey import take_survey
from sunwarden.sources.zones import DAY, find_zone, read_offset
from sunwarden.tables.cells import words
from sunwarden.tables.table import open_table

_ZONE_IN_HEADER = re.compile(r"(?<![a-z])(?:UTC|GMT)(?: ?[-+−]\d\d?(?::?\d\d)?)?(?![a-z])", re.I)


class Source:
    """Opening one reads the stamps of the whole file."""

    def __init__(
        self, path: Path | str, mapping: Mapping, plant_zone: dt.tzinfo, name: str | None
    ) -> None:
        self.mapping = mapping
        self.table = open_table(path, mapping, name=name)
        self.layout = find_layout(self.table, mapping)
        self.timezone = mapping.timezone or self._stated_zone()
        self.zone = find_zone(self.timezone) if self.timezone else plant_zone
        self.survey = take_survey(self.table, self.layout, mapping, self.zone)
        self.daily = self.survey.dates_only or (self.survey.gaps.step or 0) >= DAY
        self.router = Router(self.table, self.layout, mapping, daily=self.daily)

    @property
    def stamps(self) -> Literal["start", "end"]:
        if self.mapping.stamps:
            return self.mapping.stamps
        named_end = any(re.search(vocabulary.END, words(c.name)) for c in self.layout.time.columns)
        return "end" if named_end or (self.daily and self.survey.ends_at_24) else "start"

    @property
    def suspects_end(self) -> bool:
        """Signs that are too weak to move every reading without the user's word."""
        is_campbell = any(row.cells[0] == "TOA5" for row in self.table.title)
        return (
            not self.mapping.stamps
            and self.stamps == "start"
            and (is_campbell or self.survey.ends_at_24)
        )

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.table.warnings, *self.survey.warnings]
        if self.suspects_end:
            warnings.append(
                "Stamps were taken to mark the start of each interval, but files like this one "
                'usually mark its end. Set `stamps` to "end" or "start".'
            )
        if rival := self.survey.gaps.rival:
            warnings.append(
                f"Most rows are {self.survey.gaps.step} s apart, but many are {rival} s apart. "
                "If the step changes, split the file there or set `step_seconds`."
            )
        return warnings

    def _stated_zone(self) -> str | None:
        for column in self.layout.time.columns:
            found = _ZONE_IN_HEADER.search(f"{column.name} {column.unit_cell}")
            if found and read_offset(found[0]) is not None:
                return found[0].upper()
        # PVGIS documents its stamps as UTC, and names itself only in the footer.
        if any(row.cells[0].startswith("Radiation database") for row in self.table.title):
            return "UTC"
        return None
