"""Sealing the open day. The job's subject is the organization."""

from django.dispatch import receiver

from sunwarden.assets.models import Equipment
from sunwarden.assets.signals import deleting_equipment
from sunwarden.jobs.registry import JobKind
from sunwarden.readings.sealing import seal
from sunwarden.services.roles import Queue

SEALING = JobKind(
    "sealing",
    Queue.BACKFILL,
    "sunwarden.readings.sealing.seal_past_days",
    is_hourly=True,
    is_routine=True,
)


@receiver(deleting_equipment)
def _seal_first(sender: Equipment, **_: object) -> None:
    """Blocks go with their channel, but a row of the open day has many channels."""
    seal(sender.plant)
