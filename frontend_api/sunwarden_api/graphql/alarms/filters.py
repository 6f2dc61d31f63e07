"""Filters and orders for alarms and their events."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from enum import Enum
from typing import Any

import strawberry
from django.db.models import Case, F, OrderBy, Q, QuerySet, When
from django.utils import timezone

from sunwarden.alarms import event_log, models
from sunwarden.alarms.models import Alarm
from sunwarden.alarms.queries import all_alarms
from sunwarden.assets.models import Plant, Portfolio
from sunwarden.economics.exchange import ranking_weights
from sunwarden_api.graphql.alarms.types import AlarmEvent
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.pagination import Pages
from sunwarden_api.graphql.core.relay import Connection
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_kernels.glossary import AlarmKind, Severity


@strawberry.input(description="Alarms must meet every condition that is given.")
class AlarmFilter:
    plants: list[strawberry.ID] | None = described("Of these.", None)
    kinds: list[AlarmKind] | None = described("Of these kinds.", None)
    severities: list[Severity] | None = described("Of these severities.", None)
    is_open: bool | None = described("Still going on, or ended.", None)
    is_acknowledged: bool | None = described("Seen, or not yet.", None)
    is_snoozed: bool | None = described("Resting now, or not.", None)
    is_withdrawn: bool = described("True lists only those.", False)
    assignee: str | None = described("In any letter case.", None)
    active_since: datetime | None = described("Not ended before this time.", None)
    started_before: datetime | None = described("Begun before this time.", None)
    portfolios: list[strawberry.ID] | None = described("In these.", None)


@strawberry.enum(description="Which alarms come first. Among equals, the newest do.")
class AlarmOrder(Enum):
    NEWEST, OLDEST, MOST_SEVERE, MOST_LOST_KWH, MOST_LOST_MONEY = range(5)


_SORT_KEYS = {
    AlarmOrder.NEWEST: F("started_at").desc(),
    AlarmOrder.OLDEST: F("started_at").asc(),
    AlarmOrder.MOST_SEVERE: Case(
        *(When(severity=s, then=n) for n, s in enumerate(Severity))
    ).desc(),
    AlarmOrder.MOST_LOST_KWH: F("lost_kwh").desc(nulls_last=True),
}


def alarms_where(filter: AlarmFilter | None, order: AlarmOrder) -> QuerySet[Alarm]:
    filter = filter or AlarmFilter()
    alarms = apply_filter(
        all_alarms().select_related(None),
        filter,
        {
            "plants": ("plant__in", Plant),
            "portfolios": ("plant__portfolio__in", Portfolio),
            "kinds": "kind__in",
            "severities": "severity__in",
            "is_open": "ended_at__isnull",
            "is_withdrawn": "withdrawn",
            "assignee": "assignee__iexact",
            "started_before": "started_at__lt",
        },
    )
    if filter.is_acknowledged is not None:
        alarms = alarms.exclude(acknowledged_at__isnull=filter.is_acknowledged)
    if filter.is_snoozed is not None:
        snoozed = Q(snoozed_until__gt=timezone.now())
        alarms = alarms.filter(snoozed if filter.is_snoozed else ~snoozed)
    if filter.active_since is not None:
        check_moment(filter.active_since, "activeSince")
        alarms = alarms.exclude(ended_at__lt=filter.active_since)
    first_by = _costliest() if order is AlarmOrder.MOST_LOST_MONEY else _SORT_KEYS[order]
    return alarms.order_by(first_by, *alarms.query.order_by)


def _costliest() -> OrderBy:
    weights = [When(plant__currency=c, then=w) for c, w in ranking_weights().items() if w != 1]
    return (F("lost_money") * Case(*weights, default=1.0)).desc(nulls_last=True)


@strawberry.input(description="Events must meet every condition that is given.")
class AlarmEventFilter:
    portfolios: list[strawberry.ID] | None = described("In these.", None)
    plants: list[strawberry.ID] | None = described("Of these.", None)
    kinds: list[AlarmKind] | None = described("Of these kinds.", None)
    severities: list[Severity] | None = described(
        "Of these severities, as the event has them.", None
    )
    is_history: bool | None = described("False for news alone.", None)


def alarm_events_where(filter: AlarmEventFilter | None) -> QuerySet[models.AlarmEvent]:
    return apply_filter(
        models.AlarmEvent.objects.order_by("position"),
        filter,
        {
            "portfolios": ("alarm__plant__portfolio__in", Portfolio),
            "plants": ("alarm__plant__in", Plant),
            "kinds": "alarm__kind__in",
            "severities": "severity__in",
            "is_history": "is_history",
        },
    )


class _EventLogPages(Pages):
    """Its cursors are positions, which a subscription takes too."""

    def __init__(self, first: int | None, after: str | None, filter: AlarmEventFilter | None):
        super().__init__(first)
        self._start = 0 if after is None else event_log.position_of(after, "after")
        self._events = alarm_events_where(filter)

    def has_previous(self) -> bool:
        return self._start > 0

    def cursor_of(self, row: Any, owner: object) -> str:
        return event_log.cursor_of(row.position)

    def _next(self, count: int) -> Mapping[Any, Sequence[Any]]:
        return {None: list(self._events.filter(position__gt=self._start)[:count])}

    def _count(self) -> Mapping[Any, int]:
        return {None: self._events.count()}


def alarm_event_connection(
    first: int | None, after: str | None, filter: AlarmEventFilter | None
) -> Connection[AlarmEvent]:
    return Connection(pages=_EventLogPages(first, after, filter))
