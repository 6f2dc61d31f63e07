"""Prometheus metrics. They come from Redis and the database, so every web server gives the same."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import timedelta

from django.db import Error
from django.db.models import Count, Min, Q
from django.utils import timezone
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError

from sunwarden.analysis.jobs import ANALYSES
from sunwarden.celery import SENT_AT
from sunwarden.jobs.claims import due_jobs
from sunwarden.jobs.models import Job
from sunwarden.jobs.registry import KINDS
from sunwarden.jobs.stats import JobOutcome, job_count, job_seconds, last_sweep
from sunwarden.notifications.models import Delivery, DeliveryStatus, Medium
from sunwarden.services.broker import client
from sunwarden.services.roles import Queue
from sunwarden.tenants.directory import query_each_organization

FAILURES_SHOWN_FOR = timedelta(days=1)


def exposition() -> bytes:
    """Return all metrics in Prometheus's text format."""
    return generate_latest(_ServiceCollector())


class _ServiceCollector(Collector):
    def collect(self) -> Iterator[Metric]:
        """Yield the metrics. Those of one store are given even while the other is down."""
        up: dict[str, float] = {}
        stores: dict[str, list[Callable[[], Iterator[Metric]]]] = {
            "redis": [_job_counters],
            "database": [_queues, _analysis, _deliveries],
        }
        for store, parts in stores.items():
            try:
                yield from [metric for part in parts for metric in part()]
                up[store] = 1
            except (RedisError, Error):
                up[store] = 0
        yield _gauge("store_up", "Whether it answers.", "store", up)


def _gauge(name: str, description: str, label: str, values: dict[str, float]) -> Metric:
    gauge = GaugeMetricFamily(f"sunwarden_{name}", description, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


def _queues() -> Iterator[Metric]:
    ages: dict[str, float] = dict.fromkeys(Queue, 0)
    lengths: dict[str, float] = dict.fromkeys(Queue, 0)
    waiting = due_jobs().filter(started_at=None).values_list("queue")
    for queue, oldest, count in waiting.annotate(
        Min("due_at"), Count("organization", distinct=True)
    ):
        ages[queue], lengths[queue] = (timezone.now() - oldest).total_seconds(), count
    # The courier's sends wait in Redis.
    with suppress(RedisError):
        if first := client().lindex(Queue.NOTIFICATIONS, -1):
            age = time.time() - json.loads(first)["headers"].get(SENT_AT, time.time())
            ages[Queue.NOTIFICATIONS] = max(ages[Queue.NOTIFICATIONS], age)
        lengths[Queue.NOTIFICATIONS] = client().llen(Queue.NOTIFICATIONS)
    yield _gauge("queue_age_seconds", "How long the oldest work has waited.", "queue", ages)
    yield _gauge("queue_length", "Organizations, or messages, that are waiting.", "queue", lengths)


def _job_counters() -> Iterator[Metric]:
    slices = CounterMetricFamily("sunwarden_work", "Slices of work.", labels=["work", "outcome"])
    seconds = CounterMetricFamily("sunwarden_work_seconds", "Workers' time.", labels=["work"])
    for kind in KINDS:
        seconds.add_metric([kind], job_seconds(kind))
        for outcome in JobOutcome:
            slices.add_metric([kind, outcome], job_count(kind, outcome))
    yield from (slices, seconds)
    description = "When a sweep last passed the scheduler and a live worker."
    yield GaugeMetricFamily("sunwarden_last_sweep_timestamp_seconds", description, last_sweep())


def _analysis() -> Iterator[Metric]:
    lags: dict[str, float] = {}
    plants: dict[str, float] = {}
    for kind in ANALYSES:
        jobs = Job._base_manager.filter(kind=kind.name)
        oldest, count = jobs.aggregate(Min("created_at"), Count("subject", distinct=True)).values()
        lags[kind.queue] = (timezone.now() - oldest).total_seconds() if oldest else 0
        plants[kind.queue] = count
    yield _gauge("analysis_lag_seconds", "The age of the oldest unanalysed change.", "queue", lags)
    yield _gauge("plants_waiting", "Plants with unanalysed changes.", "queue", plants)


def _deliveries() -> Iterator[Metric]:
    failed = Q(status=DeliveryStatus.FAILED, due_at__gt=timezone.now() - FAILURES_SHOWN_FOR)
    undelivered = Delivery.objects.filter(failed | Q(status=DeliveryStatus.QUEUED, error__gt=""))
    counts = Counter[tuple[str, str]]()
    for _, rows in query_each_organization(
        undelivered.values_list("status", "medium").annotate(Count("id"))
    ):
        counts.update({(status, medium): count for status, medium, count in rows})
    for name, status, description in (
        ("failed", DeliveryStatus.FAILED, "Messages given up in the last day."),
        ("retrying", DeliveryStatus.QUEUED, "Messages that have failed, and will be tried again."),
    ):
        by_medium: dict[str, float] = {medium: counts[status, medium] for medium in Medium}
        yield _gauge(f"deliveries_{name}", description, "medium", by_medium)
