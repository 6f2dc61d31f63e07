"""Lazy references to the types whose modules import one another."""

from typing import TYPE_CHECKING, Annotated

import strawberry

if TYPE_CHECKING:
    from sunwarden_api.graphql.alarms.incidents import Incident
    from sunwarden_api.graphql.alarms.types import Alarm
    from sunwarden_api.graphql.equipment.types import Equipment
    from sunwarden_api.graphql.plants.types import Plant
    from sunwarden_api.graphql.portfolios.types import Portfolio
    from sunwarden_api.graphql.work.plans import WorkPlan
    from sunwarden_api.graphql.work.types import WorkOrder
else:
    WorkPlan = Annotated["WorkPlan", strawberry.lazy("sunwarden_api.graphql.work.plans")]
    Alarm = Annotated["Alarm", strawberry.lazy("sunwarden_api.graphql.alarms.types")]
    Equipment = Annotated["Equipment", strawberry.lazy("sunwarden_api.graphql.equipment.types")]
    Incident = Annotated["Incident", strawberry.lazy("sunwarden_api.graphql.alarms.incidents")]
    Plant = Annotated["Plant", strawberry.lazy("sunwarden_api.graphql.plants.types")]
    Portfolio = Annotated["Portfolio", strawberry.lazy("sunwarden_api.graphql.portfolios.types")]
    WorkOrder = Annotated["WorkOrder", strawberry.lazy("sunwarden_api.graphql.work.types")]

__all__ = ["Alarm", "Equipment", "Incident", "Plant", "Portfolio", "WorkOrder", "WorkPlan"]
