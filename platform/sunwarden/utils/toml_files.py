"""Reads the TOML files that people write."""

import tomllib
from pathlib import Path
from typing import Any

from sunwarden.errors import InputError

MAX_FILE_BYTES = 64 * 2**20


def read_toml(path: Path, what: str) -> dict[str, Any]:
    """Read a TOML file in UTF-8 or UTF-16. `what` names it in errors, such as "a plant file"."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over {MAX_FILE_BYTES >> 20} MB, too large for {what}.")
    is_utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8. Save the file as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not {what} in TOML: {error}.") from error
