"""Device events and event codes."""

from datetime import datetime

import strawberry

from sunwarden.events import models
from sunwarden_api.graphql.core.lazy_types import Equipment, Plant
from sunwarden_api.graphql.core.model_types import column, foreign_key, local_time
from sunwarden_api.graphql.core.relay import Node
from sunwarden_kernels.glossary import EventCategory


@strawberry.type(description="A line of an inverter's or a logger's own event log.")
class DeviceEvent(Node):
    row: strawberry.Private[models.DeviceEvent]
    equipment: Equipment = foreign_key(
        "What it is about: the plant's root, if the log names no known device."
    )
    time: datetime = local_time("In the plant's zone.")
    code: str | None = column("The maker's code.", blank_as_null=True)
    message: str | None = column("The maker's words.", blank_as_null=True)
    category: EventCategory = column("By the code table, else by the words that makers use.")


@strawberry.type(description="An entry of the code table.")
class EventCode(Node):
    row: strawberry.Private[models.EventCode]
    code: str = column("An event's whole code, or words in its message.")
    category: EventCategory = column("What such events are about.")
    plant: Plant | None = foreign_key("The one plant that it is for; null if it is for all.")
