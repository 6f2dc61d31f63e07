"""The Celery application. Messages only hasten work that the database has already marked."""

import logging
import os

from celery import Celery
from kombu.exceptions import OperationalError

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sunwarden.settings")
# Celery would otherwise run Django's checks, and load the whole API, in every worker.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

app = Celery("sunwarden", include=["sunwarden.tasks", "sunwarden.notifications.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")

logger = logging.getLogger(__name__)


def send(task: str, *ids: object, after_seconds: float = 0) -> None:
    try:
        # By default a refused connection is tried again for seconds, while a request waits.
        with app.producer_pool.acquire(block=True) as producer:
            assert producer.connection
            producer.connection.ensure_connection(max_retries=0)
            app.send_task(
                task,
                [str(id) for id in ids],
                countdown=after_seconds or None,
                producer=producer,
                retry=False,
            )
    except OperationalError as error:
        logger.warning("The broker took no message, so the sweep will find the work: %s", error)
