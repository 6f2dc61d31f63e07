"""Device events and event codes."""

from datetime import datetime

import strawberry

from sunwarden.events import models
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.lazy_types import Equipment, Plant
from sunwarden_api.graphql.core.relay import Node
from sunwarden_kernels.glossary import EventCategory


@strawberry.type(description="A line of an inverter's or a logger's own event log.")
class DeviceEvent(Node):
    row: strawberry.Private[models.DeviceEvent]

    @field("What it is about: the plant's root, if the log names no known device.")
    def equipment(self) -> Equipment:
        return self.related("equipment")

    @field("In the plant's zone.")
    def time(self) -> datetime:
        return self.row.time.astimezone(self.zone)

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
    def plant(self) -> Plant | None:
        return self.related("plant")
