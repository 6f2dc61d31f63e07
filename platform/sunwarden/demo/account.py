"""The demo's organization and sign-in. Neither is ever one that somebody else made."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from itertools import count
from uuid import UUID

from django.utils import timezone

from sunwarden.data_lifecycle.erasure import erase
from sunwarden.errors import ServiceError
from sunwarden.tenants.access import command_line_actor
from sunwarden.tenants.directory import add_member, memberships_of
from sunwarden.tenants.models import Organization, Role, Token, User
from sunwarden.tenants.scope import tenant
from sunwarden.tenants.tokens import TokenTerms, issue_token

# It goes by its id, since anybody may call an organization Demo.
ORGANIZATION_ID = UUID("de300000-5ad1-4c0e-9b7a-6f1d2c3b4a59")
TOKEN_NAME, TOKEN_LIFE = "demo", timedelta(days=7)


@dataclass(frozen=True)
class SignIn:
    email: str
    password: str
    token: str


def demo_organization() -> Organization:
    # If it was deleted, it starts afresh.
    with tenant(ORGANIZATION_ID):
        erase()
    if organization := Organization.objects.filter(id=ORGANIZATION_ID).first():
        if organization.deleted_at:
            raise ServiceError("The last demonstration is still being erased. Try again.")
        return organization
    names = (f"Demo {suffix}".strip() for suffix in _suffixes())
    name = next(n for n in names if not Organization.objects.filter(name__iexact=n).exists())
    return Organization.objects.create(id=ORGANIZATION_ID, name=name)


def renew_sign_in(organization_id: UUID) -> SignIn:
    """Give the demo's owner a new password and token. The last token lasts out its week."""
    password = secrets.token_hex(8)
    addresses = (f"demo{suffix}@example.org" for suffix in _suffixes())
    email = next(address for address in addresses if _is_ours_to_take(address, organization_id))
    user = add_member(organization_id, email, Role.OWNER).user
    user.set_password(password)
    user.save()
    with tenant(organization_id):
        Token.objects.filter(name=TOKEN_NAME, expires_at__lt=timezone.now()).delete()
        terms = TokenTerms(expires_at=timezone.now() + TOKEN_LIFE)
        return SignIn(
            email, password, issue_token(command_line_actor(organization_id), TOKEN_NAME, terms)[1]
        )


def _is_ours_to_take(email: str, organization_id: UUID) -> bool:
    """Tell whether no other organization has the account, whose password will be printed."""
    user = User.objects.filter(email__iexact=email).first()
    memberships = memberships_of(user) if user else []
    return not memberships or any(each.organization_id == organization_id for each in memberships)


def _suffixes() -> Iterator[str]:
    yield ""
    yield from map(str, count(2))
