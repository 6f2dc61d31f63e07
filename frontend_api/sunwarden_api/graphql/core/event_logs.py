"""Pages of a numbered log of events. Their cursors are those that its subscription takes."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from django.db.models import QuerySet

from sunwarden_api.graphql.core.pagination import Pages


class EventLog(Protocol):
    def latest_position(self) -> int: ...
    def cursor_of(self, position: int) -> str: ...
    def position_of(self, cursor: str, argument: str) -> int: ...


class EventLogPages(Pages):
    def __init__(self, log: EventLog, events: QuerySet[Any], first: int | None, after: str | None):
        super().__init__(first)
        self._log, self._events = log, events
        self._start = 0 if after is None else log.position_of(after, "after")

    def has_previous(self) -> bool:
        return self._start > 0

    def cursor_of(self, row: Any, owner: object) -> str:
        return self._log.cursor_of(row.position)

    def _next(self, count: int) -> Mapping[Any, Sequence[Any]]:
        return {None: list(self._events.filter(position__gt=self._start)[:count])}

    def _count(self) -> Mapping[Any, int]:
        return {None: self._events.count()}
