from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import strawberry
from django.db.models import QuerySet

from sunwarden.events import models
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.relay import Connection, Node, paginate
from sunwarden_api.graphql.scalars import check_moment
from sunwarden_kernels.glossary import EventCategory

if TYPE_CHECKING:
    from sunwarden_api.graphql.equipment import Equipment
    from sunwarden_api.graphql.plants import Plant


@strawberry.type(description="A line of an inverter's or a logger's own event log.")
class DeviceEvent(Node):
    row: strawberry.Private[models.DeviceEvent]

    @field("What it is about: the plant's root, if the log names no known device.")
    def equipment(self) -> Annotated["Equipment", strawberry.lazy(".equipment")]:
        from sunwarden_api.graphql.equipment import Equipment

        return Equipment(row=self.row.equipment)

    @field("In the plant's zone.")
    def time(self) -> datetime:
        return self.row.time.astimezone(self.row.plant.zone)

    @field("The maker's code.")
    def code(self) -> str | None:
        return self.row.code or None

    @field("The maker's words.")
    def message(self) -> str | None:
        return self.row.message or None

    @field("By the code table, else by the words that makers use.")
    def category(self) -> EventCategory:
        return EventCategory(self.row.category)


@strawberry.type(description="An entry of the code table.")
class EventCode(Node):
    row: strawberry.Private[models.EventCode]

    @field("An event's whole code, or words in its message.")
    def code(self) -> str:
        return self.row.code

    @field("What such events are about.")
    def category(self) -> EventCategory:
        return EventCategory(self.row.category)

    @field("The one plant that it is for; null if it is for all.")
    def plant(self) -> Annotated["Plant", strawberry.lazy(".plants")] | None:
        from sunwarden_api.graphql.plants import Plant

        return Plant(row=self.row.plant) if self.row.plant else None


@strawberry.input(description="Events must meet every condition that is given.")
class DeviceEventFilter:
    categories: list[EventCategory] | None = strawberry.field(default=None, description="Of these.")
    start: datetime | None = strawberry.field(default=None, description="At this time or later.")
    end: datetime | None = strawberry.field(default=None, description="Before this time.")


def event_connection(
    events: QuerySet[models.DeviceEvent],
    first: int | None,
    after: str | None,
    wanted: DeviceEventFilter | None,
) -> Connection[DeviceEvent]:
    wanted = wanted or DeviceEventFilter()
    if wanted.categories is not None:
        events = events.filter(category__in=wanted.categories)
    if wanted.start:
        check_moment(wanted.start, "start")
        events = events.filter(time__gte=wanted.start)
    if wanted.end:
        check_moment(wanted.end, "end")
        events = events.filter(time__lt=wanted.end)
    ordered = events.select_related("plant", "equipment").order_by("-time", "id")
    return paginate(ordered, DeviceEvent, first, after)
