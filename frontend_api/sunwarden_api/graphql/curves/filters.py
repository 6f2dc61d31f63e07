"""The filter for I-V curves."""

from datetime import datetime

import strawberry
from django.db.models import QuerySet

from sunwarden.curves import models
from sunwarden.curves.comparisons import listed_curves
from sunwarden_api.graphql.core.fields import described
from sunwarden_api.graphql.core.filters import apply_filter
from sunwarden_api.graphql.core.relay import TimeOrder


@strawberry.input(description="Curves must meet every condition that is given.")
class CurveFilter:
    has_findings: bool | None = described("With findings, or diagnosed with none.", None)
    start: datetime | None = described("Traced at this time or later.", None)
    end: datetime | None = described("Traced before this time.", None)


def curves_where(filter: CurveFilter | None, order: TimeOrder) -> QuerySet[models.Curve]:
    lookups = {"start": "measured_at__gte", "end": "measured_at__lt"}
    curves = apply_filter(listed_curves(), filter, lookups)
    if filter and filter.has_findings is not None:
        curves = curves.filter(diagnosis__findings__0__isnull=not filter.has_findings)
        curves = curves.exclude(diagnosis=None)
    return order.of(curves, "measured_at")
