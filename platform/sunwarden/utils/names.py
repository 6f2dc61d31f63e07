"""Names that users give to things."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

from sunwarden.errors import InputError

T = TypeVar("T")

MAX_NAME_LENGTH, MAX_TEXT_LENGTH = 200, 10_000
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def cached_for_short_texts(function: Callable[[str], T]) -> Callable[[str], T]:
    """For what is worked out from the same headers at every push. Long texts are not kept."""
    cached = lru_cache(maxsize=20_000)(function)
    return wraps(function)(
        lambda text: (cached if len(text) <= MAX_NAME_LENGTH else function)(text)
    )


def clean_name(text: str, of_what: str) -> str:
    """The name in one spelling, however its accents and spaces were typed."""
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not name:
        raise InputError(f"The {of_what}'s name is empty.", field="name")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(
            f"The {of_what}'s name {name[:30]!r}… is over {MAX_NAME_LENGTH} characters.",
            field="name",
        )
    if _CONTROL.search(name):
        raise InputError(f"The {of_what}'s name {name!r} has a control character.", field="name")
    return name


def clean_text(text: str, field: str) -> str:
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"The {field} is over {MAX_TEXT_LENGTH:,} characters.", field=field)
    return printable(text.replace("\r\n", "\n")).strip()


@cached_for_short_texts
def natural_order(name: str) -> tuple[tuple[str, int], ...]:
    """A sort key that puts INV2 before INV10."""
    parts = re.findall(r"(\D*)(\d{0,18})", name.casefold())
    return tuple((text, int(digits or -1)) for text, digits in parts)


def printable(text: str) -> str:
    """Without the characters that the database or a terminal cannot take."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)
