"""Writes the lines of a proposed plant file."""

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePath

from sunwarden.sources.columns.recognition import Recognised
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.source_file import SourceFile
from sunwarden.sources.timestamps.titles import title_text
from sunwarden_kernels.glossary import EquipmentKind


def plant_lines(source: SourceFile, place: dict[str, float] | None = None) -> list[str]:
    name = PurePath(source.table.name).name.partition(".")[0] or "My plant"
    title = title_text(source.table)
    lines = [f"name = {as_toml(name)}", "# Fill in where the plant is, and remove the # signs."]
    for key, hint in (("latitude", "degrees north"), ("longitude", "degrees east")):
        stated = re.search(rf"(?im)^{key}[^\d\n-]*(-?\d+\.\d+)\s*$", title)
        degrees = (place or {}).get(key, stated and float(stated[1]))
        lines.append(f"# {key} = 0.0  # {hint}" if degrees is None else f"{key} = {degrees}")
    return [*lines, '# timezone = "Europe/Lisbon"']


def equipment_lines(items: Iterable[dict[str, str]]) -> list[str]:
    tables = [
        [f"{key} = {as_toml(value)}" for key, value in item.items()]
        + ["# capacity_kwh = 10"] * (item["kind"] == EquipmentKind.BATTERY)
        for item in items
    ]
    return [line for table in tables for line in ("", "[[equipment]]", *table)]


def source_lines(
    file: str,
    mapping: Mapping,
    proposed: dict[str, Recognised],
    *,
    needs_columns: bool,
    others: int = 0,
) -> list[str]:
    lines = ["", "[[source]]", f"file = {as_toml(file)}"]
    settings = mapping.model_dump(mode="json", exclude_defaults=True, exclude={"columns"})
    lines += [f"{name} = {as_toml(value)}" for name, value in settings.items()]
    if others:
        lines.append(f"# keep_other_columns = true  # keeps {others} more, as named channels")
    if proposed or needs_columns:
        lines += ["", "[source.columns]"]
    if needs_columns and not proposed:
        lines.append('# No column was recognised. Map each as in: "Power" = "INV1.ac_power [kW]"')
    for name, recognised in proposed.items():
        pattern = recognised.pattern
        lacks_unit = recognised.doubt and pattern.quantity.unit and not pattern.unit
        unit = f"{'-1 ' * recognised.is_inverted}UNIT" if lacks_unit else pattern.unit
        channel = str(replace(pattern, unit=unit))
        line = f"{as_toml(name)} = {as_toml(channel)}"
        lines.append(f"# {line}  # {recognised.doubt}" if recognised.doubt else line)
    return lines


def as_toml(value: object) -> str:
    """JSON's strings, numbers, booleans and arrays are also TOML's."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_toml(k)} = {as_toml(v)}" for k, v in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
