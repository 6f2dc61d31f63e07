"""Page cursors. A cursor holds its item's sort keys, so the next page stays if the item moves."""

import base64
import json
from typing import Any, NamedTuple
from uuid import UUID

from sunwarden.errors import InputError

# A cursor of release 0.1 is two ids: its item's, and the next one's.
_TWO_IDS = 32


class Cursor(NamedTuple):
    """A position in a list: an item's sort keys (`values`, the last its id) in one `order`."""

    order: int
    owner: str
    values: tuple[Any, ...]

    def __str__(self) -> str:
        text = json.dumps(self, default=str, separators=(",", ":"))
        return base64.urlsafe_b64encode(text.encode()).decode()


def read_cursor(text: str) -> tuple[Cursor | None, list[UUID]]:
    """Decode a cursor, with the id of its item and, if it names one, of the next item."""
    try:
        content = base64.b64decode(text, b"-_", validate=True)
        if len(content) == _TWO_IDS:
            return None, [UUID(bytes=content[:16]), UUID(bytes=content[16:])]
        cursor = Cursor(*_checked(json.loads(content)))
        return cursor, [UUID(str(cursor.values[-1]))]
    except (ValueError, TypeError, IndexError, RecursionError):
        raise invalid_cursor() from None


def invalid_cursor() -> InputError:
    return InputError("`after` is not a cursor of this API.", field="after")


def _checked(value: object) -> Any:
    """Turn lists into tuples, and refuse what the database could not be sent."""
    if isinstance(value, list):
        return tuple(map(_checked, value))
    if isinstance(value, dict) or (isinstance(value, str) and b"\0" in value.encode()):
        raise ValueError(value)
    return value
