"""The Celery application. Its messages only wake workers for work that the database holds."""

import logging
import os
import socket
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from celery import Celery, signals
from django.conf import settings
from kombu.exceptions import LimitExceeded, OperationalError
from redis import RedisError

from sunwarden.services.broker import circuit_breaker, client
from sunwarden.services.roles import ServiceRole, tune_gc

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sunwarden.settings")
# Celery would otherwise run Django's checks, and load the whole API, in every worker.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

app = Celery("sunwarden")
app.config_from_object("django.conf:settings", namespace="CELERY")

SENT_AT = "sunwarden_sent_at"
PULSE_SECONDS = 30
# Anything later is left to the sweep, since a worker keeps its timers in memory.
MAX_TIMER_SECONDS = 60

logger = logging.getLogger(__name__)


@signals.setup_logging.connect
def _leave_logging_to_django(**_: object) -> None:
    """Celery sets up its own unless something listens here."""


@signals.worker_init.connect
def _settle_in(**_: object) -> None:
    tune_gc()


@signals.beat_init.connect
def _start_hourly_jobs(**_: object) -> None:
    """Or a service that never runs for a whole hour might never get them."""
    send("sunwarden.hourly")


@signals.before_task_publish.connect
def _stamp(headers: dict[str, Any], **_: object) -> None:
    headers[SENT_AT] = time.time()


@signals.after_task_publish.connect
def _note_pulse(**_: object) -> None:
    """A scheduler answers no ping, so it leaves a sign of life."""
    if settings.PROCESS == ServiceRole.SCHEDULER:
        with suppress(RedisError):
            client().set(pulse_key(socket.gethostname()), 1, ex=PULSE_SECONDS)


def pulse_key(host: str) -> str:
    return f"sunwarden:scheduler:{host}"


def send(task: str, *ids: object, queue: str | None = None, after_seconds: float = 0) -> None:
    try:
        # By default a refused connection is tried again for seconds, while a request waits.
        with circuit_breaker(), app.producer_pool.acquire(block=True, timeout=1) as producer:
            assert producer.connection
            producer.connection.ensure_connection(max_retries=0)
            app.send_task(
                task,
                [str(id) for id in ids],
                countdown=after_seconds or None,
                queue=queue,
                producer=producer,
                retry=False,
            )
    except (LimitExceeded, OperationalError, RedisError) as error:
        logger.warning("The broker took no message, so the sweep will find the work: %s", error)


def send_at(time: datetime, task: str, *ids: object, queue: str | None = None) -> None:
    if (seconds := (time - datetime.now(UTC)).total_seconds()) <= MAX_TIMER_SECONDS:
        send(task, *ids, queue=queue, after_seconds=max(seconds, 0) + 0.02)
