"""The filter for device events."""

from datetime import datetime

import strawberry
from django.db.models import QuerySet

from sunwarden.events import models
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import TimeOrder
from sunwarden_kernels.glossary import EventCategory


@strawberry.input
class DeviceEventFilter:
    """Conditions on device events. An event must meet all that are given."""

    categories: list[EventCategory] | None = None
    """Only events of these categories."""
    start: datetime | None = None
    """Only events at this time or later."""
    end: datetime | None = None
    """Only events before this time."""


def device_events_where(
    filter: DeviceEventFilter | None, order: TimeOrder
) -> QuerySet[models.DeviceEvent]:
    lookups = {"categories": "category__in", "start": "time__gte", "end": "time__lt"}
    return order.of(apply_filter(models.DeviceEvent.objects.all(), filter, lookups), "time")
