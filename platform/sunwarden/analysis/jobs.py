"""The analysis's jobs. Their subject is a plant, and they take these days:

- `results`: the first day to analyse again;
- `new_data`: set if the plant's own data has changed, which its neighbours must hear of;
- `alarms`: set if alarms from before `results` are out of date too.
"""

from datetime import date

from django.dispatch import receiver

from sunwarden.assets.models import Plant
from sunwarden.assets.signals import alarm_inputs_changed, plant_changed
from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import JobKind
from sunwarden.services.roles import Queue

ANALYSIS = JobKind("analysis", Queue.LIVE, "sunwarden.analysis.runner.analyse")
# An analysis that takes more than one slice.
HISTORY = JobKind("history", Queue.BACKFILL, "sunwarden.analysis.runner.analyse")
CLOCK = JobKind("clock", Queue.LIVE, "sunwarden.analysis.clock.check_silence", is_routine=True)
ANALYSES = (ANALYSIS, HISTORY)
# After an upgrade of the detector. Without `results`, it goes on where it was.
RECALCULATION = JobKind(
    "recalculation", Queue.BACKFILL, "sunwarden.analysis.recalculation.recalculate"
)
# Its subject is the organization.
VERSION_CHECK = JobKind(
    "version_check",
    Queue.BACKFILL,
    "sunwarden.analysis.upgrades.request_recalculations",
    is_hourly=True,
    runs_at_start=True,
    is_routine=True,
)


@receiver(plant_changed)
def _analyse_from(sender: Plant, from_day: date, **_: object) -> None:
    enqueue(ANALYSIS, sender.id, results=from_day, new_data=from_day)


@receiver(alarm_inputs_changed)
def _revise_alarms(sender: Plant, **_: object) -> None:
    enqueue(ANALYSIS, sender.id, results=sender.today(), alarms=date.min)
