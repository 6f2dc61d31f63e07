"""The filter for imports."""

import strawberry
from django.db.models import Q, QuerySet

from sunwarden.intake import models
from sunwarden.intake.models import ImportStatus
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import TimeOrder


@strawberry.input
class ImportFilter:
    """Conditions on imports. An import must meet all that are given."""

    statuses: list[ImportStatus] | None = None
    """Only imports with one of these statuses."""
    has_questions: bool | None = None
    """Only imports that wait for an answer, or only those that do not."""


def imports_where(filter: ImportFilter | None, order: TimeOrder) -> QuerySet[models.Import]:
    rows = models.Import.objects.alias(has_questions=~Q(questions=[]))
    lookups = {"statuses": "status__in", "has_questions": "has_questions"}
    return order.of(apply_filter(rows, filter, lookups))
