"""Every query on a tenant's data runs inside `tenant`; outside it, tenant tables look empty."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from uuid import UUID

from django.db import connection, models, transaction

SET_ORGANIZATION = "SELECT set_config('sunwarden.organization', %s, true)"

_current: ContextVar[UUID | None] = ContextVar("organization", default=None)
_limit = ContextVar("portfolios", default="")
# A technician's settings in this transaction, as `_set_limits` takes them.
_assignment: ContextVar[tuple[str, str, str] | None] = ContextVar("assignment", default=None)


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
    limit = "" if portfolios is None else _array(portfolios)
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
def confined_to_assignee(
    member_id: UUID, portfolios_by_plant: Mapping[UUID, UUID]
) -> Iterator[None]:
    """Have the database hide all work orders but one member's, and all plants but these.

    It holds until the transaction ends.
    """
    # Other tables hide what belongs to a hidden plant only while portfolios are limited.
    portfolios = _array(set(portfolios_by_plant.values()))
    _set_limits(*(limits := (str(member_id), _array(portfolios_by_plant), portfolios)))
    token = _assignment.set(limits)
    try:
        yield
    finally:
        _assignment.reset(token)


@contextmanager
def unconfined() -> Iterator[None]:
    """Let a technician's transaction see what a viewer's would. For others it does nothing."""
    if (limits := _assignment.get()) is None:
        yield
        return
    token = _assignment.set(None)
    try:
        # After an error, the rollback puts the limits back.
        with transaction.atomic():
            _set_limits("", "", _limit.get())
            yield
            _set_limits(*limits)
    finally:
        _assignment.reset(token)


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


def _array(ids: Collection[UUID]) -> str:
    return f"{{{','.join(map(str, ids))}}}"


def _set_limits(assignee: str, plants: str, portfolios: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT set_config('sunwarden.assignee', %s, true), "
            "set_config('sunwarden.plants', %s, true), "
            "set_config('sunwarden.portfolios', %s, true)",
            [assignee, plants, portfolios],
        )


def _set_organization(organization_id: UUID | None) -> None:
    with connection.cursor() as cursor:
        cursor.execute(SET_ORGANIZATION, [str(organization_id or "")])
