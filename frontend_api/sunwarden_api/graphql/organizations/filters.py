"""The filter for the audit log."""

from datetime import datetime

import strawberry
from django.db.models import QuerySet

from sunwarden.tenants import models
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import TimeOrder


@strawberry.input
class AuditFilter:
    """Conditions on audit entries. An entry must meet all that are given."""

    author_id: strawberry.ID | None = None
    """Only changes by the member or token with this id."""
    subject_id: strawberry.ID | None = None
    """Only changes to the object with this id."""
    actions: list[str] | None = None
    """Only entries with one of these actions."""
    start: datetime | None = None
    """Only entries at this time or later."""
    end: datetime | None = None
    """Only entries before this time."""


def audit_where(filter: AuditFilter | None, order: TimeOrder) -> QuerySet[models.AuditEntry]:
    lookups = {"actions": "action__in", "start": "created_at__gte", "end": "created_at__lt"}
    lookups |= {"author_id": "author_id", "subject_id": "subject_id"}
    return order.of(apply_filter(models.AuditEntry.objects.all(), filter, lookups))
