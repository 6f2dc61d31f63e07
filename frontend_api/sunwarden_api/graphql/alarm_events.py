"""The log of all alarms' changes."""

import strawberry
from django.db.models import Q, QuerySet

from sunwarden.alarms import journal, models
from sunwarden.assets.models import Plant, Portfolio
from sunwarden_api.graphql.alarms import AlarmEvent
from sunwarden_api.graphql.relay import Connection, Edge, connection_of, key_of, page_size
from sunwarden_kernels.glossary import AlarmKind, Severity


@strawberry.input(description="Events must meet every condition that is given.")
class AlarmEventFilter:
    portfolios: list[strawberry.ID] | None = strawberry.field(default=None, description="In these.")
    plants: list[strawberry.ID] | None = strawberry.field(default=None, description="Of these.")
    kinds: list[AlarmKind] | None = strawberry.field(default=None, description="Of these kinds.")
    severities: list[Severity] | None = strawberry.field(
        default=None, description="Of these severities, as the event has them."
    )
    is_history: bool | None = strawberry.field(default=None, description="False for news alone.")


def events_after(position: int, wanted: AlarmEventFilter | None) -> QuerySet[models.AlarmEvent]:
    wanted, chosen = wanted or AlarmEventFilter(), Q(position__gt=position)
    if wanted.portfolios is not None:
        keys = [key_of(id, Portfolio, "portfolios") for id in wanted.portfolios]
        chosen &= Q(alarm__plant__portfolio__in=keys)
    if wanted.plants is not None:
        chosen &= Q(alarm__plant__in=[key_of(id, Plant, "plants") for id in wanted.plants])
    if wanted.kinds is not None:
        chosen &= Q(alarm__kind__in=wanted.kinds)
    if wanted.severities is not None:
        chosen &= Q(severity__in=wanted.severities)
    if wanted.is_history is not None:
        chosen &= Q(is_history=wanted.is_history)
    return models.AlarmEvent.objects.filter(chosen).order_by("position")


def alarm_event_connection(
    first: int | None, after: str | None, wanted: AlarmEventFilter | None
) -> Connection[AlarmEvent]:
    events = events_after(0, wanted)
    start = 0 if after is None else journal.position_of(after, "after")
    page = events.filter(position__gt=start).select_related("alarm__plant")[: page_size(first)]
    edges = [Edge(node=AlarmEvent(row=row), cursor=journal.cursor_of(row.position)) for row in page]
    return connection_of(edges, events.filter(position__lte=start).count(), events.count())
