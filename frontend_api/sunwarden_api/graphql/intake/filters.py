"""The filter for imports."""

import strawberry
from django.db.models import QuerySet

from sunwarden.intake import models
from sunwarden.intake.models import ImportStatus
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import TimeOrder


@strawberry.input(description="Imports must meet every condition that is given.")
class ImportFilter:
    statuses: list[ImportStatus] | None = described("In these.", None)


def imports_where(filter: ImportFilter | None, order: TimeOrder) -> QuerySet[models.Import]:
    return order.of(apply_filter(models.Import.objects.all(), filter, {"statuses": "status__in"}))
