"""Signed links that name a row. They carry their tenant, and are short enough for an SMS."""

import base64
import hmac
import re
from uuid import UUID

from django.conf import settings
from django.utils.crypto import salted_hmac

SIGNATURE_BYTES = 13


def link_to(route: str, organization_id: UUID, row_id: UUID) -> str:
    ids = organization_id.bytes + row_id.bytes
    token = base64.urlsafe_b64encode(ids + _signature(route, ids)).decode()
    return f"{settings.LINK_URL}/{route}/{token}"


def read_link(route: str, token: str) -> tuple[UUID, UUID] | None:
    """Return the ids of a link's organization and row, or None if its signature is wrong."""
    try:
        content = base64.b64decode(token, b"-_", validate=True)
    except ValueError:
        return None
    ids, signature = content[:32], content[32:]
    if not hmac.compare_digest(signature, _signature(route, ids)):
        return None
    return UUID(bytes=ids[:16]), UUID(bytes=ids[16:])


def without_links(text: str) -> str:
    """Hide the links' secrets, for anyone but the addressee, in whose name a link acts."""
    return re.sub(r"(/\w+/)[\w-]{60}(?![\w-])", r"\1…", text)


def _signature(route: str, ids: bytes) -> bytes:
    signature = salted_hmac(f"sunwarden.links.{route}", ids, algorithm="sha256")
    return signature.digest()[:SIGNATURE_BYTES]
