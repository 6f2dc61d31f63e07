"""Puts bytes from a request or the database into a temporary file, since readers take paths."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def on_disk(parts: Iterable[bytes]) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile(prefix="sunwarden-file-") as file:
        file.writelines(parts)
        file.flush()
        yield Path(file.name)
