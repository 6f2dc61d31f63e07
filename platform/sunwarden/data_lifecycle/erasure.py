"""Deletes an organization. Access ends at once, and a worker erases a plant at a time."""

from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.assets.plants import delete_plant
from sunwarden.data_lifecycle.jobs import ERASURE
from sunwarden.db.locks import Lock, lock
from sunwarden.errors import InputError
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.tenants.directory import delete_unattached_users
from sunwarden.tenants.models import Member, Organization
from sunwarden.tenants.scope import current_organization


def schedule_deletion(organization: Organization, confirmed_name: str) -> None:
    if confirmed_name != organization.name:
        raise InputError("To confirm, give the organization's name exactly.", field="name")
    organization.deleted_at = timezone.now()
    organization.save(update_fields=["deleted_at"])
    enqueue(ERASURE)


def erase(job: Job | None = None) -> None:
    """Erase one of the current organization's plants, or with none left all the rest."""
    if not (deleted := Organization.objects.exclude(deleted_at=None)).exists():
        return
    if plant := Plant.objects.first():
        delete_plant(plant)
        enqueue(ERASURE)
        return
    # First, since a job that is running may be about to take the lock.
    Job.objects.all().delete()
    lock(Lock.NOTIFICATIONS, current_organization())
    user_ids = list(Member.objects.values_list("user_id", flat=True))
    deleted.delete()
    delete_unattached_users(user_ids)
