"""Response clocks, and the fields that lead to them."""

from collections import defaultdict
from typing import Any
from uuid import UUID

import strawberry
from django.db.models import F, QuerySet
from django.utils import timezone

from sunwarden.assets import models as assets
from sunwarden.contracts.response import models
from sunwarden.contracts.response.records import response_of
from sunwarden.work.models import OrderAlarm, WorkOrder
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.lazy_types import Incident, Plant
from sunwarden_api.graphql.core.model_types import ModelType, column, foreign_key
from sunwarden_api.graphql.core.relay import After, Connection, First, Node, paginate
from sunwarden_api.graphql.response.figures import FaultResponse
from sunwarden_api.graphql.response.terms import ResponseTerms


@strawberry.type
class ResponseClock(Node):
    """The clock of one occurrence of an incident, at a plant whose contract has response times."""

    row: strawberry.Private[models.ResponseClock]
    name: str = column()
    """The equipment and the kind of its fault."""
    plant: Plant = foreign_key()
    """The plant that has the fault."""
    incident: Incident | None = foreign_key()
    """The incident. Null if its equipment has been deleted."""

    @field()
    def terms(self) -> ResponseTerms:
        """The response times by which this clock runs."""
        return ResponseTerms.of(self.row.spec)

    @field()
    def response(self) -> FaultResponse:
        """How the response stands now."""
        zone = self.zone
        return FaultResponse.of(response_of(self.row, timezone.now()), zone)


@strawberry.input
class ResponseClockFilter:
    """Conditions on response clocks. A clock must meet all that are given."""

    portfolios: list[strawberry.ID] | None = None
    """Only clocks of these portfolios."""
    plants: list[strawberry.ID] | None = None
    """Only clocks of these plants."""
    is_running: bool | None = None
    """True for clocks with a stage that goes on, paused or not. False for all others."""


@strawberry.type
class ResponseClockQueries:
    @field()
    def response_clocks(
        self, first: First = None, after: After = None, filter: ResponseClockFilter | None = None
    ) -> Connection[ResponseClock]:
        """The response clocks: the one that is due first comes first, and then the newest."""
        lookups: dict[str, Any] = {
            "plants": ("plant__in", assets.Plant),
            "portfolios": ("plant__portfolio__in", assets.Portfolio),
            "is_running": "is_running",
        }
        clocks = apply_filter(models.classed_clocks(), filter, lookups)
        ordered = clocks.order_by(F("due_at").asc(nulls_last=True), "-raised_at")
        return paginate(ordered, first, after)


@strawberry.type
class ResponseClockFields(ModelType):
    """The response clock of an alarm or an incident."""

    @field()
    def response_clock(self) -> ResponseClock | None:
        """The clock of the incident's latest occurrence, if a contract sets response times."""
        return self.one(_latest_clocks)


@strawberry.type
class OrderClockFields(ModelType):
    """The response clocks of a work order."""

    @field()
    def response_clocks(self) -> list[ResponseClock]:
        """The clock of each incident that the order is to mend, where there is one."""
        return self.many(_clocks_of_orders)


def _clocks_of_orders(orders: list[WorkOrder]) -> dict[UUID, list[models.ResponseClock]]:
    """Return the latest clock of each of an order's incidents, until the order was completed."""
    links = OrderAlarm.objects.filter(order__in=orders).values_list("alarm__incident", "order")
    by_id = {order.id: order for order in orders}
    of_incident = defaultdict[Any, list[WorkOrder]](list)
    for incident, order in links.distinct():
        of_incident[incident].append(by_id[order])
    latest: dict[UUID, dict[object, models.ResponseClock]] = {id: {} for id in by_id}
    for clock in _clocks_of(list(of_incident)):
        for each in of_incident[clock.incident_id]:
            if not each.completed_at or clock.raised_at <= each.completed_at:
                latest[each.id][clock.incident_id] = clock
    return {id: list(clocks.values()) for id, clocks in latest.items()}


def _latest_clocks(rows: list[Any]) -> dict[UUID, models.ResponseClock | None]:
    incidents = {row.pk: getattr(row, "incident_id", row.pk) for row in rows}
    latest = {clock.incident_id: clock for clock in _clocks_of(list(incidents.values()))}
    return {id: latest.get(incident) for id, incident in incidents.items()}


def _clocks_of(incidents: list[UUID]) -> QuerySet[models.ResponseClock]:
    return models.classed_clocks().filter(incident__in=incidents).order_by("raised_at")
