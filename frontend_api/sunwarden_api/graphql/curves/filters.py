"""The filter for I-V curves."""

from datetime import datetime

import strawberry
from django.db.models import QuerySet

from sunwarden.curves import models
from sunwarden.curves.comparisons import listed_curves
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import TimeOrder


@strawberry.input
class CurveFilter:
    """Conditions on I-V curves. A curve must meet all that are given."""

    has_findings: bool | None = None
    """True for curves with findings only, false for diagnosed curves without any."""
    start: datetime | None = None
    """Only curves traced at this time or later."""
    end: datetime | None = None
    """Only curves traced before this time."""


def curves_where(filter: CurveFilter | None, order: TimeOrder) -> QuerySet[models.Curve]:
    lookups = {"start": "measured_at__gte", "end": "measured_at__lt"}
    curves = apply_filter(listed_curves(), filter, lookups)
    if filter and filter.has_findings is not None:
        curves = curves.filter(diagnosis__findings__0__isnull=not filter.has_findings)
        curves = curves.exclude(diagnosis=None)
    return order.of(curves, "measured_at")
