"""Small files inside GraphQL requests and answers."""

import base64
from contextlib import AbstractContextManager
from pathlib import Path

import strawberry

from sunwarden.errors import InputError
from sunwarden.utils.spreadsheets import MEDIA_TYPES, Format, Sheet, as_csv, as_xlsx
from sunwarden.utils.temporary import on_disk
from sunwarden_api.graphql.core.fields import described, field


@strawberry.input(description="A file: give its `text` or its `base64`.")
class FileInput:
    name: str = described("What messages and lists call it.", "upload")
    text: str | None = described("The content of a text file.", None)
    base64: str | None = described("The bytes of any file.", None)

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


@strawberry.type(description="A file to save.")
class File:
    content: strawberry.Private[bytes]

    name: str = described("A name for it.")
    media_type: str = described("Such as `text/csv`.")

    @field("Its bytes.")
    def base64(self) -> str:
        return base64.b64encode(self.content).decode()


def export_file(
    name: str, form: Format, tables: list[Sheet], notes: list[str], chosen: int = 0
) -> File:
    content = as_csv(tables[chosen]) if form is Format.CSV else as_xlsx(tables, notes)
    return File(content=content, name=f"{name}.{form}", media_type=MEDIA_TYPES[form])
