"""What the workers do. Every task is safe to lose and safe to repeat."""

from datetime import timedelta
from uuid import UUID

from django.db import InterfaceError, OperationalError, close_old_connections
from django.utils import timezone

from sunwarden.alarms.reconcile import reconcile
from sunwarden.analysis.runner import advance, record_failure
from sunwarden.assets.models import Plant
from sunwarden.assets.staleness import ANALYZE_TASK, wake_worker
from sunwarden.celery import app
from sunwarden.tenants.directory import organization_ids
from sunwarden.tenants.scope import tenant

RETRY_FAILED_AFTER = timedelta(minutes=5)


@app.task(name=ANALYZE_TASK)
def analyze(organization_id: str, plant_id: str) -> None:
    """One slice. The next goes to the back of the queue, so that other plants get their turn."""
    close_old_connections()
    organization = UUID(organization_id)
    with tenant(organization):
        plant = Plant.objects.filter(id=plant_id).first()
    if plant is None:
        return
    try:
        with tenant(organization):
            done = advance(plant)
            if done and done.changed_since:
                reconcile(plant, done.changed_since)
    except (OperationalError, InterfaceError):
        raise
    except Exception as error:
        with tenant(organization):
            record_failure(plant, error)
        raise
    with tenant(organization):
        if done and plant.stale_marks.exists():
            wake_worker(organization, plant.id)


@app.task(name="sunwarden.sweep")
def sweep() -> None:
    """Find the work whose message was lost."""
    close_old_connections()
    for organization in organization_ids():
        with tenant(organization):
            stale = Plant.objects.filter(stale_marks__isnull=False).distinct()
            stale = stale.exclude(run__failed_at__gt=timezone.now() - RETRY_FAILED_AFTER)
            for plant_id in stale.values_list("id", flat=True):
                wake_worker(organization, plant_id)
