"""Settings for what a file leaves open about its own form."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

DecimalMark = Literal[".", ","]


class TableOptions(BaseModel):
    """The settings for opening a table. Whatever is left out is found from the file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    member: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    header_row: int | None = Field(default=None, ge=0)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "ascii")
        except (LookupError, ValueError):
            raise ValueError(
                f"{encoding!r} is not an encoding, such as utf-8, cp1252 or gb18030"
            ) from None
        return encoding

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator is not None and (
            len(separator) != 1 or not separator.isascii() or separator in '"\r\n'
        ):
            raise ValueError('must be one character, such as ";" or "\\t"')
        return separator
