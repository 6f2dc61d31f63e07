"""Warranty claims, as fields of equipment, alarms and work orders."""

from datetime import date
from typing import Annotated

import strawberry

from sunwarden.reports.models import ReportFormat
from sunwarden.reports.warranty.claim import ClaimScope, load_claim, scope_of
from sunwarden.reports.warranty.files import claim_file
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import argument, field
from sunwarden_api.graphql.core.files import File
from sunwarden_api.graphql.core.limits import REPORT_COST
from sunwarden_api.graphql.core.model_types import ModelType
from sunwarden_api.graphql.core.scalars import check_day


@strawberry.type
class WarrantyFields(ModelType):
    """The field that equipment, an alarm and a work order have alike."""

    @field(costly=True)
    def warranty_claim(
        self,
        info: Info,
        format: ReportFormat,
        first_day: Annotated[date | None, argument("The period's first day.")] = None,
        last_day: Annotated[date | None, argument("The period's last day.")] = None,
    ) -> File:
        """A claim for the equipment's maker, with the evidence and the loss of a period.

        By default, that is the time of the alarm or of the order's main alarm, or else the year up
        to the latest data. If several units served in it, the claim is for the one that lost most.
        """
        for name, day in (("firstDay", first_day), ("lastDay", last_day)):
            if day:
                check_day(day, name)
        info.context.budget.spend(REPORT_COST)
        default = scope_of(self.row)
        scope = ClaimScope(default.device, first_day or default.first, last_day or default.last)
        return File(**claim_file(load_claim(scope), format)._asdict())
