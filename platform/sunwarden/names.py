"""Names that users give to things."""

import re
import unicodedata

from sunwarden.errors import InputError

LONGEST_NAME, LONGEST_TEXT = 200, 10_000


def clean_name(text: str, of_what: str) -> str:
    """The name in one spelling, however its accents and spaces were typed."""
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not name:
        raise InputError(f"The {of_what}'s name is empty.", field="name")
    if len(name) > LONGEST_NAME:
        raise InputError(
            f"The {of_what}'s name {name[:30]!r}… is over {LONGEST_NAME} characters.", field="name"
        )
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError(f"The {of_what}'s name {name!r} has a control character.", field="name")
    return name


def clean_text(text: str, field: str) -> str:
    if len(text) > LONGEST_TEXT:
        raise InputError(f"The {field} is over {LONGEST_TEXT:,} characters.", field=field)
    return printable(text.replace("\r\n", "\n")).strip()


def natural_order(name: str) -> list[tuple[str, int]]:
    """A sort key that puts INV2 before INV10."""
    parts = re.findall(r"(\D*)(\d{0,18})", name.casefold())
    return [(text, int(digits or -1)) for text, digits in parts]


def printable(text: str) -> str:
    """Without the characters that the database or a terminal cannot take."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)
