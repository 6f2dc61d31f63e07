"""The courier's Celery tasks. They have their own queue, so no slow server delays an analysis."""

import logging
from uuid import UUID

import httpx
from django.conf import settings
from django.db import close_old_connections
from django.utils import timezone

from sunwarden.celery import app, send, send_at
from sunwarden.notifications import dispatch, outbox, passwords
from sunwarden.notifications.concurrency_limits import concurrency_limit_for
from sunwarden.notifications.models import Medium
from sunwarden.tenants.models import Organization

PING_TASK = "sunwarden.courier.ping"

logger = logging.getLogger(__name__)


@app.task(name=dispatch.DELIVER_TASK)
def deliver(organization_id: str, delivery_id: str, medium: str) -> None:
    """Send a message. One that finds no slot stays due, and the next round offers it again."""
    organization = UUID(organization_id)
    with concurrency_limit_for(medium, organization).slot() as has_slot:
        if has_slot:
            outbox.deliver(organization, UUID(delivery_id))


@app.task(name=passwords.RESET_TASK)
def mail_password_link(request_id: str) -> None:
    with concurrency_limit_for(Medium.EMAIL).slot() as has_slot:
        due = passwords.mail_password_link(UUID(request_id)) if has_slot else None
    if due:
        send_at(due, passwords.RESET_TASK, request_id)


@app.task(name="sunwarden.courier.sweep")
def sweep() -> None:
    """Start the due password links, which belong to no organization and so cannot be jobs."""
    for request in passwords.due_resets(timezone.now()):
        send(passwords.RESET_TASK, request.id)


@app.task(name="sunwarden.heartbeat")
def heartbeat() -> None:
    """Start a ping that passes the scheduler, Redis, a worker, the database and the courier."""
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
