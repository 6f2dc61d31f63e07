"""Device events and event codes."""

from datetime import datetime

import strawberry

from sunwarden.events import models
from sunwarden_api.graphql.core.lazy_types import Equipment, Plant
from sunwarden_api.graphql.core.model_types import column, foreign_key, local_time
from sunwarden_api.graphql.core.relay import Node
from sunwarden_kernels.glossary import EventCategory


@strawberry.type
class DeviceEvent(Node):
    """An entry in an inverter's or a logger's own event log."""

    row: strawberry.Private[models.DeviceEvent]
    equipment: Equipment = foreign_key()
    """The equipment concerned. This is the plant's root if the log names no known device."""
    time: datetime = local_time()
    """When the event happened, in the plant's time zone."""
    code: str | None = column(blank_as_null=True)
    """The maker's code for the event."""
    message: str | None = column(blank_as_null=True)
    """The maker's text for the event."""
    category: EventCategory = column()
    """The event's category: from the table of event codes, or else from the words in the message.
    """


@strawberry.type
class EventCode(Node):
    """An entry in the table that assigns categories to device events."""

    row: strawberry.Private[models.EventCode]
    code: str = column()
    """The text to match: an event's whole code, or words in its message."""
    category: EventCategory = column()
    """The category that matching events get."""
    plant: Plant | None = foreign_key()
    """The plant that the entry applies to. Null if it applies to all plants."""
