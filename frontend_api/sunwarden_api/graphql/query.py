"""The root of all queries."""

from typing import Annotated

import strawberry

from sunwarden.alarms import event_log
from sunwarden.assets import models
from sunwarden.assets.library import library_module, search_library
from sunwarden.data_lifecycle import models as lifecycle
from sunwarden.economics.costs import Costs
from sunwarden.events import models as event_models
from sunwarden.notifications import models as notifications
from sunwarden.tenants import models as tenants
from sunwarden.tenants.access import Permission
from sunwarden.tenants.tokens import tokens_of
from sunwarden_api.graphql.alarms.filters import (
    AlarmEventFilter,
    AlarmFilter,
    AlarmOrder,
    alarm_event_connection,
    alarms_where,
)
from sunwarden_api.graphql.alarms.types import Alarm, AlarmEvent
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import argument, field, from_attributes
from sunwarden_api.graphql.core.files import FileInput
from sunwarden_api.graphql.core.model_types import wrap
from sunwarden_api.graphql.core.relay import (
    After,
    Connection,
    First,
    Node,
    TimeOrder,
    paginate,
    paginate_list,
)
from sunwarden_api.graphql.economics.repairs import RepairFields
from sunwarden_api.graphql.economics.studies import (
    Fmea,
    ScenarioInput,
    Study,
    published_fmea,
    study_of,
)
from sunwarden_api.graphql.economics.types import (
    CostSettings,
    FailureMode,
    cost_settings,
    failure_mode,
)
from sunwarden_api.graphql.equipment.types import ModuleRating, ModuleType, module_rating
from sunwarden_api.graphql.events.types import EventCode
from sunwarden_api.graphql.jobs.filters import JobFilter, job_connection
from sunwarden_api.graphql.jobs.types import Job
from sunwarden_api.graphql.mappings.types import FileMappingInput, Inspection, inspection_of
from sunwarden_api.graphql.nodes import find_row
from sunwarden_api.graphql.notifications.filters import DeliveryFilter, deliveries_where
from sunwarden_api.graphql.notifications.types import (
    Contact,
    Delivery,
    RoutingRule,
    SmsOptOut,
    Webhook,
)
from sunwarden_api.graphql.organizations.filters import AuditFilter, audit_where
from sunwarden_api.graphql.organizations.types import (
    AuditEntry,
    Organization,
    OrganizationExport,
    Viewer,
    organization_of,
)
from sunwarden_api.graphql.people.types import Invitation, Member, Token
from sunwarden_api.graphql.performance.degradation import FleetDegradation, fleet_degradation
from sunwarden_api.graphql.plants.filters import (
    PlantFilter,
    PlantOrder,
    by_daily_loss,
    ordered_plants,
    plants_where,
)
from sunwarden_api.graphql.plants.types import Plant
from sunwarden_api.graphql.portfolios.types import Portfolio
from sunwarden_api.graphql.reports.types import ReportSchedule, schedules_by_name
from sunwarden_kernels.economics.modes import PlantClass


@strawberry.type(description="All within the organization, and the portfolios, that you may see.")
class Query(RepairFields):
    @field("Anything by its id. Null if it is not there, or not yours.")
    def node(self, info: Info, id: Annotated[strawberry.ID, argument("Any id.")]) -> Node | None:
        return wrap(row) if (row := find_row(info.context.actor, id)) else None

    @field("Who is asking, and what they may do.")
    def viewer(self, info: Info) -> Viewer:
        return from_attributes(Viewer, actor := info.context.actor, actor=actor)

    @field("The one that the token or the session is in.")
    def organization(self, info: Info) -> Organization:
        return Organization(row=organization_of(info.context.actor))

    @field("The portfolios, by name.")
    def portfolios(self, first: First = None, after: After = None) -> Connection[Portfolio]:
        return paginate(models.Portfolio.objects.order_by("name"), first, after)

    @field("The plants.")
    def plants(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        filter: PlantFilter | None = None,
        order_by: PlantOrder = PlantOrder.NAME,
    ) -> Connection[Plant]:
        if order_by is not PlantOrder.MOST_LOST_MONEY_PER_DAY:
            return paginate(ordered_plants(filter, order_by), first, after)
        plants = list(plants_where(filter))
        return paginate_list(plants, by_daily_loss(plants, info.context), first, after)

    @field("The alarms of all plants.")
    def alarms(
        self,
        first: First = None,
        after: After = None,
        filter: AlarmFilter | None = None,
        order_by: AlarmOrder = AlarmOrder.NEWEST,
    ) -> Connection[Alarm]:
        return paginate(alarms_where(filter, order_by), first, after)

    @field("Work that is waiting or under way, in the order in which data flows.")
    def jobs(
        self, info: Info, first: First = None, after: After = None, filter: JobFilter | None = None
    ) -> Connection[Job]:
        return job_connection(info.context.actor, first, after, filter)

    @field(
        "How a file of readings would be read. Nothing is stored.", Permission.OPERATE, costly=True
    )
    def inspect_file(
        self, file: FileInput, mapping: FileMappingInput | None = None
    ) -> Inspection | None:
        return inspection_of(file, mapping)

    @field("The degradation of all plants, by technology.", costly=True)
    def fleet_degradation(self) -> list[FleetDegradation]:
        return fleet_degradation(models.Plant.objects.all())

    @field("The published modes with the organization's figures, then its own.")
    def failure_modes(self, info: Info) -> list[FailureMode]:
        return list(map(failure_mode, info.context.once(Costs.load).catalogue.values()))

    @field("What the organization's repairs cost.")
    def cost_settings(self, info: Info) -> CostSettings:
        return cost_settings(info.context.once(Costs.load))

    @field("The ranks that F. Monteiro (IST, 2019) gives for one of three plants.")
    def published_fmea(self, plant_class: PlantClass) -> Fmea:
        return published_fmea(plant_class)

    @field(
        "Which monitoring pays for a plant that is not stored, by the organization's catalogue.",
        costly=True,
    )
    def study(self, scenario: ScenarioInput) -> Study | None:
        return study_of(scenario)

    @field("The organization's own datasheets, by name.")
    def module_types(self, first: First = None, after: After = None) -> Connection[ModuleType]:
        return paginate(models.ModuleType.objects.order_by("name"), first, after)

    @field("The first 20 modules of the CEC library that match.", costly=True)
    def library_modules(
        self, search: Annotated[str, argument("Words that their names all hold.")]
    ) -> list[ModuleRating]:
        return [module_rating(library_module(name)) for name in search_library(search[:200])[:20]]

    @field("The code table, which gives events their categories.")
    def event_codes(self, first: First = None, after: After = None) -> Connection[EventCode]:
        return paginate(event_models.EventCode.objects.order_by("code", "id"), first, after)

    @field("The changes of all alarms, the oldest first. The subscription takes the same cursors.")
    def alarm_events(
        self, first: First = None, after: After = None, filter: AlarmEventFilter | None = None
    ) -> Connection[AlarmEvent]:
        return alarm_event_connection(first, after, filter)

    @field("The cursor of this moment. Subscribe after it to miss nothing since this query.")
    def alarm_event_cursor(self) -> str:
        return event_log.cursor_of(event_log.latest_position())

    @field("The contacts, by name.", Permission.OVERSEE)
    def contacts(self, first: First = None, after: After = None) -> Connection[Contact] | None:
        return paginate(notifications.Contact.objects.order_by("name", "id"), first, after)

    @field("The numbers that have replied STOP, in order.", Permission.OVERSEE)
    def sms_opt_outs(
        self, first: First = None, after: After = None
    ) -> Connection[SmsOptOut] | None:
        return paginate(notifications.SmsOptOut.objects.order_by("phone"), first, after)

    @field("The routing rules, by name.", Permission.OVERSEE)
    def routing_rules(
        self, first: First = None, after: After = None
    ) -> Connection[RoutingRule] | None:
        return paginate(notifications.RoutingRule.objects.order_by("name", "id"), first, after)

    @field("The webhooks, by name.", Permission.OVERSEE)
    def webhooks(self, first: First = None, after: After = None) -> Connection[Webhook] | None:
        return paginate(notifications.Webhook.objects.order_by("name", "id"), first, after)

    @field("Who gets which monthly report, by its plant's or portfolio's name.", Permission.OVERSEE)
    def report_schedules(
        self, first: First = None, after: After = None
    ) -> Connection[ReportSchedule] | None:
        return paginate(schedules_by_name(), first, after)

    @field("Every message and its attempts.", Permission.OVERSEE)
    def deliveries(
        self,
        first: First = None,
        after: After = None,
        filter: DeliveryFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[Delivery] | None:
        return paginate(order_by.of(deliveries_where(filter)), first, after)

    @field("The members, by email address.", Permission.OVERSEE)
    def members(self, first: First = None, after: After = None) -> Connection[Member] | None:
        return paginate(tenants.Member.objects.order_by("user__email"), first, after)

    @field("The open invitations, by email address.", Permission.OVERSEE)
    def invitations(
        self, first: First = None, after: After = None
    ) -> Connection[Invitation] | None:
        return paginate(tenants.Invitation.objects.order_by("email"), first, after)

    @field("All tokens for those who administer all portfolios; else your own.")
    def tokens(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[Token]:
        return paginate(order_by.of(tokens_of(info.context.actor)), first, after)

    @field("Who changed what.", Permission.OVERSEE)
    def audit_log(
        self,
        first: First = None,
        after: After = None,
        filter: AuditFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[AuditEntry] | None:
        return paginate(audit_where(filter, order_by), first, after)

    @field("The last export, while it is kept.", Permission.OWN)
    def organization_export(self) -> OrganizationExport | None:
        return OrganizationExport(row=row) if (row := lifecycle.Export.objects.first()) else None
