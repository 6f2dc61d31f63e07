"""Maintenance windows and exclusions."""

from datetime import datetime

import strawberry

from sunwarden.assets import models
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.lazy_types import Equipment
from sunwarden_api.graphql.core.model_types import ModelType
from sunwarden_api.graphql.core.relay import Node


@strawberry.interface(description="A stretch of time for some equipment.")
class EquipmentPeriod(ModelType):
    @field("It covers all below it too.")
    def equipment(self) -> Equipment:
        return self.related("equipment")

    @field("In the plant's zone.")
    def start(self) -> datetime:
        return self._period.start.astimezone(self.zone)

    @field("In the plant's zone.")
    def end(self) -> datetime:
        return self._period.end.astimezone(self.zone)

    @field("What happens in it.")
    def reason(self) -> str:
        return self._period.reason

    @field("Who entered it.")
    def author(self) -> str:
        return self._period.author

    @property
    def _period(self) -> models.Period:
        period: models.Period = self.row
        return period


@strawberry.type(
    description="Announced work. It raises no alarm but for an arc, holds escalation back, and is "
    "left out of performance."
)
class MaintenanceWindow(Node, EquipmentPeriod):
    row: strawberry.Private[models.MaintenanceWindow]


@strawberry.type(description="A time that is left out of performance, such as a grid outage.")
class Exclusion(Node, EquipmentPeriod):
    row: strawberry.Private[models.Exclusion]
