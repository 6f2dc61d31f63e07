"""Names that users give to things."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from typing import TypeVar

from sunwarden.errors import InputError

T = TypeVar("T")

MAX_NAME_LENGTH, MAX_TEXT_LENGTH = 200, 10_000
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def cached_for_short_texts(function: Callable[[str], T]) -> Callable[[str], T]:
    """Cache a function of a text, such as a header that every push repeats, if it is short."""
    cached = lru_cache(maxsize=20_000)(function)
    return wraps(function)(
        lambda text: (cached if len(text) <= MAX_NAME_LENGTH else function)(text)
    )


def counted(count: int, noun: str) -> str:
    """Such as "1 plant" or "1,200 plants"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def clean_name(text: str, of_what: str) -> str:
    """Check a name and give it one spelling, however its accents and spaces were typed."""
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not name:
        raise InputError(f"The {of_what}'s name is empty.", field="name")
    if len(name) > MAX_NAME_LENGTH:
        message = f"The {of_what}'s name may have {MAX_NAME_LENGTH} characters at most."
        raise InputError(message, field="name")
    if _CONTROL.search(name):
        raise InputError(f"The {of_what}'s name {name!r} has a control character.", field="name")
    return name


def clean_text(text: str, field: str) -> str:
    if len(text) > MAX_TEXT_LENGTH:
        message = f"The {field} may have {MAX_TEXT_LENGTH:,} characters at most."
        raise InputError(message, field=field)
    return printable(text.replace("\r\n", "\n")).strip()


@cached_for_short_texts
def natural_order(name: str) -> tuple[tuple[str, int], ...]:
    """A sort key that puts INV2 before INV10."""
    parts = re.findall(r"(\D*)(\d{0,18})", name.casefold())
    return tuple((text, int(digits or -1)) for text, digits in parts)


def first_few(names: Sequence[str], most: int) -> str:
    """List the first names, and count the rest: "A, B and 3 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def printable(text: str) -> str:
    """Replace the characters that the database or a terminal cannot take."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)
