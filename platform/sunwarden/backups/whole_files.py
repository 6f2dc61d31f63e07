"""Writes a large private file that appears whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from sunwarden.errors import InputError


@contextmanager
def whole_file(path: Path, *, replace: bool = False) -> Iterator[BinaryIO]:
    """Yield a draft to write, which takes the place of `path` only if the block succeeds."""
    with _failure_named(path):
        _require_vacancy(path, replace)
        handle, draft = tempfile.mkstemp(".partial", ".sunwarden-", path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                yield file
                file.flush()
                os.fsync(handle)
            _publish(Path(draft), path, replace)
        finally:
            Path(draft).unlink(missing_ok=True)
        _sync_folder(path.parent)


def _require_vacancy(path: Path, replace: bool) -> None:
    if path.is_symlink() or (path.exists() and not path.is_file()):
        raise InputError(f"{path} is a folder, a link or a device. Name a file.")
    if path.exists() and not replace:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")


def _publish(draft: Path, path: Path, replace: bool) -> None:
    try:
        # Unlike a rename, this spares a file that has come since the start.
        path.hardlink_to(draft)
    except OSError:
        # The name is taken, or the file system has no links.
        _require_vacancy(path, replace)
        draft.replace(path)


def _sync_folder(folder: Path) -> None:
    """Make a new name outlast a power cut, on the file systems that can promise it."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextmanager
def _failure_named(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
