"""The filter for deliveries."""

import strawberry
from django.db.models import QuerySet

from sunwarden.notifications import models
from sunwarden.notifications.models import DeliveryStatus, Medium
from sunwarden_api.graphql.core.filters import apply_filter


@strawberry.input
class DeliveryFilter:
    """Conditions on deliveries. A delivery must meet all that are given."""

    statuses: list[DeliveryStatus] | None = None
    """Only deliveries with one of these statuses."""
    media: list[Medium] | None = None
    """Only deliveries by these media."""
    contacts: list[strawberry.ID] | None = None
    """Only deliveries to these contacts."""
    webhooks: list[strawberry.ID] | None = None
    """Only deliveries to these webhooks."""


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
