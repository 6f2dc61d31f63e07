"""Whose turn it is. Organizations stand in line, each once, however much work it has.

A Celery message only says that someone is in line. All of this is in Redis and may be lost: the
database knows what is due, and the sweep puts its owners back in line.
"""

import logging
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple
from uuid import UUID

from django.db import transaction
from redis import RedisError

from sunwarden.celery import send
from sunwarden.queues import Queue, Work
from sunwarden.services.broker import client

TURN_TASK = "sunwarden.turn"
LONGEST_BACK_OFF_SECONDS, HOPELESS_FAILURES = 300, 8
FORGOTTEN_AFTER_SECONDS = 24 * 3600

logger = logging.getLogger(__name__)


class Chore(NamedTuple):
    """The `subject` is a plant, a report's schedule or the organization itself."""

    work: Work
    subject: UUID

    def __str__(self) -> str:
        return f"{self.work}:{self.subject}"


def wake(work: Work, organization_id: UUID, subject: UUID | None = None) -> None:
    """Once the transaction, if there is one, has committed what is to be done."""
    chore = Chore(work, subject or organization_id)
    transaction.on_commit(partial(_wake, organization_id, chore))


def _wake(organization_id: UUID, chore: Chore) -> None:
    try:
        Rota(organization_id).hasten(chore)
        Line(chore.work.queue).join(organization_id)
    except RedisError as error:
        logger.warning("Redis took no message, so the sweep will find the work: %s", error)


class Line:
    def __init__(self, queue: Queue) -> None:
        self._queue, self._key = queue, f"sunwarden:line:{queue}"

    def join(self, organization_id: UUID) -> None:
        if client().zadd(self._key, {str(organization_id): _now()}, nx=True):
            send(TURN_TASK, self._queue, queue=self._queue)

    def next(self) -> UUID | None:
        first: Any = client().zpopmin(self._key)
        return UUID(first[0][0].decode()) if first else None

    def replace_lost_messages(self) -> None:
        for _ in range(self.length() - client().llen(self._queue)):
            send(TURN_TASK, self._queue, queue=self._queue)

    def length(self) -> int:
        return client().zcard(self._key)

    def longest_wait(self) -> float:
        first: Any = client().zrange(self._key, 0, 0, withscores=True)
        return _now() - first[0][1] if first else 0


class Rota:
    """From when each of an organization's chores may run again."""

    def __init__(self, organization_id: UUID) -> None:
        self._times, self._failures, self._begun = (
            f"sunwarden:rota:{organization_id}:{part}" for part in ("times", "failures", "begun")
        )

    def ready(self, chores: Sequence[Chore]) -> list[Chore]:
        """The one that has gone longest without a turn comes first."""
        if not chores:
            return []
        times, now = client().zmscore(self._times, list(map(str, chores))), _now()
        in_order = sorted(zip([time or 0 for time in times], chores, strict=True))
        return [chore for time, chore in in_order if time <= now]

    def begin(self, chore: Chore, pause: float) -> bool:
        """Under the chore's lock. False if its last try never ended, as after a crash."""
        steps = client().pipeline()
        steps.sadd(self._begun, str(chore))
        steps.zadd(self._times, {str(chore): _now() + pause})
        for key in (self._times, self._failures, self._begun):
            steps.expire(key, FORGOTTEN_AFTER_SECONDS)
        return bool(steps.execute()[0])

    def succeed(self, chore: Chore) -> None:
        client().srem(self._begun, str(chore))
        client().hdel(self._failures, str(chore))

    def fail(self, chore: Chore) -> float:
        """Return for how many seconds it is put off."""
        earlier = client().hincrby(self._failures, str(chore)) - 1
        self.put_off(chore, seconds := min(2 ** min(earlier, 16) - 1, LONGEST_BACK_OFF_SECONDS))
        return float(seconds)

    def failures(self, chore: Chore) -> int:
        """Since it last went well."""
        return int(client().hget(self._failures, str(chore)) or 0)

    def put_off(self, chore: Chore, seconds: float) -> None:
        client().srem(self._begun, str(chore))
        client().zadd(self._times, {str(chore): _now() + seconds})

    def hasten(self, chore: Chore) -> None:
        """A change may have mended it, unless many have not."""
        if self.failures(chore) < HOPELESS_FAILURES:
            client().zadd(self._times, {str(chore): _now()}, lt=True, xx=True)


def _now() -> float:
    """By the one clock that all machines share."""
    seconds, microseconds = client().time()
    return seconds + microseconds / 1e6
