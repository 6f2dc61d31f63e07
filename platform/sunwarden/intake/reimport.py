"""Undoes a file's earlier import when a corrected plant file reads it in another way."""

import hashlib
from pathlib import Path
from typing import Any

from sunwarden.assets.models import Plant, Source
from sunwarden.errors import InputError
from sunwarden.intake.models import ImportStatus
from sunwarden.intake.undo import revert_import

Signature = dict[str, Any]


def signature_of(source: Source, path: Path) -> Signature:
    """Return the file's digest and the settings by which it is read."""
    settings = {"timezone": source.plant.timezone} | source.mapping
    return {"digest": digest_of(path), "settings": settings}


def digest_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", field="file") from error


def revert_misread_imports(plant: Plant, readings: list[Signature]) -> tuple[set[int], list[str]]:
    """Undo earlier imports of these files whose settings contradict the new ones.

    Return the channels that this touched, and what the user should be told.
    """
    by_digest: dict[str, list[Signature]] = {}
    for reading in readings:
        by_digest.setdefault(reading["digest"], []).append(reading["settings"])
    earlier = plant.imports.filter(status=ImportStatus.DONE, reading__digest__in=list(by_digest))
    channels, remarks = set(), {}
    for record in earlier.order_by("-created_at"):
        old, current = record.reading["settings"], by_digest[record.reading["digest"]]
        if old in current or not any(_contradicts(old, new) for new in current):
            continue
        try:
            channels |= revert_import(record)
            remarks[record.name] = (
                f"{record.name}: its earlier import, under other settings, was undone."
            )
        except InputError as error:
            remarks[record.name] = f"Its earlier import, under other settings, remains. {error}"
    return channels, list(remarks.values())


def _contradicts(old: Signature, new: Signature) -> bool:
    """Mapping further columns contradicts nothing."""
    old_columns, new_columns = old.get("columns", {}), new.get("columns", {})
    shared = old_columns.keys() & new_columns.keys()
    if old_columns and new_columns and not shared:
        return False
    return (
        bool(old_columns) != bool(new_columns)
        or any(old_columns[name] != new_columns[name] for name in shared)
        or old | {"columns": None} != new | {"columns": None}
    )
