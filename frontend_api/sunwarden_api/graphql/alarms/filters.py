"""Filters and orders for alarms and their events."""

from datetime import datetime
from enum import Enum

import strawberry
from django.db.models import Case, F, OrderBy, Q, QuerySet, When
from django.utils import timezone

from sunwarden.alarms import event_log, models
from sunwarden.alarms.models import Alarm
from sunwarden.alarms.queries import all_alarms, hidden_changes
from sunwarden.assets.models import Plant, Portfolio
from sunwarden.economics.exchange import ranking_weights
from sunwarden.tenants.access import Actor
from sunwarden_api.graphql.alarms.types import AlarmEvent
from sunwarden_api.graphql.core.event_logs import EventLogPages
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import Connection
from sunwarden_api.graphql.core.scalars import check_moment
from sunwarden_kernels.glossary import AlarmKind, Severity


@strawberry.input
class AlarmFilter:
    """Conditions on alarms. An alarm must meet all that are given."""

    plants: list[strawberry.ID] | None = None
    """Only alarms of these plants."""
    kinds: list[AlarmKind] | None = None
    """Only alarms of these kinds."""
    severities: list[Severity] | None = None
    """Only alarms of these severities."""
    is_open: bool | None = None
    """True for ongoing alarms only, false for ended ones only."""
    is_acknowledged: bool | None = None
    """True for acknowledged alarms only, false for unacknowledged ones only."""
    is_snoozed: bool | None = None
    """True for alarms that are snoozed now, false for all others."""
    is_withdrawn: bool = False
    """True lists only withdrawn alarms. Otherwise they are left out."""
    assignee: str | None = None
    """Only alarms with this assignee, in any letter case."""
    active_since: datetime | None = None
    """Only alarms that had not ended before this time."""
    started_before: datetime | None = None
    """Only alarms that began before this time."""
    portfolios: list[strawberry.ID] | None = None
    """Only alarms of these portfolios."""


@strawberry.enum
class AlarmOrder(Enum):
    """The order of alarms or incidents. Among equals, the newest comes first.

    Incidents of one severity go by energy: first the open ones by what they are losing, then the
    ended ones by what they cost.
    """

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
    return alarms.order_by(sort_key(order), *alarms.query.order_by)


def sort_key(order: AlarmOrder) -> OrderBy:
    """Return what alarms or incidents are first sorted by."""
    if order is not AlarmOrder.MOST_LOST_MONEY:
        return _SORT_KEYS[order]
    weights = [When(plant__currency=c, then=w) for c, w in ranking_weights().items() if w != 1]
    return (F("lost_money") * Case(*weights, default=1.0)).desc(nulls_last=True)


@strawberry.input
class AlarmEventFilter:
    """Conditions on alarm events. An event must meet all that are given."""

    portfolios: list[strawberry.ID] | None = None
    """Only events of alarms in these portfolios."""
    plants: list[strawberry.ID] | None = None
    """Only events of alarms of these plants."""
    kinds: list[AlarmKind] | None = None
    """Only events of alarms of these kinds."""
    severities: list[Severity] | None = None
    """Only events at which the alarm had one of these severities.

    After a fall, the highest severity of that occurrence counts too, so that its end is not missed.
    """
    is_history: bool | None = None
    """True for events about old readings only, false for current events only."""


def alarm_events_where(
    actor: Actor, filter: AlarmEventFilter | None
) -> QuerySet[models.AlarmEvent]:
    events = models.AlarmEvent.objects.order_by("position")
    if hidden := hidden_changes(actor):
        events = events.exclude(change__in=hidden)
    if filter and (chosen := filter.severities) is not None:
        events = events.filter(Q(severity__in=chosen) | Q(peak_severity__in=chosen))
    return apply_filter(
        events,
        filter,
        {
            "portfolios": ("alarm__plant__portfolio__in", Portfolio),
            "plants": ("alarm__plant__in", Plant),
            "kinds": "alarm__kind__in",
            "is_history": "is_history",
        },
    )


def alarm_event_connection(
    actor: Actor, first: int | None, after: str | None, filter: AlarmEventFilter | None
) -> Connection[AlarmEvent]:
    return Connection(
        pages=EventLogPages(event_log, alarm_events_where(actor, filter), first, after)
    )
