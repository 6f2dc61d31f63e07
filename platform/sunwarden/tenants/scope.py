"""Every query on a tenant's data runs inside `tenant`; outside it, tenant tables look empty."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from uuid import UUID

from django.db import connection, models, transaction

SET_ORGANIZATION = "SELECT set_config('sunwarden.organization', %s, true)"

_current: ContextVar[UUID | None] = ContextVar("organization", default=None)
_limit = ContextVar("portfolios", default="")


class CurrentOrganization(models.Func):
    """The organization of this transaction, as the database's policies see it."""

    function = "sunwarden_organization"
    output_field = models.UUIDField()


def current_organization() -> UUID:
    """Return the id of the current tenant."""
    if (organization_id := _current.get()) is None:
        raise RuntimeError("This needs a tenant.")
    return organization_id


@contextmanager
def tenant(
    organization_id: UUID,
    *,
    snapshot: bool = False,
    writable: bool = False,
    portfolios: Collection[UUID] | None = None,
) -> Iterator[None]:
    """A transaction that reaches one organization's rows alone.

    The setting ends with the transaction, so a reused connection carries nothing over.
    With `snapshot`, all its queries see the same moment, and it is read-only unless `writable`.
    With `portfolios`, the database hides the plants of all others.
    """
    outer = _current.get()
    if outer not in (None, organization_id) or (outer is None and connection.in_atomic_block):
        raise RuntimeError("A tenant's transaction cannot be part of another's.")
    limit = "" if portfolios is None else f"{{{','.join(map(str, portfolios))}}}"
    if outer and limit not in ("", _limit.get()):
        raise RuntimeError("Only a new transaction can be limited to portfolios.")
    with transaction.atomic():
        if outer is None:
            with connection.cursor() as cursor:
                if snapshot:
                    mode = "READ WRITE" if writable else "READ ONLY"
                    cursor.execute(f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, {mode}")
                cursor.execute(
                    "SELECT set_config('sunwarden.organization', %s, true), "
                    "set_config('sunwarden.portfolios', %s, true)",
                    [str(organization_id), limit],
                )
            _limit.set(limit)
        token = _current.set(organization_id)
        try:
            yield
        finally:
            _current.reset(token)


@contextmanager
def switch_tenant(into: UUID | None = None) -> Iterator[None]:
    """Run part of a transaction in no tenant, or in another. For `directory` and `backups`."""
    outer = _current.get()
    with transaction.atomic():
        _set_organization(into)
        token = _current.set(into)
        try:
            yield
        finally:
            _current.reset(token)
        # After an error, the rollback has done this.
        _set_organization(outer)


def _set_organization(organization_id: UUID | None) -> None:
    with connection.cursor() as cursor:
        cursor.execute(SET_ORGANIZATION, [str(organization_id or "")])
