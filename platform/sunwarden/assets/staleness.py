"""Marks a plant's results as out of date, in the transaction that made them so."""

import logging
from datetime import date
from uuid import UUID

from django.db import transaction
from kombu.exceptions import OperationalError

from sunwarden.assets.models import SINCE_EVER, Plant, StaleMark
from sunwarden.celery import app

ANALYZE_TASK = "sunwarden.analyze"

logger = logging.getLogger(__name__)


def mark_stale(plant: Plant, from_day: date = SINCE_EVER) -> None:
    StaleMark.objects.create(plant=plant, from_day=from_day)
    transaction.on_commit(lambda: wake_worker(plant.organization_id, plant.id))


def wake_worker(organization_id: UUID, plant_id: UUID) -> None:
    try:
        app.send_task(ANALYZE_TASK, [str(organization_id), str(plant_id)], retry=False)
    except OperationalError as error:
        logger.warning("The broker took no message, so the sweep will find the work: %s", error)
