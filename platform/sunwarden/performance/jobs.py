"""The performance pass follows each analysis as a job of its own, so it never delays an alarm.

Its subject is a plant. `results` is the first day to work out again. `new_data` is the first that
has changed since the weather sources were ranked. `upgrade` is set if a new detector's results
are the cause, so that nobody is to hear of the alarms that change.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from uuid import UUID

from django.dispatch import receiver
from django.utils import timezone

from sunwarden.analysis.jobs import ANALYSES, REFRESH
from sunwarden.analysis.signals import analysis_finished
from sunwarden.analysis.upgrades import RECALCULATED, Upgrade
from sunwarden.assets.models import Plant
from sunwarden.assets.signals import budget_changed, tariff_changed
from sunwarden.jobs.queue import enqueue, pending_jobs
from sunwarden.jobs.registry import JobKind
from sunwarden.performance.models import PerformanceDay
from sunwarden.services.roles import Queue
from sunwarden_kernels.glossary import Quantity

PERFORMANCE = JobKind("performance", Queue.BACKFILL, "sunwarden.performance.runner.rate")
# A live plant's figures are refreshed this often, not at each analysis.
LIVE_DELAY = timedelta(hours=1)


@receiver(analysis_finished)
def request_rating(
    sender: Plant, changed_since: date, upgrade: Upgrade | None = None, **_: object
) -> None:
    """Queue the performance pass, later for a plant that is being fed live."""
    now = timezone.now()
    is_live = sender.fed_live_at and now - sender.fed_live_at < LIVE_DELAY
    waits = is_live and changed_since >= now.date() - timedelta(days=2)
    due_at = now + LIVE_DELAY if waits else None
    names = ["results", "new_data", *["upgrade"] * (upgrade == RECALCULATED)]
    enqueue(PERFORMANCE, sender.id, due_at, **dict.fromkeys(names, changed_since))


@receiver(tariff_changed)
def _value_again(sender: Plant, from_day: date, **_: object) -> None:
    """Only a plant with prices by interval or own use has stored money."""
    has_prices = sender.channels.filter(quantity=Quantity.PRICE).exists()
    if has_prices or sender.own_use_tariffs.exists() or sender.day_values.exists():
        enqueue(PERFORMANCE, sender.id, results=from_day)


@receiver(budget_changed)
def _sum_irradiation(sender: Plant, **_: object) -> None:
    """Days that an older release stored lack what a budget's irradiation is held against."""
    days = PerformanceDay.objects.filter(equipment__plant=sender, equipment__parent=None)
    lacking = days.filter(missing_share=None, day__gte=sender.kept_from).order_by("day")
    if first := lacking.values_list("day", flat=True).first():
        enqueue(PERFORMANCE, sender.id, results=first)


def are_results_stale(plant_ids: Iterable[UUID], until: date) -> bool:
    """Whether the analysis or the performance pass has yet to work out any day up to `until`."""
    waiting = pending_jobs([*ANALYSES, REFRESH, PERFORMANCE], plant_ids)
    return any(job.since["results"] <= until for job in waiting)
