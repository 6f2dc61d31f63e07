"""The courier's work. It has a queue of its own, so that no slow server holds up an analysis."""

import logging
from datetime import datetime
from uuid import UUID

import httpx
from django.conf import settings
from django.db import close_old_connections
from django.utils import timezone

from sunwarden.alarms.journal import NOTIFY_TASK, wake_courier
from sunwarden.celery import app, send
from sunwarden.notifications import dispatch, outbox, passwords
from sunwarden.notifications.lanes import lane_for
from sunwarden.notifications.models import DeliveryStatus, Medium
from sunwarden.tenants.directory import ask_each_organization
from sunwarden.tenants.models import Organization

DELIVER_TASK, PING_TASK = "sunwarden.courier.deliver", "sunwarden.courier.ping"
# Anything later is left to the sweep: Redis delivers a task with a far time twice.
FURTHEST_TIMER_SECONDS = 60

logger = logging.getLogger(__name__)


@app.task(name=NOTIFY_TASK)
def notify(organization_id: str) -> None:
    organization = UUID(organization_id)
    if due := dispatch.route(organization, timezone.now()):
        _again_at(due, organization_id)
    for delivery_id, medium in dispatch.write(organization, timezone.now()).items():
        send(DELIVER_TASK, organization_id, delivery_id, medium)


@app.task(name=DELIVER_TASK)
def deliver(organization_id: str, delivery_id: str, medium: str) -> None:
    """One that finds no place stays due, and the next round offers it again."""
    organization = UUID(organization_id)
    with lane_for(medium, organization).place() as has_place:
        delivery = outbox.deliver(organization, UUID(delivery_id)) if has_place else None
    if delivery:
        is_waiting = delivery.status == DeliveryStatus.QUEUED
        _again_at(delivery.due_at if is_waiting else timezone.now(), organization_id)


@app.task(name=passwords.RESET_TASK)
def mail_password_link(request_id: str) -> None:
    with lane_for(Medium.EMAIL).place() as has_place:
        due = passwords.mail_password_link(UUID(request_id)) if has_place else None
    if due:
        _again_at(due, request_id, passwords.RESET_TASK)


@app.task(name="sunwarden.courier.sweep")
def sweep() -> None:
    for organization, _ in ask_each_organization(dispatch.with_work(timezone.now())):
        wake_courier(organization)
    for request in passwords.due_resets(timezone.now()):
        send(passwords.RESET_TASK, request.id)


@app.task(name="sunwarden.heartbeat")
def heartbeat() -> None:
    """It passes through the scheduler, Redis, a worker, the database and the courier."""
    close_old_connections()
    Organization.objects.exists()
    send(PING_TASK)


@app.task(name=PING_TASK)
def ping() -> None:
    try:
        httpx.get(settings.HEARTBEAT_URL, timeout=10).raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The URL is a secret, and the error's text would have it.
        logger.warning("The heartbeat was not taken: %s", type(error).__name__)


def _again_at(time: datetime, id: str, task: str = NOTIFY_TASK) -> None:
    if (seconds := (time - timezone.now()).total_seconds()) <= FURTHEST_TIMER_SECONDS:
        send(task, id, after_seconds=max(seconds, 0))
