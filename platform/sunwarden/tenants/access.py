"""Who may do what. The API, the console and the commands all check here."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import Enum
from typing import Self
from uuid import UUID

from sunwarden.errors import ForbiddenError, InputError
from sunwarden.tenants.models import Grant, Member, Role, Token, TokenScope
from sunwarden.tenants.scope import tenant
from sunwarden.utils.ids import public_id

_FULL, _READ, _PUSH = TokenScope.FULL, TokenScope.READ, TokenScope.PUSH


class Permission(Enum):
    """What an action needs.

    Each value is the least role, whether it takes all portfolios, and a token's other scope that
    will do.
    """

    READ = (Role.VIEWER, False, _READ)
    KEEP_OWN_TOKENS = (Role.VIEWER, False, None)
    PUSH = (Role.OPERATOR, False, _PUSH)
    OPERATE = (Role.OPERATOR, False, None)
    CONFIGURE = (Role.ADMINISTRATOR, False, None)
    OVERSEE = (Role.ADMINISTRATOR, True, _READ)
    ADMINISTER = (Role.ADMINISTRATOR, True, None)
    OWN = (Role.OWNER, True, None)


@dataclass(frozen=True)
class Actor:
    """Who is asking: a signed-in member, a token, or a member's own token."""

    organization_id: UUID
    role: Role
    name: str
    portfolios: frozenset[UUID] | None = None
    scope: TokenScope = _FULL
    member: Member | None = None
    token: Token | None = None

    @classmethod
    def of(cls, member: Member | None, token: Token | None = None) -> Self:
        """Make the actor for a member, a token or both. With both, it has only what both allow."""
        grants: list[Grant] = [grant for grant in (member, token) if grant]
        limits = [frozenset(g.portfolios) for g in grants if g.portfolios is not None]
        names = [holder.name for holder in (member, token) if holder]
        return cls(
            grants[0].organization_id,
            max((Role(grant.role) for grant in grants), key=_rank),
            " through ".join(names),
            frozenset.intersection(*limits) if limits else None,
            TokenScope(token.scope) if token else _FULL,
            member,
            token,
        )

    @property
    def id(self) -> str:
        return public_id(holder) if (holder := self.token or self.member) else ""

    def tenant(self, *, snapshot: bool = False) -> AbstractContextManager[None]:
        return tenant(self.organization_id, snapshot=snapshot, portfolios=self.portfolios)

    def may(self, permission: Permission) -> bool:
        return self._refusal(permission) is None

    def require(self, permission: Permission) -> None:
        if refusal := self._refusal(permission):
            raise ForbiddenError(refusal)

    def require_to_grant(self, role: Role, portfolios: Sequence[UUID] | None) -> None:
        """Refuse to grant a role above the actor's own, or to limit an owner."""
        if _rank(role) < _rank(self.role):
            raise ForbiddenError(f"Only the role of {role} or above may do that.", field="role")
        if role is Role.OWNER and portfolios is not None:
            raise InputError("An owner cannot be limited to portfolios.", field="portfolios")

    def _refusal(self, permission: Permission) -> str | None:
        min_role, takes_all, other_scope = permission.value
        if self.scope not in (_FULL, other_scope):
            return f"This token may only {'read' if self.scope is _READ else 'push readings'}."
        if _rank(self.role) > _rank(min_role):
            return f"This needs the role of {min_role} or above, not {self.role}."
        if takes_all and self.portfolios is not None:
            return "This concerns the whole organization, and you are limited to portfolios."
        return None


def command_line_actor(organization_id: UUID) -> Actor:
    """Return an owner, since whoever runs the commands has the database anyway."""
    return Actor(organization_id, Role.OWNER, "the command line")


def _rank(role: Role) -> int:
    return list(Role).index(role)
