"""Deletes an organization. It is shut at once, and a worker erases it a plant at a time."""

from uuid import UUID

from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.assets.plants import delete_plant
from sunwarden.errors import InputError
from sunwarden.locks import Lock, lock
from sunwarden.queues import Work
from sunwarden.tenants.directory import forget_people
from sunwarden.tenants.models import Member, Organization
from sunwarden.tenants.scope import tenant
from sunwarden.turns import wake


def shut(organization: Organization, confirmed_name: str) -> None:
    if confirmed_name != organization.name:
        raise InputError("To confirm, give the organization's name exactly.", field="name")
    organization.deleted_at = timezone.now()
    organization.save(update_fields=["deleted_at"])
    wake(Work.ERASURE, organization.id)


def erase(organization_id: UUID) -> None:
    """A plant of it, or with none left the rest."""
    with tenant(organization_id):
        if not (doomed := Organization.objects.exclude(deleted_at=None)).exists():
            return
        if plant := Plant.objects.first():
            delete_plant(plant)
            return
        lock(Lock.NOTIFICATIONS, organization_id)
        people = list(Member.objects.values_list("user_id", flat=True))
        doomed.delete()
        forget_people(people)
