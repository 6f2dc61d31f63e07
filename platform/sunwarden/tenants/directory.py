"""The only work that happens outside a tenant: finding or making organizations and people.

With no tenant set, the database shows these two tables and nothing else. Work that spans all
tenants takes their ids from here and visits them one by one.
"""

from uuid import UUID

from sunwarden.errors import NotFoundError
from sunwarden.names import clean_name
from sunwarden.tenants.models import Member, Organization, Role, User
from sunwarden.tenants.scope import tenant


def organization_ids() -> list[UUID]:
    return list(Organization.objects.values_list("id", flat=True))


def find_organization(name: str) -> Organization:
    name = clean_name(name, "organization")
    if found := Organization.objects.filter(name__iexact=name).first():
        return found
    known = ", ".join(Organization.objects.order_by("name").values_list("name", flat=True)[:20])
    hint = f"There are: {known}." if known else "`analyze` creates one with its first plant."
    raise NotFoundError(f"There is no organization named {name!r}. {hint}")


def ensure_organization(name: str) -> Organization:
    name = clean_name(name, "organization")
    return Organization.objects.get_or_create(name__iexact=name, defaults={"name": name})[0]


def add_member(organization_id: UUID, email: str, role: Role) -> Member:
    """Give a person a role, creating the person, without a password, if need be."""
    user, created = User.objects.get_or_create(email__iexact=email, defaults={"email": email})
    if created:
        user.set_unusable_password()
        user.save()
    with tenant(organization_id):
        return Member.objects.update_or_create(user=user, defaults={"role": role})[0]
