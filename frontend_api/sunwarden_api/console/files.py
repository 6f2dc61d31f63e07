"""Sends a file that the API made."""

import base64
from io import BytesIO

from django.http import FileResponse

from sunwarden_api.console.page_context import Answer

FILE = "{ name mediaType base64 }"


def download(file: Answer) -> FileResponse:
    content = BytesIO(base64.b64decode(file["base64"]))
    return FileResponse(
        content, as_attachment=True, filename=file["name"], content_type=file["mediaType"]
    )
