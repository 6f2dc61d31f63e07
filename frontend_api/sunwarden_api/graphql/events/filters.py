from datetime import datetime

import strawberry
from django.db.models import QuerySet

from sunwarden.events import models
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.filters import narrowed
from sunwarden_api.graphql.core.relay import TimeOrder
from sunwarden_kernels.glossary import EventCategory


@strawberry.input(description="Events must meet every condition that is given.")
class DeviceEventFilter:
    categories: list[EventCategory] | None = described("Of these.", None)
    start: datetime | None = described("At this time or later.", None)
    end: datetime | None = described("Before this time.", None)


def events_where(
    wanted: DeviceEventFilter | None, order: TimeOrder
) -> QuerySet[models.DeviceEvent]:
    lookups = {"categories": "category__in", "start": "time__gte", "end": "time__lt"}
    return order.of(narrowed(models.DeviceEvent.objects.all(), wanted, lookups), "time")
