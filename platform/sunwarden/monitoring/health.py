"""Whether the services that the product needs answer."""

from contextlib import suppress
from threading import Thread
from typing import Any

from django.conf import settings
from django.db import Error, connection
from kombu.exceptions import OperationalError
from redis import RedisError

from sunwarden.celery import app, pulse_key
from sunwarden.services import broker
from sunwarden.services.roles import WORKERS, ServiceRole

WORKER_SECONDS = 2


def readiness() -> dict[str, bool]:
    """Tell whether the database, Redis and the workers answer."""
    has_broker = broker.ping(settings.REDIS_URL) is None
    has_workers = has_broker and all(map(worker_answers, WORKERS))
    return {"database": _database(), "redis": has_broker, "worker": has_workers}


def worker_answers(role: ServiceRole, host: str = "*", seconds: float = WORKER_SECONDS) -> bool:
    workers: dict[str, Any] = {"pattern": f"{role}-*@{host}", "matcher": "glob"}
    replies: list[object] = []

    def ask() -> None:
        # Twice, since a pooled connection may be from before Redis was restarted.
        for _ in range(2):
            with suppress(OperationalError, RedisError):
                replies.extend(app.control.ping(timeout=seconds, limit=1, **workers) or ())
                return

    # Celery tries to send a ping for as long as Redis does not answer.
    (asking := Thread(target=ask, daemon=True)).start()
    asking.join(2 * seconds)
    return bool(replies)


def scheduler_beats(host: str) -> bool:
    try:
        return bool(broker.client().exists(pulse_key(host)))
    except RedisError:
        return False


def _database() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        return False
    return True
