"""Finds anything by its id, if the actor may see it."""

from collections.abc import Callable
from typing import Any

from django.db.models import Model, QuerySet

from sunwarden.alarms.models import Alarm, Incident
from sunwarden.assets import models as assets
from sunwarden.connections.models import Connection, RemotePlant
from sunwarden.contracts.closing.models import MonthStatement
from sunwarden.contracts.models import Confirmation, Contract
from sunwarden.contracts.response.models import classed_clocks
from sunwarden.curves.models import Curve
from sunwarden.data_lifecycle.models import Export
from sunwarden.events.models import DeviceEvent, EventCode
from sunwarden.ftp.models import FtpAccount
from sunwarden.intake.models import Import
from sunwarden.notifications.models import Contact, Delivery, RoutingRule, SmsOptOut, Webhook
from sunwarden.performance.models import AcceptanceTest
from sunwarden.reports.models import ReportSchedule
from sunwarden.tenants.access import Actor, Permission
from sunwarden.tenants.models import AuditEntry, Invitation, Member, Organization
from sunwarden.tenants.tokens import tokens_of
from sunwarden.utils.ids import split_id
from sunwarden.work.models import WorkPlan
from sunwarden.work.photos import visible_photos
from sunwarden.work.queries import visible_orders
from sunwarden_api.graphql.core.model_types import TYPES
from sunwarden_api.graphql.core.visibility import is_listed

_READABLE = (
    *(assets.Portfolio, assets.Plant, assets.Equipment, assets.Source, assets.ModuleType),
    *(assets.MaintenanceWindow, assets.Exclusion, assets.AlarmRule, AcceptanceTest),
    assets.Replacement,
    FtpAccount,
    WorkPlan,
    *(Contract, Confirmation),
    MonthStatement,
    *(Import, DeviceEvent, EventCode, Curve, Alarm, Incident),
)
_PERMISSIONS: dict[type[Model], Permission] = {
    **dict.fromkeys(_READABLE, Permission.READ),
    **dict.fromkeys((Contact, RoutingRule, Webhook, Delivery, ReportSchedule), Permission.OVERSEE),
    **dict.fromkeys((Member, Invitation, AuditEntry, SmsOptOut), Permission.OVERSEE),
    **dict.fromkeys((Connection, RemotePlant), Permission.OVERSEE),
    Export: Permission.OWN,
}
_MODELS = {model._meta.model_name: model for model in _PERMISSIONS}
_ROWS_BY_ACTOR: dict[str, Callable[[Actor], QuerySet[Any]]] = {
    "organization": lambda actor: Organization.objects.filter(id=actor.organization_id),
    "token": tokens_of,
    "responseclock": lambda _: classed_clocks(),
    "workorder": visible_orders,
    "workphoto": visible_photos,
}


def find_row(actor: Actor, id: str) -> Model | None:
    kind, key = split_id(id) or ("", None)
    if kind in _ROWS_BY_ACTOR:
        rows = _ROWS_BY_ACTOR[kind](actor)
    elif (model := _MODELS.get(kind)) and actor.may(_PERMISSIONS[model]):
        rows = model._default_manager.all()
    else:
        return None
    if not actor.is_staff and not is_listed(actor.role, TYPES[rows.model].__name__, "id"):
        return None
    row: Model | None = rows.filter(pk=key).first()
    return row
