"""Packs the blocks that release 0.1.0 stored as plain floats."""

from datetime import date, timedelta

from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.db.locks import Lock, lock_now
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.readings import store
from sunwarden.readings.jobs import PACKING
from sunwarden.readings.models import DayBlock
from sunwarden.readings.sealing import seal

# About a third of a second, for which the plant's pushes wait.
BLOCKS_PER_SLICE, MAX_DAYS = 10_000, 200
PAUSE = timedelta(seconds=2)


def pack_old_blocks(job: Job) -> None:
    """Pack some days of one plant, and ask for the next.

    An organization has one such job, which takes its plants in the order of their ids.
    """
    if not (plants := list(Plant.objects.filter(id__gte=job.subject).order_by("id")[:2])):
        return
    plant = plants[0]
    # The job's own plant may have been deleted.
    since = job.since.get("blocks", date.min) if plant.id == job.subject else date.min
    if rest := _pack_slice(plant, since):
        enqueue(PACKING, plant.id, timezone.now() + PAUSE, blocks=rest)
    elif plants[1:]:
        enqueue(PACKING, plants[1].id, timezone.now() + PAUSE)


def _pack_slice(plant: Plant, since: date) -> date | None:
    """Return the day with which to go on, if the plant has more."""
    lock_now(Lock.PLANT, plant.id)
    channels = list(plant.channels.values_list("id", flat=True))
    if not (stored := store.day_range(channels, since)):
        return None
    days = min(BLOCKS_PER_SLICE // len(channels), MAX_DAYS, (stored[1] - stored[0]).days)
    first, last = stored[0], stored[0] + timedelta(days=days)
    old = DayBlock.objects.filter(channel__in=channels, day__range=(first, last))
    if old.exclude(present=b"").exists():
        seal(plant, first, last)
        for blocks in store.read(channels, first, last):
            store.write(blocks, replacing=True)
    return last + timedelta(days=1) if last < stored[1] else None
