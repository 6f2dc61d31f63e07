"""Maintenance windows and exclusions."""

from datetime import datetime

import strawberry

from sunwarden.assets import models
from sunwarden_api.graphql.core.lazy_types import Equipment
from sunwarden_api.graphql.core.model_types import ModelType, column, foreign_key, local_time
from sunwarden_api.graphql.core.relay import Node
from sunwarden_kernels.availability.categories import Category

__all__ = ["Category", "EquipmentPeriod", "Exclusion", "MaintenanceWindow"]

strawberry.enum(Category, name="DowntimeCategory", description="Why equipment was down.")


@strawberry.interface
class EquipmentPeriod(ModelType):
    """A period of time that applies to a piece of equipment."""

    equipment: Equipment = foreign_key()
    """The equipment concerned. The period also covers all equipment below it."""
    start: datetime = local_time()
    """When the period begins, in the plant's time zone."""
    end: datetime = local_time()
    """When the period ends, in the plant's time zone."""
    reason: str = column()
    """The reason for the period."""
    author: str = column()
    """Who entered the period."""
    created_at: datetime = local_time()
    """When the period was entered, which may be long after it began."""


@strawberry.type
class MaintenanceWindow(Node, EquipmentPeriod):
    """A period of announced work.

    It raises no alarms except for arcs, pauses escalation, and is left out of performance figures.
    """

    row: strawberry.Private[models.MaintenanceWindow]


@strawberry.type
class Exclusion(Node, EquipmentPeriod):
    """A period that is left out of performance figures, such as a grid outage."""

    row: strawberry.Private[models.Exclusion]
    category: Category = column()
    """The category of its downtime, by which a contract excuses it or not."""
