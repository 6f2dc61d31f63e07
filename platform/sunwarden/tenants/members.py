"""Changes to an organization's members. It always keeps an owner."""

from collections.abc import Sequence
from uuid import UUID

from sunwarden.db.locks import Lock, lock
from sunwarden.errors import InputError
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.directory import delete_unattached_users
from sunwarden.tenants.models import Member, Role


def change_member(by: Actor, member: Member, role: Role, limit: Sequence[UUID] | None) -> None:
    _require_power_over(by, member, stays_owner=role is Role.OWNER)
    by.require_to_grant(role, limit)
    member.role, member.portfolios = role, None if limit is None else list(limit)
    member.save(update_fields=["role", "portfolios"])
    if not Actor.of(member).may(Permission.ADMINISTER):
        member.invitations.all().delete()
    elif role is not Role.OWNER:
        member.invitations.filter(role=Role.OWNER).delete()


def remove_member(by: Actor, member: Member) -> None:
    """Remove a member, with their personal tokens and invitations.

    Their account goes too if they belong nowhere else.
    """
    _require_power_over(by, member, stays_owner=False)
    member.delete()
    delete_unattached_users([member.user_id])


def _require_power_over(by: Actor, member: Member, stays_owner: bool) -> None:
    # Two owners must not each remove the other.
    lock(Lock.MEMBERS, by.organization_id)
    owners = set(Member.objects.filter(role=Role.OWNER).values_list("id", flat=True))
    if member.id in owners:
        by.require_role(Role.OWNER)
    if owners == {member.id} and not stays_owner:
        raise InputError("This is the only owner. Make someone else an owner first.", field="id")
