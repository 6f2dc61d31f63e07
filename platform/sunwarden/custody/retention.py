"""Removes what an organization has chosen not to keep. Results and alarms stay."""

from datetime import date, datetime, timedelta
from uuid import UUID

from sunwarden.assets.models import Plant
from sunwarden.assets.plants import hold_plant
from sunwarden.custody import exports
from sunwarden.custody.models import Export
from sunwarden.intake.models import ImportStatus, UploadPart
from sunwarden.notifications.models import Delivery, DeliveryStatus
from sunwarden.readings import store
from sunwarden.tenants.models import AuditEntry, Invitation, Organization
from sunwarden.tenants.scope import tenant
from sunwarden_kernels.detection.memory import VERSION

# A plant's day begins in the block before, and its counters in the one before that.
MARGIN = timedelta(days=2)


def retain(organization_id: UUID, now: datetime) -> None:
    with tenant(organization_id):
        if not (chosen := Organization.objects.filter(id=organization_id).first()):
            return
        Export.objects.filter(created_at__lt=now - exports.LIFE).delete()
        Invitation.objects.filter(expires_at__lt=now).delete()
        if chosen.keep_logs_days:
            old = {"created_at__lt": now - timedelta(days=chosen.keep_logs_days)}
            AuditEntry.objects.filter(**old).delete()
            # One that told of an open alarm says who is to hear of its end.
            told = Delivery.objects.filter(notices__isnull=False, notices__alarm__ended_at=None)
            done = Delivery.objects.filter(**old).exclude(status=DeliveryStatus.QUEUED)
            done.exclude(id__in=told).delete()
        if chosen.keep_readings_days:
            before = now - timedelta(days=chosen.keep_readings_days)
            UploadPart.objects.filter(
                upload__status=ImportStatus.FAILED, upload__finished_at__lt=before
            ).delete()
        plants = list(Plant.objects.values_list("id", flat=True))
    if chosen.keep_readings_days:
        for plant_id in plants:
            with tenant(organization_id):
                _drop_readings(plant_id, now.date() - timedelta(days=chosen.keep_readings_days))


def _drop_readings(plant_id: UUID, before: date) -> None:
    """Only up to a checkpoint, from which the analysis can start again without them."""
    if not (plant := Plant.objects.filter(id=plant_id).first()):
        return
    channels = list(plant.channels.values_list("id", flat=True))
    if not (days := store.day_range(channels)) or days[0] >= before - MARGIN:
        return
    hold_plant(plant)
    waiting = (plant.stale_marks, plant.performance_marks)
    if any(marks.filter(from_day__lt=before).exists() for marks in waiting):
        return
    checkpoint = plant.checkpoints.filter(day__lt=before, version=VERSION).order_by("day").last()
    if days[1] < before - MARGIN:
        plant.kept_from = max(plant.kept_from, days[1] + MARGIN + timedelta(days=1))
    elif checkpoint:
        plant.kept_from = max(plant.kept_from, checkpoint.day + timedelta(days=1))
    else:
        return
    plant.save(update_fields=["kept_from"])
    store.drop(channels, plant.kept_from - MARGIN)
    plant.journal.filter(day__lt=plant.kept_from - MARGIN).delete()
    if checkpoint:
        plant.checkpoints.filter(day__lt=checkpoint.day).delete()
