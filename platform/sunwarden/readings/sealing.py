"""Moves the open day's rows into blocks."""

import time
from datetime import date, timedelta

from django.db.models import Exists, OuterRef
from django.utils import timezone

from sunwarden.assets.models import Plant
from sunwarden.db.locks import Lock, try_lock
from sunwarden.jobs.models import Job
from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import KINDS
from sunwarden.readings import store
from sunwarden.readings.models import OpenDayRow

# Pushes wait for the plants that a job has sealed until it commits.
MAX_SECONDS, MAX_PLANTS = 0.2, 50
# The pause lets a long import end, if only such plants are left.
BUSY_DELAY = timedelta(minutes=1)


def seal(plant: Plant, first: date = date.min, last: date = date.max) -> None:
    """Seal those days. The caller holds the plant's lock, and no block changes before this."""
    rows = plant.open_day_rows.filter(day__range=(first, last))
    if not (days := list(rows.values_list("day", flat=True).distinct())):
        return
    channels = list(plant.channels.values_list("id", flat=True))
    for day in days:
        for blocks in store.read(channels, day, day):
            store.write(blocks, replacing=True)
    rows.delete()


def seal_past_days(job: Job) -> None:
    """Seal the days before today, in UTC, for as many plants as is quickly done."""
    began, yesterday = time.monotonic(), timezone.now().date() - timedelta(days=1)
    rows = OpenDayRow.objects.filter(plant=OuterRef("id"), day__lte=yesterday)
    plants, sealed = list(Plant.objects.filter(Exists(rows))[:MAX_PLANTS]), 0
    for plant in plants:
        if sealed and time.monotonic() - began > MAX_SECONDS:
            break
        if try_lock(Lock.PLANT, plant.id):
            seal(plant, last=yesterday)
            sealed += 1
    if len(plants) > sealed or sealed == MAX_PLANTS:
        enqueue(KINDS[job.kind], None, None if sealed else timezone.now() + BUSY_DELAY)
