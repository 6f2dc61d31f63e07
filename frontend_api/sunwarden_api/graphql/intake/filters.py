"""The filter for imports."""

import strawberry
from django.db.models import QuerySet

from sunwarden.intake import models
from sunwarden.intake.models import ImportStatus
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import TimeOrder


@strawberry.input
class ImportFilter:
    """Conditions on imports. An import must meet all that are given."""

    statuses: list[ImportStatus] | None = None
    """Only imports with one of these statuses."""


def imports_where(filter: ImportFilter | None, order: TimeOrder) -> QuerySet[models.Import]:
    return order.of(apply_filter(models.Import.objects.all(), filter, {"statuses": "status__in"}))
