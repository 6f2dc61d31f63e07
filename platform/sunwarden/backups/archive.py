"""A backup's file: a zip of a manifest, and each table in the binary form of PostgreSQL's COPY."""

import json
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from pydantic import BaseModel

from sunwarden.errors import InputError

FORMAT = 1
MANIFEST = "sunwarden-backup.json"
RELEASE = version("sunwarden")
PIECE_BYTES = 1 << 18

# A flipped bit can make a member look encrypted, or packed by another method.
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, ValueError)


class SavedTable(BaseModel):
    """What the manifest says of one table."""

    # Their types by name, in the order of the file.
    columns: dict[str, str]
    rows: int
    # The last value that each column's sequence gave, if it has given any.
    sequences: dict[str, int]


class Manifest(BaseModel):
    """What a backup holds, and which release made it."""

    format: int
    release: str
    made_at: datetime
    migrations: list[tuple[str, str]]
    tables: dict[str, SavedTable]
    # Only a key that the home generated. Whoever sets one in the environment keeps it.
    secret_key: str | None
    secret_key_digest: str

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


def member_of(table: str) -> str:
    return f"tables/{table}.copy"


@dataclass(frozen=True)
class Archive:
    """An open backup file."""

    path: Path
    manifest: Manifest
    _members: ZipFile

    def size_of(self, table: str) -> int:
        return self._members.getinfo(member_of(table)).file_size

    def pieces_of(self, table: str) -> Iterator[bytes]:
        """Yield a table's bytes. The checksum is tested with the last piece."""
        with _damage_refused(self.path), self._members.open(member_of(table)) as member:
            while piece := member.read(PIECE_BYTES):
                yield piece


@contextmanager
def checked_archive(path: Path) -> Iterator[Archive]:
    """Open a backup and read it through once, so that no damaged byte reaches the database."""
    with ExitStack() as opened:
        try:
            file = opened.enter_context(path.open("rb"))
            is_zip = file.read(2) == b"PK"
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
        if not file.seekable():
            raise InputError(f"{path} is a pipe. Save the backup as a file first.")
        with _damage_refused(path):
            members = opened.enter_context(ZipFile(file)) if is_zip else None
            if not members or MANIFEST not in members.namelist():
                raise InputError(f"{path} is not a backup that `sunwarden backup` made.")
            archive = Archive(path, _manifest(path, json.loads(members.read(MANIFEST))), members)
        for table in archive.manifest.tables:
            for _ in archive.pieces_of(table):
                pass
        yield archive


def too_new(path: Path, release: str) -> InputError:
    return InputError(
        f"{path} was made by a newer Sunwarden ({release}) than this one ({RELEASE}). "
        "Upgrade, and restore it then."
    )


def _manifest(path: Path, content: Any) -> Manifest:
    """Read a manifest. Of a later format, only `format` and `release` can be relied on."""
    match content:
        case {"format": int(form), "release": str(release)}:
            if form > FORMAT or _numbers(release) > _numbers(RELEASE):
                raise too_new(path, release)
    return Manifest.model_validate(content)


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]+", release)[:3]]


@contextmanager
def _damage_refused(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged or cut short. Use another copy of it.") from error
