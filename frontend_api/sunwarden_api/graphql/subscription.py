"""Replays the event logs of alarms and work orders from a cursor. Redis only says when to look."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from functools import partial
from typing import Annotated, Any
from uuid import UUID

import strawberry
from channels.layers import get_channel_layer
from django.db.models import QuerySet
from redis import RedisError

from sunwarden.alarms import event_log
from sunwarden.tenants.access import Actor
from sunwarden.work import history
from sunwarden_api.graphql.alarms.filters import AlarmEventFilter, alarm_events_where
from sunwarden_api.graphql.alarms.types import AlarmEvent
from sunwarden_api.graphql.core.context import Context, Info, in_thread
from sunwarden_api.graphql.core.event_logs import EventLog
from sunwarden_api.graphql.core.fields import argument
from sunwarden_api.graphql.core.model_types import wrap
from sunwarden_api.graphql.work.filters import WorkOrderEventFilter, work_events_where
from sunwarden_api.graphql.work.types import WorkOrderEvent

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
        rows = partial(alarm_events_where, filter=filter)
        async with aclosing(_follow(info.context, event_log, rows, after)) as events:
            async for event in events:
                yield event

    @strawberry.subscription
    async def work_order_events(
        self, info: Info, after: After = None, filter: WorkOrderEventFilter | None = None
    ) -> AsyncGenerator[WorkOrderEvent, None]:
        """Each event of a work order, once and in order."""
        rows = partial(work_events_where, filter=filter)
        async with aclosing(_follow(info.context, history, rows, after)) as events:
            async for event in events:
                yield event


async def _follow(
    context: Context, log: EventLog, rows: Callable[[Actor], QuerySet[Any]], after: str | None
) -> AsyncGenerator[Any, None]:
    """Yield a log's events after a cursor, and None for each poll that finds none.

    A socket keeps its context current, so a narrowed grant holds from the next poll on.
    """

    def start() -> int:
        with context.actor.tenant(snapshot=True):
            return log.latest_position() if after is None else log.position_of(after, "after")

    def poll(position: int) -> tuple[list[Any], int]:
        with context.actor.tenant(snapshot=True):
            new = list(rows(context.actor).filter(position__gt=position)[:EVENTS_PER_POLL])
            reached = log.latest_position() if len(new) < EVENTS_PER_POLL else new[-1].position
            return list(map(wrap, new)), reached

    position = await in_thread(start)
    async with _wake_ups(context.actor.organization_id) as woken:
        while True:
            woken.clear()
            events, position = await in_thread(poll, position)
            for event in events or [None]:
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
