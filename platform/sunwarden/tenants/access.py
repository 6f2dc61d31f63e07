"""Who may do what. The API, the console and the commands all check here."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from enum import Enum
from typing import Self
from uuid import UUID

from sunwarden.errors import ForbiddenError, InputError
from sunwarden.tenants.models import Grant, Member, Role, Token, TokenScope
from sunwarden.tenants.scope import confined_to_assignee, tenant
from sunwarden.tenants.signals import finding_assigned_plants
from sunwarden.utils.ids import public_id
from sunwarden.utils.signals import answers_to

_FULL, _READ, _PUSH = TokenScope.FULL, TokenScope.READ, TokenScope.PUSH

# The roles that each role includes: it may do all that they may, and may grant them.
INCLUDED = {
    Role.OWNER: {*Role},
    Role.ADMINISTRATOR: {*Role} - {Role.OWNER},
    Role.OPERATOR: {Role.OPERATOR, Role.VIEWER, Role.TECHNICIAN, Role.CLIENT},
    Role.VIEWER: {Role.VIEWER, Role.CLIENT},
    Role.TECHNICIAN: {Role.TECHNICIAN},
    Role.CLIENT: {Role.CLIENT},
}
# The roles that read what is internal. The others read only what is listed for them.
STAFF = frozenset(role for role in Role if Role.VIEWER in INCLUDED[role])


class Permission(Enum):
    """What an action needs.

    Each value is the least role (None for any), whether it takes all portfolios, and a token's
    other scope that will do.
    """

    READ = (None, False, _READ)
    # Plants' figures, and their money.
    READ_FIGURES = (Role.CLIENT, False, _READ)
    # Comments, costs, rates and settings.
    READ_INTERNAL = (Role.VIEWER, False, _READ)
    KEEP_OWN_TOKENS = (None, False, None)
    # Carrying out work orders. A technician finds only their own.
    WORK = (Role.TECHNICIAN, False, None)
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
        if not (role := least_role(*grants)):
            raise ForbiddenError("This token's role does not fit its member's.")
        return cls(
            grants[0].organization_id,
            role,
            " through ".join(names),
            frozenset.intersection(*limits) if limits else None,
            TokenScope(token.scope) if token else _FULL,
            member,
            token,
        )

    @property
    def id(self) -> str:
        return public_id(holder) if (holder := self.token or self.member) else ""

    @property
    def is_staff(self) -> bool:
        return self.role in STAFF

    @contextmanager
    def tenant(self, *, snapshot: bool = False) -> Iterator[None]:
        """A transaction in which the database hides the rows that this actor may not see."""
        with (
            tenant(self.organization_id, snapshot=snapshot, portfolios=self.portfolios),
            self._own_orders() if self.role is Role.TECHNICIAN else nullcontext(),
        ):
            yield

    def may(self, permission: Permission) -> bool:
        return self._refusal(permission) is None

    def require(self, permission: Permission) -> None:
        if refusal := self._refusal(permission):
            raise ForbiddenError(refusal)

    def require_role(self, role: Role) -> None:
        """Refuse unless the actor's own role includes `role`."""
        if role not in INCLUDED[self.role]:
            raise ForbiddenError(f"Only the role of {_named(role)} may do that.", field="role")

    def require_to_grant(self, role: Role, portfolios: Sequence[UUID] | None) -> None:
        """Refuse to grant more than the actor's own role, or a limit that does not fit the role."""
        self.require_role(role)
        if role is Role.OWNER and portfolios is not None:
            raise InputError("An owner cannot be limited to portfolios.", field="portfolios")
        if role is Role.CLIENT and portfolios is None:
            raise InputError("Choose the portfolios that this client may see.", field="portfolios")

    def _own_orders(self) -> AbstractContextManager[None]:
        assert self.member, "A technician's token is personal."
        answers = answers_to(finding_assigned_plants, self.member)
        plants = {plant: portfolio for found in answers for plant, portfolio in found.items()}
        return confined_to_assignee(self.member.id, plants)

    def _refusal(self, permission: Permission) -> str | None:
        min_role, takes_all, other_scope = permission.value
        if self.scope not in (_FULL, other_scope):
            return f"This token may only {'read' if self.scope is _READ else 'push readings'}."
        if min_role and min_role not in INCLUDED[self.role]:
            return f"This needs the role of {_named(min_role)}, not {self.role}."
        if takes_all and self.portfolios is not None:
            return "This concerns the whole organization, and you are limited to portfolios."
        return None


def command_line_actor(organization_id: UUID) -> Actor:
    """Return an owner, since whoever runs the commands has the database anyway."""
    return Actor(organization_id, Role.OWNER, "the command line")


def least_role(*grants: Grant) -> Role | None:
    """Return the role among the grants' that all of them include, if there is one."""
    roles = {Role(grant.role) for grant in grants}
    return next((role for role in roles if all(role in INCLUDED[each] for each in roles)), None)


def _named(least: Role) -> str:
    next_up = {Role.TECHNICIAN: ", operator", Role.CLIENT: ", viewer"}
    return f"{least}{next_up.get(least, '')} or above"
