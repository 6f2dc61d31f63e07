"""Prometheus metrics. They come from Redis and the database, so every web server gives the same."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import timedelta

from django.db import Error
from django.db.models import Count, Min, Q
from django.utils import timezone
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError

from sunwarden.assets.models import StaleMark
from sunwarden.assets.staleness import is_in_backfill
from sunwarden.celery import SENT_AT
from sunwarden.notifications.models import Delivery, DeliveryStatus, Medium
from sunwarden.queues import WORK_QUEUES, Queue, Work
from sunwarden.services.broker import client
from sunwarden.tally import Outcome, last_sweep, seconds_of, slices_of
from sunwarden.tenants.directory import ask_each_organization
from sunwarden.turns import Line

FAILURES_SHOWN_FOR = timedelta(days=1)


def exposition() -> bytes:
    return generate_latest(_Everything())


class _Everything(Collector):
    def collect(self) -> Iterator[Metric]:
        """What one store tells is given even while the other is down."""
        up: dict[str, float] = {}
        stores: dict[str, list[Callable[[], Iterator[Metric]]]] = {
            "redis": [_queues, _work],
            "database": [_analysis, _deliveries],
        }
        for store, parts in stores.items():
            try:
                yield from [metric for part in parts for metric in part()]
                up[store] = 1
            except (RedisError, Error):
                up[store] = 0
        yield _gauge("store_up", "Whether it answers.", "store", up)


def _gauge(name: str, meaning: str, label: str, values: dict[str, float]) -> Metric:
    gauge = GaugeMetricFamily(f"sunwarden_{name}", meaning, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


def _queues() -> Iterator[Metric]:
    ages: dict[str, float] = {queue: Line(queue).longest_wait() for queue in WORK_QUEUES}
    lengths: dict[str, float] = {queue: Line(queue).length() for queue in WORK_QUEUES}
    oldest = client().lindex(Queue.NOTIFICATIONS, -1)
    sent_at = json.loads(oldest)["headers"].get(SENT_AT) if oldest else None
    ages[Queue.NOTIFICATIONS] = max(time.time() - sent_at, 0) if sent_at else 0
    lengths[Queue.NOTIFICATIONS] = client().llen(Queue.NOTIFICATIONS)
    yield _gauge("queue_age_seconds", "How long the first in line has waited.", "queue", ages)
    yield _gauge("queue_length", "Organizations, or messages, in line.", "queue", lengths)


def _work() -> Iterator[Metric]:
    slices = CounterMetricFamily("sunwarden_work", "Slices of work.", labels=["work", "outcome"])
    seconds = CounterMetricFamily("sunwarden_work_seconds", "Workers' time.", labels=["work"])
    for work in Work:
        seconds.add_metric([work], seconds_of(work))
        for outcome in Outcome:
            slices.add_metric([work, outcome], slices_of(work, outcome))
    yield from (slices, seconds)
    meaning = "When a sweep last passed the scheduler and a live worker."
    yield GaugeMetricFamily("sunwarden_last_sweep_timestamp_seconds", meaning, last_sweep())


def _analysis() -> Iterator[Metric]:
    marks = StaleMark.objects.values_list(is_in_backfill()).annotate(
        Min("created_at"), Count("plant", distinct=True)
    )
    lags: dict[str, float] = dict.fromkeys(WORK_QUEUES, 0)
    plants: dict[str, float] = dict.fromkeys(WORK_QUEUES, 0)
    for _, rows in ask_each_organization(marks):
        for is_history, oldest, count in rows:
            queue = Queue.BACKFILL if is_history else Queue.LIVE
            lags[queue] = max(lags[queue], (timezone.now() - oldest).total_seconds())
            plants[queue] += count
    yield _gauge("analysis_lag_seconds", "The age of the oldest unanalysed change.", "queue", lags)
    yield _gauge("plants_waiting", "Plants with unanalysed changes.", "queue", plants)


def _deliveries() -> Iterator[Metric]:
    failed = Q(status=DeliveryStatus.FAILED, due_at__gt=timezone.now() - FAILURES_SHOWN_FOR)
    troubled = Delivery.objects.filter(failed | Q(status=DeliveryStatus.QUEUED, error__gt=""))
    counts = Counter[tuple[str, str]]()
    for _, rows in ask_each_organization(
        troubled.values_list("status", "medium").annotate(Count("id"))
    ):
        counts.update({(status, medium): count for status, medium, count in rows})
    for name, status, meaning in (
        ("failed", DeliveryStatus.FAILED, "Messages given up in the last day."),
        ("retrying", DeliveryStatus.QUEUED, "Messages that have failed, and will be tried again."),
    ):
        by_medium: dict[str, float] = {medium: counts[status, medium] for medium in Medium}
        yield _gauge(f"deliveries_{name}", meaning, "medium", by_medium)
