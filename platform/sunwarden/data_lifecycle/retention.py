"""Removes what an organization has chosen not to keep. Results and alarms stay."""

from datetime import timedelta

from django.utils import timezone

from sunwarden.analysis.upgrades import outdated
from sunwarden.assets.locks import lock_for_removal
from sunwarden.assets.models import Plant
from sunwarden.data_lifecycle import exports
from sunwarden.data_lifecycle.jobs import PLANT_RETENTION
from sunwarden.data_lifecycle.models import Export
from sunwarden.intake.models import UploadPart
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications.models import Delivery, DeliveryStatus
from sunwarden.performance.jobs import are_results_stale
from sunwarden.readings import store
from sunwarden.readings.sealing import seal
from sunwarden.tenants.models import AuditEntry, Invitation, Organization

# A plant's day begins in the block before, and its counters in the one before that.
MARGIN = timedelta(days=2)


def apply_retention(job: Job) -> None:
    """Delete expired exports, invitations and logs, and have each plant's old readings dropped."""
    now = timezone.now()
    if not (organization := Organization.objects.filter(id=job.subject).first()):
        return
    Export.objects.filter(created_at__lt=now - exports.LIFE).delete()
    Invitation.objects.filter(expires_at__lt=now).delete()
    if organization.keep_logs_days:
        old = {"created_at__lt": now - timedelta(days=organization.keep_logs_days)}
        AuditEntry.objects.filter(**old).delete()
        # One that told of an open alarm says who is to hear of its end.
        kept = Delivery.objects.filter(notices__isnull=False, notices__alarm__ended_at=None)
        done = Delivery.objects.filter(**old).exclude(status=DeliveryStatus.QUEUED)
        done.exclude(id__in=kept).delete()
    if organization.keep_readings_days:
        before = now - timedelta(days=organization.keep_readings_days)
        UploadPart.objects.filter(upload__finished_at__lt=before).delete()
        for plant_id in Plant.objects.values_list("id", flat=True):
            enqueue(PLANT_RETENTION, plant_id)


def drop_old_readings(job: Job) -> None:
    """Drop a plant's readings up to a checkpoint, from which the analysis can go on."""
    plant = Plant.objects.filter(id=job.subject).first()
    if not (plant and (kept_days := plant.organization.keep_readings_days)):
        return
    before = timezone.now().date() - timedelta(days=kept_days)
    channels = list(plant.channels.values_list("id", flat=True))
    if not (days := store.day_range(channels)) or days[0] >= before - MARGIN:
        return
    # Its recalculation needs them.
    if outdated().filter(plant=plant).exists():
        return
    lock_for_removal(plant)
    if are_results_stale([plant.id], before - timedelta(days=1)):
        return
    checkpoint = plant.checkpoints.filter(day__lt=before).order_by("day").last()
    if days[1] < before - MARGIN:
        plant.kept_from = max(plant.kept_from, days[1] + MARGIN + timedelta(days=1))
    elif checkpoint:
        plant.kept_from = max(plant.kept_from, checkpoint.day + timedelta(days=1))
    else:
        return
    plant.save(update_fields=["kept_from"])
    seal(plant, last=plant.kept_from)
    store.drop(channels, plant.kept_from - MARGIN)
    plant.undo_entries.filter(day__lt=plant.kept_from - MARGIN).delete()
    if checkpoint:
        plant.checkpoints.filter(day__lt=checkpoint.day).delete()
