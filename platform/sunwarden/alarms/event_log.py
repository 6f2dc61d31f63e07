"""An organization's alarm events, in the order in which they were committed.

Database ids can commit out of order, and a reader that had passed one would miss it. So a writer
holds a lock until it commits, and numbers the events itself.
"""

import asyncio
import logging
import re
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple
from uuid import UUID

from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer
from django.db import transaction
from django.utils import timezone
from redis import RedisError

from sunwarden.alarms.models import Alarm, AlarmEvent, Change, EventLog, rank
from sunwarden.alarms.signals import alarms_changed, events_recorded
from sunwarden.db.locks import Lock, lock
from sunwarden.errors import InputError
from sunwarden.services.broker import TIMEOUTS, circuit_breaker
from sunwarden.tenants.scope import current_organization

MAX_NEWS_AGE = timedelta(days=1)
BEGINNINGS = (Change.OPENED, Change.REOPENED)

logger = logging.getLogger(__name__)


def lock_event_log(organization_id: UUID) -> None:
    """Lock the organization's alarms. Call it before reading alarms in order to change them."""
    lock(Lock.ALARMS, organization_id)


class Entry(NamedTuple):
    """An event to log. A quiet one is history, and is routed to nobody."""

    alarm: Alarm
    change: Change
    is_quiet: bool = False


def record(
    alarm: Alarm, change: Change, author: str = "", text: str = "", *, is_quiet: bool = False
) -> None:
    """Append one event to the log."""
    record_all([Entry(alarm, change, is_quiet)], author, text)


def record_all(entries: Sequence[Entry], author: str = "", text: str = "") -> None:
    """Append events to the log, each with its alarm's present severity and summary."""
    if not entries:
        return
    lock_event_log(current_organization())
    log, _ = EventLog.objects.get_or_create()
    # By alarm: the peak severity of its last event, and whether its last beginning was history.
    peaks, began_as_history = dict[UUID, str](), dict[UUID, bool]()
    going_on = {entry.alarm.id for entry in entries if entry.change not in BEGINNINGS}
    earlier = AlarmEvent.objects.filter(alarm__in=going_on).order_by("position")

    def remember(event: Any) -> None:
        peaks[event.alarm_id] = event.peak_severity
        if event.change in BEGINNINGS:
            began_as_history[event.alarm_id] = event.is_history

    for row in earlier.values_list("alarm_id", "change", "peak_severity", "is_history", named=True):
        remember(row)
    events = []
    for alarm, change, is_quiet in entries:
        log.length += 1
        peak = alarm.severity if change in BEGINNINGS else peaks.get(alarm.id, alarm.severity)
        was_history = began_as_history.get(alarm.id, True)
        event = AlarmEvent(
            alarm=alarm,
            position=log.length,
            change=change,
            author=author,
            text=text,
            severity=alarm.severity,
            peak_severity=max(alarm.severity, peak, key=rank),
            summary=alarm.summary,
            is_history=is_quiet or (not author and _is_history(alarm, change, was_history)),
            is_routed=is_quiet,
        )
        remember(event)
        events.append(event)
    log.save()
    AlarmEvent.objects.bulk_create(events)
    alarms_changed.send(AlarmEvent, events=events)


def announce_on_commit(organization_id: UUID) -> None:
    """Have the new events routed to people, and wake the subscribers once they are committed."""
    events_recorded.send(AlarmEvent)
    wake_on_commit(organization_id)


def wake_on_commit(organization_id: UUID) -> None:
    """Have the organization's subscribers look for new events, once those are committed."""
    transaction.on_commit(partial(_wake_subscribers, organization_id))


def group_of(organization_id: UUID) -> str:
    """Return the name of the Channels group of the organization's subscribers."""
    return f"alarms.{organization_id.hex}"


def latest_position() -> int:
    return EventLog.objects.values_list("length", flat=True).first() or 0


def cursor_of(position: int) -> str:
    return f"e{position}"


def position_of(cursor: str, argument: str) -> int:
    """Return a cursor's position in the log. An error names the `argument`."""
    if not re.fullmatch(r"e[0-9]{1,18}", cursor) or int(cursor[1:]) > latest_position():
        raise InputError(f"`{argument}` is no cursor of these alarm events.", field=argument)
    return int(cursor[1:])


def _is_history(alarm: Alarm, change: Change, began_as_history: bool) -> bool:
    """Tell whether an event is too old to notify anyone of.

    Later events follow the alarm's opening, so that no revision of old history pages anyone, and
    the end of an alarm that was news is never kept back.
    """
    old = timezone.now() - MAX_NEWS_AGE
    if change in BEGINNINGS:
        return alarm.each_period()[-1].detected_at < old
    ended_long_ago = alarm.ended_at is not None and alarm.ended_at < old
    if change == Change.CLEARED:
        return began_as_history and ended_long_ago
    return began_as_history or ended_long_ago


def _wake_subscribers(organization_id: UUID) -> None:
    async def publish() -> None:
        # The layer sends one message at a time, so the wait for earlier ones must count too.
        async with asyncio.timeout(TIMEOUTS["socket_timeout"]):
            await get_channel_layer().group_send(group_of(organization_id), {"type": "wake"})

    try:
        with circuit_breaker():
            async_to_sync(publish)()
    except (RedisError, OSError) as error:
        logger.warning("Subscribers were not woken, and will look by themselves: %s", error)
