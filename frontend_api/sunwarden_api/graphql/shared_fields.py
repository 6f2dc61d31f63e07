"""The fields that portfolios, plants and equipment have in common."""

import strawberry

from sunwarden.assets import models
from sunwarden.performance.period_sums import Resolution
from sunwarden_api.graphql.alarms.filters import AlarmFilter, AlarmOrder, alarms_where
from sunwarden_api.graphql.alarms.incidents import Incident, IncidentFilter, incidents_where
from sunwarden_api.graphql.alarms.types import Alarm
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import field
from sunwarden_api.graphql.core.relay import After, Connection, First, Node, TimeOrder
from sunwarden_api.graphql.curves.filters import CurveFilter, curves_where
from sunwarden_api.graphql.curves.types import Curve
from sunwarden_api.graphql.events.filters import DeviceEventFilter, device_events_where
from sunwarden_api.graphql.events.types import DeviceEvent
from sunwarden_api.graphql.performance.types import (
    AsIssued,
    FirstDay,
    LastDay,
    Performance,
    performances_of,
)


@strawberry.type
class ResultFields(Node):
    """The alarms and the performance of a portfolio, a plant or a piece of equipment."""

    @field()
    def alarms(
        self,
        first: First = None,
        after: After = None,
        filter: AlarmFilter | None = None,
        order_by: AlarmOrder = AlarmOrder.NEWEST,
    ) -> Connection[Alarm]:
        """The alarms of this portfolio, plant or equipment.

        Equipment lists only its own alarms, without those of equipment below it.
        """
        path = "plant__portfolio" if isinstance(self.row, models.Portfolio) else self._model_name
        return self.page(path, first, after, alarms_where, filter, order_by)

    @field()
    def performance(
        self,
        info: Info,
        by: Resolution = Resolution.WHOLE,
        first_day: FirstDay = None,
        last_day: LastDay = None,
        as_issued: AsIssued = False,
    ) -> list[Performance]:
        """The performance figures for each period.

        A portfolio combines its plants. Among equipment, only inverters and the root have figures.
        """
        return self.load(performances_of, info.context, first_day, last_day, by, as_issued)

    @property
    def _model_name(self) -> str:
        return str(self.row._meta.model_name)


@strawberry.type
class IncidentFields(Node):
    """The incidents of a portfolio or a plant."""

    @field()
    def incidents(
        self,
        first: First = None,
        after: After = None,
        filter: IncidentFilter | None = None,
        order_by: AlarmOrder = AlarmOrder.NEWEST,
    ) -> Connection[Incident]:
        """The incidents of this portfolio or plant."""
        path = "plant__portfolio" if isinstance(self.row, models.Portfolio) else "plant"
        return self.page(path, first, after, incidents_where, filter, order_by)


@strawberry.type
class EquipmentFields(ResultFields):
    """Adds the logged events and the I-V curves of a plant or a piece of equipment."""

    @field()
    def events(
        self,
        first: First = None,
        after: After = None,
        filter: DeviceEventFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[DeviceEvent]:
        """The logged events of all of a plant's equipment, or of this one piece of equipment."""
        return self.page(self._model_name, first, after, device_events_where, filter, order_by)

    @field()
    def curves(
        self,
        first: First = None,
        after: After = None,
        filter: CurveFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[Curve]:
        """The I-V curves of all of a plant's equipment, or of this one piece of equipment."""
        return self.page(self._model_name, first, after, curves_where, filter, order_by)
