"""The filter for deliveries."""

import strawberry
from django.db.models import QuerySet

from sunwarden.notifications import models
from sunwarden.notifications.models import DeliveryStatus, Medium
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.filters import apply_filter


@strawberry.input(description="Deliveries must meet every condition that is given.")
class DeliveryFilter:
    statuses: list[DeliveryStatus] | None = described("In these.", None)
    media: list[Medium] | None = described("By these.", None)
    contacts: list[strawberry.ID] | None = described("To these.", None)
    webhooks: list[strawberry.ID] | None = described("To these.", None)


def deliveries_where(filter: DeliveryFilter | None) -> QuerySet[models.Delivery]:
    return apply_filter(
        models.Delivery.objects.defer("html"),
        filter,
        {
            "statuses": "status__in",
            "media": "medium__in",
            "contacts": ("contact__in", models.Contact),
            "webhooks": ("webhook__in", models.Webhook),
        },
    )
