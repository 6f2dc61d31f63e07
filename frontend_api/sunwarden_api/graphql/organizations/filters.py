"""The filter for the audit log."""

from datetime import datetime

import strawberry
from django.db.models import QuerySet

from sunwarden.tenants import models
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import TimeOrder


@strawberry.input(description="Entries must meet every condition that is given.")
class AuditFilter:
    author_id: strawberry.ID | None = described("By this member or token.", None)
    subject_id: strawberry.ID | None = described("Of this thing.", None)
    actions: list[str] | None = described("Of these actions.", None)
    start: datetime | None = described("At this time or later.", None)
    end: datetime | None = described("Before this time.", None)


def audit_where(filter: AuditFilter | None, order: TimeOrder) -> QuerySet[models.AuditEntry]:
    lookups = {"actions": "action__in", "start": "created_at__gte", "end": "created_at__lt"}
    lookups |= {"author_id": "author_id", "subject_id": "subject_id"}
    return order.of(apply_filter(models.AuditEntry.objects.all(), filter, lookups))
