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
    def __init__(self) -> None:
        self._places = threading.Semaphore(SENDS_AT_ONCE)
        self._moved_at = 0.0

    @contextmanager
    def place(self) -> Iterator[bool]:
        """A place is waited for only while the lane moves. False if there is none."""
        patience = self._moved_at + STUCK_SECONDS - time.monotonic()
        if not self._places.acquire(timeout=max(patience, 0)):
            yield False
            return
        self._moved_at = time.monotonic()
        try:
            yield True
        finally:
            self._places.release()


def concurrency_limit_for(medium: str, organization_id: UUID | None = None) -> ConcurrencyLimit:
    """All share one mail server and one SMS provider, but webhooks are each organization's own."""
    return _lane(organization_id if medium == Medium.WEBHOOK else medium)


@cache
def _lane(key: UUID | str | None) -> ConcurrencyLimit:
    return ConcurrencyLimit()
