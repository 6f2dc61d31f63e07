"""Whether the services that the product needs answer."""

from typing import Any

from django.conf import settings
from django.db import Error, connection
from kombu.exceptions import OperationalError
from redis import RedisError

from sunwarden.celery import app
from sunwarden.services import broker

WORKER_SECONDS = 2


def readiness() -> dict[str, bool]:
    has_broker = broker.ping(settings.REDIS_URL) is None
    return {"database": _database(), "redis": has_broker, "worker": has_broker and _worker()}


def _database() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        return False
    return True


def _worker() -> bool:
    try:
        # The courier would answer too, and analyses nothing.
        workers: dict[str, Any] = {"pattern": "worker-*", "matcher": "glob"}
        return bool(app.control.ping(timeout=WORKER_SECONDS, limit=1, **workers))
    except (OperationalError, RedisError):
        return False
