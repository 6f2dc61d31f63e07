"""Work outside a tenant: organizations, people, and who belongs where.

With no tenant set, the database shows these three tables, the jobs and the requests for password
links, and nothing else.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID, uuid4

from django.db import IntegrityError, connection, transaction
from django.db.models import QuerySet

from sunwarden.errors import InputError, NotFoundError
from sunwarden.tenants.models import Member, Organization, Role, User
from sunwarden.tenants.scope import switch_tenant, tenant
from sunwarden.utils.names import clean_name

ASKED_AT_ONCE = 200


def query_each_organization(rows: QuerySet[Any]) -> Iterator[tuple[UUID, list[Any]]]:
    """Run a query as every tenant in turn, and give those with rows. For the metrics.

    It is planned once and sent in batches, which is many times quicker than a transaction each.
    """
    ids, name = list(Organization.objects.values_list("id", flat=True)), f"each_{uuid4().hex}"
    query, parameters = rows.query.sql_with_params()
    for start in range(0, len(ids), ASKED_AT_ONCE):
        batch = ids[start : start + ASKED_AT_ONCE]
        statements = (f"SET LOCAL sunwarden.organization = '{id}'; EXECUTE {name};" for id in batch)
        with transaction.atomic(durable=True), connection.cursor() as cursor:
            cursor.execute(
                f"PREPARE {name} AS {query}; {' '.join(statements)} DEALLOCATE {name}", parameters
            )
            answers = [each.fetchall() for each in cursor.results() if each.description]
        yield from ((id, answer) for id, answer in zip(batch, answers, strict=True) if answer)


def find_organization(name: str) -> Organization:
    name, existing = clean_name(name, "organization"), Organization.objects.filter(deleted_at=None)
    if organization := existing.filter(name__iexact=name).first():
        return organization
    known = ", ".join(existing.order_by("name").values_list("name", flat=True)[:20])
    hint = f"There are: {known}." if known else "`organization` or `analyze` creates one."
    raise NotFoundError(f"There is no organization named {name!r}. {hint}")


def ensure_organization(name: str) -> Organization:
    name = clean_name(name, "organization")
    organization = Organization.objects.get_or_create(name__iexact=name, defaults={"name": name})[0]
    if organization.deleted_at:
        raise InputError(f"{name!r} is still being erased, which `up` will finish.", field="name")
    return organization


def create_organization(name: str, owner: User) -> Organization:
    """Create an organization, from within one of the owner's others."""
    organization = Organization(name=clean_name(name, "organization"))
    with unique_name("organization"), switch_tenant(organization.id):
        organization.save()
        Member.objects.create(user=owner, role=Role.OWNER)
    return organization


@contextmanager
def unique_name(of_what: str) -> Iterator[None]:
    """Turn a clash of names into an `InputError`.

    Only the database can tell, since the one that has the name may be hidden.
    """
    try:
        with transaction.atomic():
            yield
    except IntegrityError:
        raise InputError(f"Another {of_what} has that name.", field="name") from None


def find_person(email: str) -> User | None:
    return User.objects.filter(email__iexact=email, is_active=True).first()


def ensure_person(email: str) -> User:
    """Find or create the user with that address. A new one has no password."""
    user, created = User.objects.get_or_create(email__iexact=email, defaults={"email": email})
    if created:
        user.set_unusable_password()
        user.save()
    return user


def add_member(organization_id: UUID, email: str, role: Role) -> Member:
    user = ensure_person(email)
    with tenant(organization_id):
        grant = {"role": role, "portfolios": None}
        return Member.objects.update_or_create(user=user, defaults=grant)[0]


def memberships_of(user: User) -> list[Member]:
    """Return a user's memberships, ordered by the organization's name."""
    with switch_tenant():
        members = Member._base_manager.filter(user=user, organization__deleted_at=None)
        return list(members.select_related("organization", "user").order_by("organization__name"))


def delete_unattached_users(ids: list[UUID]) -> None:
    """Delete those of the users who belong to no organization."""
    with switch_tenant():
        User.objects.filter(id__in=ids, memberships=None).delete()
