"""The job that works out a contract's outlook, and what asks for it."""

from datetime import date, datetime, timedelta
from uuid import UUID

from django.db.models import Q
from django.db.models.signals import post_delete, post_save
from django.dispatch import receiver
from django.utils import timezone

from sunwarden.assets.models import Exclusion, Plant
from sunwarden.assets.signals import tariff_changed
from sunwarden.contracts.models import Confirmation, Contract
from sunwarden.jobs.queue import enqueue
from sunwarden.jobs.registry import JobKind
from sunwarden.performance.signals import plant_rated
from sunwarden.services.roles import Queue

OUTLOOK = JobKind(
    "guarantee_outlook",
    Queue.BACKFILL,
    "sunwarden.contracts.outlook.years.save_outlooks",
    is_routine=True,
)
# A year's figures move little with each hour of a live plant.
LIVE_DELAY = timedelta(hours=6)


def request_outlook(contract_id: UUID, due_at: datetime | None = None) -> None:
    enqueue(OUTLOOK, contract_id, due_at)


def request_outlooks_of(plant: Plant, due_at: datetime | None = None) -> None:
    covering = Contract.objects.filter(Q(plant=plant) | Q(portfolio=plant.portfolio_id))
    for id in covering.exclude(last_day__lt=plant.today()).values_list("id", flat=True):
        request_outlook(id, due_at)


@receiver(plant_rated)
def _follow_figures(sender: Plant, since: date, **_: object) -> None:
    is_live = sender.fed_live_at and since >= sender.today() - timedelta(days=2)
    request_outlooks_of(sender, timezone.now() + LIVE_DELAY if is_live else None)


@receiver(tariff_changed)
def _follow_prices(sender: Plant, **_: object) -> None:
    request_outlooks_of(sender)


@receiver(post_save, sender=Confirmation)
@receiver(post_save, sender=Exclusion)
def _follow_entry(instance: Confirmation | Exclusion, **_: object) -> None:
    request_outlooks_of(instance.plant)


@receiver(post_delete, sender=Confirmation)
@receiver(post_delete, sender=Exclusion)
@receiver(post_delete, sender=Contract)
def _follow_deletion(
    instance: Confirmation | Exclusion | Contract, origin: object, **_: object
) -> None:
    # A row that goes with its plant has no plant to ask for.
    if origin is instance and instance.plant:
        request_outlooks_of(instance.plant)


@receiver(post_save, sender=Contract)
def _follow_contract(instance: Contract, **_: object) -> None:
    request_outlook(instance.id)
    if instance.plant:
        # Its portfolio's contract has lost or regained it.
        request_outlooks_of(instance.plant)
