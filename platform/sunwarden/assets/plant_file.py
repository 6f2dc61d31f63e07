"""Reads a plant file: the plant, its equipment, and where its readings are."""

import glob
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sunwarden.assets.specs import PlantSpec
from sunwarden.errors import InputError
from sunwarden.names import natural_order
from sunwarden.sources.mapping import Mapping
from sunwarden.validation import validated

LARGEST_FILE = 64 * 2**20


@dataclass(frozen=True)
class SourceSpec:
    """Without a `pattern` it is only a mapping, for readings that are pushed."""

    pattern: str
    mapping: Mapping


@dataclass(frozen=True)
class PlantFile:
    path: Path
    plant: PlantSpec
    sources: list[SourceSpec]

    def files(self) -> list[tuple[Path, Mapping]]:
        """In the order of import: by source, then by name, so that later files win."""
        return [
            (path, source.mapping)
            for source in self.sources
            if source.pattern
            for path in self._matches(source.pattern)
        ]

    def _matches(self, pattern: str) -> list[Path]:
        folder = self.path.parent
        for spelling in (pattern, pattern.replace("\\", "/")):
            if (literal := folder / Path(spelling).expanduser()).is_file():
                return [literal]
            names = glob.glob(str(Path(spelling).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
            paths = [folder / name for name in sorted(names, key=natural_order)]
            # Spreadsheet programs leave a "~$" lock file beside each open workbook.
            if files := [p for p in paths if p.is_file() and not p.name.startswith("~$")]:
                return files
        raise InputError(
            f"{self.path}: no file matches {pattern!r} in {folder.resolve()}.", field="file"
        )


def read_plant_file(path: Path) -> PlantFile:
    data = _parse(path)
    tables = data.pop("source", [])
    tables = [tables] if isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: write each source as a [[source]] table.", field="source")
    plant = validated(PlantSpec, data, str(path))
    sources = []
    for number, table in enumerate(tables, 1):
        where = f"{path}, source {number}"
        pattern = table.pop("file", "")
        if not isinstance(pattern, str) or "\0" in pattern:
            raise InputError(f"{where}: `file` must be a path or a pattern.", field="file")
        sources.append(SourceSpec(pattern, validated(Mapping, table, where)))
    return PlantFile(path, plant, sources)


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path} is over {LARGEST_FILE >> 20} MB, too large for a plant file.")
    is_utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8. Save the file as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not a plant file in TOML: {error}.") from error
