"""An organization's alarm events, in the order in which they were committed.

Database ids can commit out of order, and a reader that had passed one would miss it. So writers
take turns until they commit, and number the events themselves.
"""

import logging
import re
from datetime import timedelta
from functools import partial
from uuid import UUID

from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer
from django.db import transaction
from django.utils import timezone
from redis import RedisError

from sunwarden.alarms.models import Alarm, Change, Journal
from sunwarden.analysis.models import Run
from sunwarden.celery import send
from sunwarden.errors import InputError
from sunwarden.locks import lock

NOTIFY_TASK = "sunwarden.courier.notify"
NEWS = timedelta(days=1)

logger = logging.getLogger(__name__)


def take_turn(organization_id: UUID) -> None:
    """Call it before reading alarms in order to change them."""
    lock("alarms", organization_id)


def record(alarm: Alarm, change: Change, author: str = "", text: str = "") -> None:
    take_turn(alarm.organization_id)
    journal, _ = Journal.objects.get_or_create()
    journal.length += 1
    journal.save()
    alarm.events.create(
        position=journal.length,
        change=change,
        author=author,
        text=text,
        severity=alarm.severity,
        summary=alarm.summary,
        is_history=not author and _is_history(alarm, change),
    )


def announce_on_commit(organization_id: UUID) -> None:
    """This only hastens: subscribers and the courier also look by themselves."""
    transaction.on_commit(partial(_wake_subscribers, organization_id))
    transaction.on_commit(partial(wake_courier, organization_id))


def wake_courier(organization_id: UUID) -> None:
    send(NOTIFY_TASK, organization_id)


def group_of(organization_id: UUID) -> str:
    return f"alarms.{organization_id.hex}"


def latest_position() -> int:
    return Journal.objects.values_list("length", flat=True).first() or 0


def cursor_of(position: int) -> str:
    return f"e{position}"


def position_of(cursor: str, argument: str) -> int:
    if not re.fullmatch(r"e[0-9]{1,18}", cursor) or int(cursor[1:]) > latest_position():
        raise InputError(f"`{argument}` is no cursor of these alarm events.", field=argument)
    return int(cursor[1:])


def _is_history(alarm: Alarm, change: Change) -> bool:
    """An end or a revision is decided by the plant's latest readings."""
    if change in (Change.OPENED, Change.REOPENED):
        return timezone.now() - alarm.each_period()[-1].detected_at > NEWS
    if alarm.ended_at and alarm.events.filter(is_history=True, change=Change.OPENED).exists():
        return timezone.now() - alarm.ended_at > NEWS
    return not Run.objects.filter(
        plant=alarm.plant, heard_until__gte=timezone.now() - NEWS
    ).exists()


def _wake_subscribers(organization_id: UUID) -> None:
    try:
        async_to_sync(get_channel_layer().group_send)(group_of(organization_id), {"type": "wake"})
    except (RedisError, OSError) as error:
        logger.warning("Subscribers were not woken, and will look by themselves: %s", error)
