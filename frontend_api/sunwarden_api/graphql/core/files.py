"""Small files inside GraphQL requests and answers."""

import base64
from contextlib import AbstractContextManager
from pathlib import Path

import strawberry

from sunwarden.errors import InputError
from sunwarden.utils.spreadsheets import MEDIA_TYPES, Format, Sheet, as_csv, as_xlsx
from sunwarden.utils.temporary import on_disk
from sunwarden_api.graphql.core.fields import field


@strawberry.input
class FileInput:
    """A file inside the request. Give either `text` or `base64`."""

    name: str = "upload"
    """The file's name, as messages and lists will show it."""
    text: str | None = None
    """The content of a text file."""
    base64: str | None = None
    """The content of any file, in Base64."""

    def content(self) -> bytes:
        if self.base64 is None and self.text is not None:
            return self.text.encode(errors="replace")
        if self.base64 is None or self.text is not None:
            raise InputError("Give the file's `text` or its `base64`, and not both.", field="file")
        try:
            return base64.b64decode("".join(self.base64.split()), validate=True)
        except ValueError:
            raise InputError("The file's `base64` is not Base64.", field="file.base64") from None

    def on_disk(self) -> AbstractContextManager[Path]:
        return on_disk([self.content()])


@strawberry.type
class File:
    """A generated file, for the client to save."""

    content: strawberry.Private[bytes]

    name: str
    """A suggested name for the file."""
    media_type: str
    """The file's media type, such as `text/csv`."""

    @field()
    def base64(self) -> str:
        """The file's content, in Base64."""
        return base64.b64encode(self.content).decode()


def export_file(
    name: str, form: Format, tables: list[Sheet], notes: list[str], chosen: int = 0
) -> File:
    content = as_csv(tables[chosen]) if form is Format.CSV else as_xlsx(tables, notes)
    return File(content=content, name=f"{name}.{form}", media_type=MEDIA_TYPES[form])
