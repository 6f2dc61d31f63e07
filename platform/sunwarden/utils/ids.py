"""The ids by which the outside knows things, such as `plant_` and 32 hexadecimal digits."""

import re
from uuid import UUID

from django.db.models import Model


def public_id(row: Model) -> str:
    return f"{row._meta.model_name}_{row.pk.hex}"


def split_id(text: str) -> tuple[str, UUID] | None:
    match = re.fullmatch(r"([a-z]+)_([0-9a-f]{32})", text)
    return (match[1], UUID(match[2])) if match else None
