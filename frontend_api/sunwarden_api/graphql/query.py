"""The roots of the schema."""

from collections.abc import Callable
from typing import Any

import strawberry
from django.db.models import QuerySet

from sunwarden.alarms import models as alarm_models
from sunwarden.assets import models
from sunwarden.events import models as event_models
from sunwarden.ids import split_id
from sunwarden.intake import models as intake_models
from sunwarden.tenants import models as tenant_models
from sunwarden_api.graphql.alarms import Alarm, AlarmFilter, alarm_connection
from sunwarden_api.graphql.context import Info
from sunwarden_api.graphql.equipment import Equipment
from sunwarden_api.graphql.events import DeviceEvent, EventCode
from sunwarden_api.graphql.fields import field
from sunwarden_api.graphql.imports import Import
from sunwarden_api.graphql.maintenance import MaintenanceWindow
from sunwarden_api.graphql.plants import Plant, Portfolio, plants_by_name
from sunwarden_api.graphql.relay import After, Connection, First, Node, paginate


@strawberry.type(description="A tenant: the owner of portfolios, members and tokens.")
class Organization(Node):
    row: strawberry.Private[tenant_models.Organization]

    @field("Unique in the service.")
    def name(self) -> str:
        return self.row.name


def _node_types(info: Info) -> dict[str, tuple[QuerySet[Any], Callable[..., Node]]]:
    own = tenant_models.Organization.objects.filter(id=info.context.actor.organization_id)
    return {
        "organization": (own, Organization),
        "portfolio": (models.Portfolio.objects.all(), Portfolio),
        "plant": (models.Plant.objects.all(), Plant),
        "equipment": (models.Equipment.objects.all(), Equipment),
        "maintenancewindow": (models.MaintenanceWindow.objects.all(), MaintenanceWindow),
        "import": (intake_models.Import.objects.all(), Import),
        "deviceevent": (event_models.DeviceEvent.objects.all(), DeviceEvent),
        "eventcode": (event_models.EventCode.objects.all(), EventCode),
        "alarm": (alarm_models.Alarm.objects.all(), Alarm),
    }


@strawberry.type
class Query:
    @field("Anything by its id. Null if it is not there, or not yours.")
    def node(self, info: Info, id: strawberry.ID) -> Node | None:
        parts, types = split_id(id), _node_types(info)
        if parts is None or parts[0] not in types:
            return None
        rows, wrap = types[parts[0]]
        row = rows.filter(pk=parts[1]).first()
        return wrap(row=row) if row else None

    @field("The organization that the token belongs to.")
    def organization(self, info: Info) -> Organization:
        return Organization(row=_node_types(info)["organization"][0].get())

    @field("The organization's portfolios, by name.")
    def portfolios(self, first: First = None, after: After = None) -> Connection[Portfolio]:
        return paginate(models.Portfolio.objects.order_by("name"), Portfolio, first, after)

    @field("The organization's plants, by name.")
    def plants(self, first: First = None, after: After = None) -> Connection[Plant]:
        return paginate(plants_by_name(), Plant, first, after)

    @field("The alarms of all plants, the newest first.")
    def alarms(
        self, first: First = None, after: After = None, filter: AlarmFilter | None = None
    ) -> Connection[Alarm]:
        return alarm_connection(first, after, filter)

    @field("The code table, which gives events their categories.")
    def event_codes(self, first: First = None, after: After = None) -> Connection[EventCode]:
        codes = event_models.EventCode.objects.select_related("plant").order_by("code", "id")
        return paginate(codes, EventCode, first, after)
