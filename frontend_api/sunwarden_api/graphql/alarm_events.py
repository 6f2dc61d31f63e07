"""The log of all alarms' changes."""

from collections.abc import Mapping, Sequence
from typing import Any

import strawberry
from django.db.models import QuerySet

from sunwarden.alarms import journal, models
from sunwarden.assets.models import Plant, Portfolio
from sunwarden_api.graphql.alarms import AlarmEvent
from sunwarden_api.graphql.fields import described
from sunwarden_api.graphql.filters import narrowed
from sunwarden_api.graphql.pages import Pages
from sunwarden_api.graphql.relay import Connection
from sunwarden_kernels.glossary import AlarmKind, Severity


@strawberry.input(description="Events must meet every condition that is given.")
class AlarmEventFilter:
    portfolios: list[strawberry.ID] | None = described("In these.", None)
    plants: list[strawberry.ID] | None = described("Of these.", None)
    kinds: list[AlarmKind] | None = described("Of these kinds.", None)
    severities: list[Severity] | None = described(
        "Of these severities, as the event has them.", None
    )
    is_history: bool | None = described("False for news alone.", None)


def events_where(wanted: AlarmEventFilter | None) -> QuerySet[models.AlarmEvent]:
    return narrowed(
        models.AlarmEvent.objects.order_by("position"),
        wanted,
        {
            "portfolios": ("alarm__plant__portfolio__in", Portfolio),
            "plants": ("alarm__plant__in", Plant),
            "kinds": "alarm__kind__in",
            "severities": "severity__in",
            "is_history": "is_history",
        },
    )


class _Log(Pages):
    """Its cursors are positions, which a subscription takes too."""

    def __init__(self, first: int | None, after: str | None, wanted: AlarmEventFilter | None):
        super().__init__(first)
        self._start = 0 if after is None else journal.position_of(after, "after")
        self._events = events_where(wanted)

    def has_previous(self) -> bool:
        return self._start > 0

    def cursor_of(self, row: Any, owner: object) -> str:
        return journal.cursor_of(row.position)

    def _next(self, count: int) -> Mapping[Any, Sequence[Any]]:
        return {None: list(self._events.filter(position__gt=self._start)[:count])}

    def _count(self) -> Mapping[Any, int]:
        return {None: self._events.count()}


def alarm_event_connection(
    first: int | None, after: str | None, wanted: AlarmEventFilter | None
) -> Connection[AlarmEvent]:
    return Connection(pages=_Log(first, after, wanted))
