"""Maintenance windows and exclusions."""

from datetime import datetime

import strawberry

from sunwarden.assets import models
from sunwarden_api.graphql.core.lazy_types import Equipment
from sunwarden_api.graphql.core.model_types import ModelType, column, foreign_key, local_time
from sunwarden_api.graphql.core.relay import Node


@strawberry.interface(description="A stretch of time for some equipment.")
class EquipmentPeriod(ModelType):
    equipment: Equipment = foreign_key("It covers all below it too.")
    start: datetime = local_time("In the plant's zone.")
    end: datetime = local_time("In the plant's zone.")
    reason: str = column("What happens in it.")
    author: str = column("Who entered it.")


@strawberry.type(
    description="Announced work. It raises no alarm but for an arc, holds escalation back, and is "
    "left out of performance."
)
class MaintenanceWindow(Node, EquipmentPeriod):
    row: strawberry.Private[models.MaintenanceWindow]


@strawberry.type(description="A time that is left out of performance, such as a grid outage.")
class Exclusion(Node, EquipmentPeriod):
    row: strawberry.Private[models.Exclusion]
