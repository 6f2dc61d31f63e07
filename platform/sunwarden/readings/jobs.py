"""The jobs that seal the open day, and that pack the readings of release 0.1.0."""

from django.dispatch import receiver

from sunwarden.assets.models import Equipment
from sunwarden.assets.signals import deleting_equipment
from sunwarden.jobs.registry import JobKind
from sunwarden.readings.sealing import seal
from sunwarden.services.roles import Queue

# Its subject is the organization.
SEALING = JobKind(
    "sealing",
    Queue.BACKFILL,
    "sunwarden.readings.sealing.seal_past_days",
    is_hourly=True,
    is_routine=True,
)
PACKING = JobKind(
    "packing", Queue.BACKFILL, "sunwarden.readings.old_blocks.pack_old_blocks", is_routine=True
)


@receiver(deleting_equipment)
def _seal_first(sender: Equipment, **_: object) -> None:
    """Blocks go with their channel, but a row of the open day has many channels."""
    seal(sender.plant)
