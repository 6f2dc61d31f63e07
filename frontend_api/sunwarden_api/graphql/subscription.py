"""Replays the alarms' event log from a cursor. Redis only says when to look."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Annotated, cast
from uuid import UUID

import strawberry
from channels.layers import get_channel_layer
from redis import RedisError

from sunwarden.alarms import event_log
from sunwarden_api.graphql.alarms.filters import AlarmEventFilter, alarm_events_where
from sunwarden_api.graphql.alarms.types import AlarmEvent
from sunwarden_api.graphql.core.context import Info, in_thread
from sunwarden_api.graphql.core.fields import argument

POLL_SECONDS, EVENTS_PER_POLL = 3, 200

After = Annotated[str | None, argument("The last cursor received. The default is now.")]


@strawberry.type
class Subscription:
    """All subscriptions.

    They need a WebSocket at /graphql, with the protocol `graphql-transport-ws`.
    """

    @strawberry.subscription
    async def alarm_events(
        self, info: Info, after: After = None, filter: AlarmEventFilter | None = None
    ) -> AsyncGenerator[AlarmEvent, None]:
        """Each event of an alarm, once and in order."""
        # A socket keeps its context current, so a narrowed grant holds from the next poll on.
        context = info.context

        def start() -> int:
            with context.actor.tenant(snapshot=True):
                return (
                    event_log.latest_position()
                    if after is None
                    else event_log.position_of(after, "after")
                )

        def poll(position: int) -> tuple[list[AlarmEvent], int]:
            with context.actor.tenant(snapshot=True):
                log = alarm_events_where(context.actor, filter)
                rows = list(log.filter(position__gt=position)[:EVENTS_PER_POLL])
                is_all = len(rows) < EVENTS_PER_POLL
                reached = event_log.latest_position() if is_all else rows[-1].position
                return [AlarmEvent(row=row) for row in rows], reached

        position = await in_thread(start)
        async with _wake_ups(context.actor.organization_id) as woken:
            while True:
                woken.clear()
                events, position = await in_thread(poll, position)
                for event in events or [cast(AlarmEvent, None)]:
                    yield event
                if len(events) < EVENTS_PER_POLL:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(woken.wait(), POLL_SECONDS)


@asynccontextmanager
async def _wake_ups(organization_id: UUID) -> AsyncIterator[asyncio.Event]:
    woken = asyncio.Event()
    listener = asyncio.create_task(_listen(event_log.group_of(organization_id), woken))
    try:
        yield woken
    finally:
        listener.cancel()


async def _listen(group: str, woken: asyncio.Event) -> None:
    layer = get_channel_layer()
    while True:
        with suppress(RedisError, OSError):
            channel = await layer.new_channel()
            try:
                await layer.group_add(group, channel)
                while True:
                    woken.set()
                    await layer.receive(channel)
            finally:
                with suppress(RedisError, OSError):
                    await layer.group_discard(group, channel)
        await asyncio.sleep(POLL_SECONDS)
