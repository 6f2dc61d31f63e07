"""API tokens. Each names its organization, so a look-up never has to search across tenants."""

import hashlib
import re
import secrets
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from django.db.models import Q, QuerySet
from django.utils import timezone

from sunwarden.db.locks import Lock, lock
from sunwarden.errors import ForbiddenError, InputError
from sunwarden.tenants.access import INCLUDED, Actor, Permission, least_role
from sunwarden.tenants.models import Role, Token, TokenScope
from sunwarden.tenants.scope import tenant
from sunwarden.utils.names import clean_name

USUAL_LIFE, MAX_LIFETIME = timedelta(days=365), timedelta(days=3653)
_FORM = re.compile(r"sw_([0-9a-f]{32})_[0-9a-f]{48}")


@dataclass(frozen=True)
class TokenTerms:
    """What a new token may do. What is None follows from whoever makes it."""

    role: Role | None = None
    scope: TokenScope = TokenScope.FULL
    portfolios: Sequence[UUID] | None = None
    expires_at: datetime | None = None
    is_personal: bool | None = None
    plants: Sequence[UUID] | None = None


def issue_token(by: Actor, name: str, terms: TokenTerms) -> tuple[Token, str]:
    """Create a token. Return it with its text, which cannot be had again."""
    is_personal = terms.is_personal
    if is_personal is None:
        # A logger must not fall silent when the administrator who set it up leaves.
        is_for_logger = terms.scope is TokenScope.PUSH and by.may(Permission.ADMINISTER)
        is_personal = by.member is not None and not is_for_logger
    by.require(Permission.KEEP_OWN_TOKENS if is_personal else Permission.ADMINISTER)
    if is_personal and by.member is None:
        raise InputError("Only a person can have a personal token.", field="is_personal")
    limit = by.portfolios if terms.portfolios is None else terms.portfolios
    portfolios = None if limit is None else list(limit)
    role = terms.role or _default_role(by, terms.scope)
    by.require_to_grant(role, portfolios)
    if terms.scope is TokenScope.PUSH and Role.OPERATOR not in INCLUDED[role]:
        raise InputError(f"A {role} cannot push readings.", field="scope")
    if role is Role.TECHNICIAN and not is_personal:
        raise InputError("A technician's token must be personal, as orders are.", field="role")
    if terms.plants is not None and terms.scope is not TokenScope.PUSH:
        raise InputError("Only a token that only pushes can be limited to plants.", field="plants")
    if terms.plants is not None and not terms.plants:
        raise InputError("Name at least one plant, or leave `plants` out.", field="plants")
    if by.token:
        # Or one could slip in while its maker and all that it made are being revoked.
        lock(Lock.MEMBERS, by.organization_id)
        if not Token.objects.filter(id=by.token.id, revoked_at=None).exists():
            raise ForbiddenError("This token has been revoked.")
    text = f"sw_{by.organization_id.hex}_{secrets.token_hex(24)}"
    token = Token.objects.create(
        name=clean_name(name, "token"),
        role=role,
        scope=terms.scope,
        portfolios=portfolios,
        plants=terms.plants and list(terms.plants),
        member=by.member if is_personal else None,
        parent=by.token,
        digest=_digest(text),
        ends_with=text[-4:],
        expires_at=_expiry(by, terms.expires_at),
        author=by.name,
    )
    return token, text


def tokens_of(actor: Actor) -> QuerySet[Token]:
    """Return the tokens that an actor may see.

    Administrators see all, and anyone else their own. A token sees none that may do more.
    """
    if actor.may(Permission.OVERSEE):
        return Token.objects.all()
    if actor.member and actor.token:
        within = Q(role__in=INCLUDED[actor.role])
        if actor.portfolios is not None:
            within &= Q(portfolios__contained_by=list(actor.portfolios))
        if actor.scope is not TokenScope.FULL:
            within &= Q(scope=actor.scope)
        return Token.objects.filter(within | Q(id=actor.token.id), member=actor.member)
    if actor.member:
        return Token.objects.filter(member=actor.member)
    return Token.objects.filter(id=actor.token.id) if actor.token else Token.objects.none()


def descendants_of(tokens: Sequence[Token]) -> dict[UUID, list[Token]]:
    """Return the working tokens that each token made, also through others, oldest first."""
    made, now = list(Token.objects.exclude(parent=None).order_by("created_at")), timezone.now()
    parents, ids = {token.id: token.parent_id for token in made}, {token.id for token in tokens}
    descendants = defaultdict(list)
    for token in made:
        ancestor = token.parent_id if not token.revoked_at and token.expires_at > now else None
        while ancestor:
            if ancestor in ids:
                descendants[ancestor].append(token)
            ancestor = parents.get(ancestor)
    return descendants


def revoke(by: Actor, token: Token, *, with_descendants: bool = False) -> list[Token]:
    """Revoke a token. Return the descendants that were revoked with it."""
    lock(Lock.MEMBERS, by.organization_id)
    descendants = descendants_of([token])[token.id] if with_descendants else []
    if tokens_of(by).filter(id__in=[each.id for each in descendants]).count() < len(descendants):
        raise ForbiddenError(
            "It made tokens that only an administrator can revoke. Revoke it alone, and tell one.",
            field="revoke_descendants",
        )
    for each in (token, *descendants):
        is_own = each.member is not None and each.member == by.member
        if each != by.token and (by.token or not is_own):
            by.require_role(Role(each.role))
        each.revoked_at = each.revoked_at or timezone.now()
        each.save(update_fields=["revoked_at"])
    return descendants


def authenticate(text: str) -> Actor | None:
    """Return the actor of a token's text, or None if the token is not valid."""
    if not (match := _FORM.fullmatch(text)):
        return None
    now = timezone.now()
    valid = Token.objects.filter(
        digest=_digest(text), revoked_at=None, expires_at__gt=now, organization__deleted_at=None
    )
    with tenant(UUID(match[1])):
        token = valid.select_related("member__user").first()
        if token is None:
            return None
        # A member's new role may share nothing with the token's, as a client's and a technician's.
        if (member := token.member) and not (member.user.is_active and least_role(member, token)):
            return None
        if token.last_used_on != now.date():
            valid.update(last_used_on=now.date())
    return Actor.of(token.member, token)


def _expiry(by: Actor, requested: datetime | None) -> datetime:
    now = timezone.now()
    latest = by.token.expires_at if by.token else now + MAX_LIFETIME
    if requested and not now < requested <= latest:
        limit = "no later than the token that makes it" if by.token else "within 10 years"
        raise InputError(f"A token must expire in the future, {limit}.", field="expires_at")
    return requested or min(now + USUAL_LIFE, latest)


def _default_role(by: Actor, scope: TokenScope) -> Role:
    """Return the least role that the scope needs. An owner's powers have to be asked for."""
    if not by.is_staff:
        return by.role
    by_scope = {TokenScope.READ: Role.VIEWER, TokenScope.PUSH: Role.OPERATOR}
    return by_scope.get(scope, Role.ADMINISTRATOR if by.role is Role.OWNER else by.role)


def _digest(text: str) -> bytes:
    # 192 random bits need no slow hash.
    return hashlib.sha256(text.encode()).digest()
