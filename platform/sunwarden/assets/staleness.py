"""Marks a plant's results as out of date, in the transaction that made them so."""

from datetime import date
from uuid import UUID

from django.db import transaction

from sunwarden.assets.models import SINCE_EVER, Plant, StaleMark
from sunwarden.celery import send

ANALYZE_TASK = "sunwarden.analyze"


def mark_stale(plant: Plant, from_day: date = SINCE_EVER, *, is_echo: bool = False) -> None:
    StaleMark.objects.create(plant=plant, from_day=from_day, is_echo=is_echo)
    transaction.on_commit(lambda: wake_worker(plant.organization_id, plant.id))


def wake_worker(organization_id: UUID, plant_id: UUID) -> None:
    send(ANALYZE_TASK, organization_id, plant_id)
