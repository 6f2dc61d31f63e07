"""Shares out the courier's threads, so that a server that hangs cannot take them all."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from uuid import UUID

from sunwarden.notifications.models import Medium

SENDS_AT_ONCE, STUCK_SECONDS = 4, 2


class ConcurrencyLimit:
    """Allows `SENDS_AT_ONCE` sends to one server at a time."""

    def __init__(self) -> None:
        self._slots = threading.Semaphore(SENDS_AT_ONCE)
        self._acquired_at = 0.0

    @contextmanager
    def slot(self) -> Iterator[bool]:
        """Yield whether a slot was free. It waits only while other sends make progress."""
        wait_seconds = self._acquired_at + STUCK_SECONDS - time.monotonic()
        if not self._slots.acquire(timeout=max(wait_seconds, 0)):
            yield False
            return
        self._acquired_at = time.monotonic()
        try:
            yield True
        finally:
            self._slots.release()


def concurrency_limit_for(medium: str, organization_id: UUID | None = None) -> ConcurrencyLimit:
    """Return the limit that a send counts against.

    All share one mail server and one SMS provider, but webhooks are each organization's own.
    """
    return _limit_for(organization_id if medium == Medium.WEBHOOK else medium)


@cache
def _limit_for(key: UUID | str | None) -> ConcurrencyLimit:
    return ConcurrencyLimit()
