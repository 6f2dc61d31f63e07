"""API tokens. Each names its organization, so a look-up never has to search across tenants."""

import hashlib
import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from django.utils import timezone

from sunwarden.errors import ForbiddenError
from sunwarden.tenants.models import Member, Role, Token
from sunwarden.tenants.scope import tenant

_FORM = re.compile(r"sw_([0-9a-f]{32})_[0-9a-f]{48}")


@dataclass(frozen=True)
class Actor:
    """Who is asking."""

    organization_id: UUID
    role: Role
    name: str

    def may(self, least: Role) -> bool:
        return list(Role).index(self.role) <= list(Role).index(least)

    def require(self, least: Role) -> None:
        if not self.may(least):
            raise ForbiddenError(f"This needs the role of {least} or above, not {self.role}.")


def issue(
    organization_id: UUID,
    name: str,
    role: Role,
    expires_at: datetime | None = None,
    member: Member | None = None,
) -> str:
    """Make a token and return its text, which cannot be had again."""
    text = f"sw_{organization_id.hex}_{secrets.token_hex(24)}"
    with tenant(organization_id):
        Token.objects.create(
            name=name, role=role, digest=_digest(text), expires_at=expires_at, member=member
        )
    return text


def authenticate(text: str) -> Actor | None:
    if not (match := _FORM.fullmatch(text)):
        return None
    organization_id = UUID(match[1])
    with tenant(organization_id):
        valid = Token.objects.filter(digest=_digest(text), revoked_at=None)
        token = valid.select_related("member").first()
    if token is None or (token.expires_at and token.expires_at <= timezone.now()):
        return None
    roles = [Role(holder.role) for holder in (token, token.member) if holder]
    return Actor(organization_id, max(roles, key=list(Role).index), token.name)


def _digest(text: str) -> bytes:
    # 192 random bits need no slow hash.
    return hashlib.sha256(text.encode()).digest()
