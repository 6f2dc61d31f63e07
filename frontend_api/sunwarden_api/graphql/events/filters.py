"""The filter for device events."""

from datetime import datetime

import strawberry
from django.db.models import QuerySet

from sunwarden.events import models
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import TimeOrder
from sunwarden_kernels.glossary import EventCategory


@strawberry.input(description="Events must meet every condition that is given.")
class DeviceEventFilter:
    categories: list[EventCategory] | None = described("Of these.", None)
    start: datetime | None = described("At this time or later.", None)
    end: datetime | None = described("Before this time.", None)


def device_events_where(
    filter: DeviceEventFilter | None, order: TimeOrder
) -> QuerySet[models.DeviceEvent]:
    lookups = {"categories": "category__in", "start": "time__gte", "end": "time__lt"}
    return order.of(apply_filter(models.DeviceEvent.objects.all(), filter, lookups), "time")
