"""The root of all queries."""

from typing import Annotated

import strawberry

from sunwarden.alarms import event_log
from sunwarden.assets import models
from sunwarden.assets.fleet.stored import NOTES, fleet_tables
from sunwarden.assets.library import library_module, search_library
from sunwarden.data_lifecycle import models as lifecycle
from sunwarden.economics.costs import Costs
from sunwarden.economics.findings import guess_record
from sunwarden.events import models as event_models
from sunwarden.notifications import models as notifications
from sunwarden.reports.letterheads import current_letterhead
from sunwarden.tenants import models as tenants
from sunwarden.tenants.access import Permission
from sunwarden.tenants.tokens import tokens_of
from sunwarden.utils.spreadsheets import Format
from sunwarden_api.graphql.alarms.filters import (
    AlarmEventFilter,
    AlarmFilter,
    AlarmOrder,
    alarm_event_connection,
    alarms_where,
)
from sunwarden_api.graphql.alarms.incidents import Incident, IncidentFilter, incidents_where
from sunwarden_api.graphql.alarms.types import Alarm, AlarmEvent
from sunwarden_api.graphql.connections.queries import ConnectionQueries
from sunwarden_api.graphql.contracts.outlooks import GuaranteeQueries
from sunwarden_api.graphql.contracts.types import ContractQueries
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import argument, field, from_attributes
from sunwarden_api.graphql.core.files import File, FileInput, export_file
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
    GuessRecord,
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
from sunwarden_api.graphql.portfolios.overview import OverviewFields
from sunwarden_api.graphql.portfolios.types import Portfolio
from sunwarden_api.graphql.reports.types import Letterhead, ReportSchedule, schedules_by_name
from sunwarden_api.graphql.response.clocks import ResponseClockQueries
from sunwarden_api.graphql.weather.types import WeatherSettings
from sunwarden_api.graphql.work.plans import PlanQueries
from sunwarden_api.graphql.work.queries import WorkQueries
from sunwarden_kernels.economics.modes import PlantClass


@strawberry.type
class Query(
    ContractQueries,
    GuaranteeQueries,
    ResponseClockQueries,
    RepairFields,
    OverviewFields,
    ConnectionQueries,
    WorkQueries,
    PlanQueries,
):
    """All queries.

    They return only data of your organization, and of the portfolios that you may see.
    """

    @field()
    def node(
        self, info: Info, id: Annotated[strawberry.ID, argument("The object's id.")]
    ) -> Node | None:
        """Any object, by its id. Null if it does not exist, or you may not see it."""
        return wrap(row) if (row := find_row(info.context.actor, id)) else None

    @field()
    def viewer(self, info: Info) -> Viewer:
        """The person or token that makes the request, and its access."""
        return from_attributes(Viewer, actor := info.context.actor, actor=actor)

    @field()
    def organization(self, info: Info) -> Organization:
        """The organization of the token or the session."""
        return Organization(row=organization_of(info.context.actor))

    @field()
    def portfolios(self, first: First = None, after: After = None) -> Connection[Portfolio]:
        """The portfolios, sorted by name."""
        return paginate(models.Portfolio.objects.order_by("name"), first, after)

    @field()
    def plants(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        filter: PlantFilter | None = None,
        order_by: PlantOrder = PlantOrder.NAME,
    ) -> Connection[Plant]:
        """The plants of all portfolios."""
        if order_by is not PlantOrder.MOST_LOST_MONEY_PER_DAY:
            return paginate(ordered_plants(filter, order_by), first, after)
        plants = list(plants_where(filter))
        return paginate_list(plants, by_daily_loss(plants, info.context), first, after)

    @field()
    def alarms(
        self,
        first: First = None,
        after: After = None,
        filter: AlarmFilter | None = None,
        order_by: AlarmOrder = AlarmOrder.NEWEST,
    ) -> Connection[Alarm]:
        """The alarms of all plants."""
        return paginate(alarms_where(filter, order_by), first, after)

    @field()
    def incidents(
        self,
        first: First = None,
        after: After = None,
        filter: IncidentFilter | None = None,
        order_by: AlarmOrder = AlarmOrder.NEWEST,
    ) -> Connection[Incident]:
        """The incidents of all plants. Each stands for the alarms that have one cause."""
        return paginate(incidents_where(filter, order_by), first, after)

    @field()
    def jobs(
        self, info: Info, first: First = None, after: After = None, filter: JobFilter | None = None
    ) -> Connection[Job]:
        """The background work that is waiting or running, in the order in which data flows."""
        return job_connection(info.context.actor, first, after, filter)

    @field(Permission.OPERATE, costly=True)
    def inspect_file(
        self, file: FileInput, mapping: FileMappingInput | None = None
    ) -> Inspection | None:
        """Shows how a file of readings would be read, without storing anything."""
        return inspection_of(file, mapping)

    @field(Permission.CONFIGURE, costly=True)
    def fleet_sheet(self, format: Format) -> File | None:
        """All plants and their equipment, as a spreadsheet that `importFleetSheet` reads."""
        return export_file("fleet", format, fleet_tables(format), NOTES)

    @field(costly=True)
    def fleet_degradation(self) -> list[FleetDegradation]:
        """The degradation of all plants, by module technology."""
        return fleet_degradation(models.Plant.objects.all())

    @field()
    def failure_modes(self, info: Info) -> list[FailureMode]:
        """The published failure modes with the organization's changes, then its own modes."""
        return list(map(failure_mode, info.context.once(Costs.load).catalogue.values()))

    @field()
    def guess_record(self) -> GuessRecord:
        """How often an alarm's likeliest cause was the one that was then found."""
        return from_attributes(GuessRecord, guess_record())

    @field()
    def cost_settings(self, info: Info) -> CostSettings:
        """The organization's costs of labour and transport."""
        return cost_settings(info.context.once(Costs.load))

    @field()
    def weather_settings(self) -> WeatherSettings:
        """The organization's choice of weather service."""
        return WeatherSettings()

    @field()
    def published_fmea(self, plant_class: PlantClass) -> Fmea:
        """The FMEA that F. Monteiro (IST, 2019) gives for one of three plants."""
        return published_fmea(plant_class)

    @field(costly=True)
    def study(self, scenario: ScenarioInput) -> Study | None:
        """A comparison of which monitoring pays for a plant that is not stored.

        It uses the organization's failure modes.
        """
        return study_of(scenario)

    @field()
    def module_types(self, first: First = None, after: After = None) -> Connection[ModuleType]:
        """The organization's own module datasheets, sorted by name."""
        return paginate(models.ModuleType.objects.order_by("name"), first, after)

    @field(costly=True)
    def library_modules(
        self, search: Annotated[str, argument("Words that a module's name must all contain.")]
    ) -> list[ModuleRating]:
        """The first 20 modules in the CEC library that match a search."""
        return [module_rating(library_module(name)) for name in search_library(search[:200])[:20]]

    @field()
    def event_codes(self, first: First = None, after: After = None) -> Connection[EventCode]:
        """The table of event codes, which assigns categories to device events."""
        return paginate(event_models.EventCode.objects.order_by("code", "id"), first, after)

    @field()
    def alarm_events(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        filter: AlarmEventFilter | None = None,
    ) -> Connection[AlarmEvent]:
        """The events of all alarms, the oldest first. The subscription takes the same cursors."""
        return alarm_event_connection(info.context.actor, first, after, filter)

    @field()
    def alarm_event_cursor(self) -> str:
        """The cursor of the latest alarm event.

        Subscribe after it to miss nothing since this query.
        """
        return event_log.cursor_of(event_log.latest_position())

    @field(Permission.OVERSEE)
    def contacts(self, first: First = None, after: After = None) -> Connection[Contact] | None:
        """The contacts, sorted by name."""
        return paginate(notifications.Contact.objects.order_by("name", "id"), first, after)

    @field(Permission.OVERSEE)
    def sms_opt_outs(
        self, first: First = None, after: After = None
    ) -> Connection[SmsOptOut] | None:
        """The phone numbers that have replied STOP, sorted by number."""
        return paginate(notifications.SmsOptOut.objects.order_by("phone"), first, after)

    @field(Permission.OVERSEE)
    def routing_rules(
        self, first: First = None, after: After = None
    ) -> Connection[RoutingRule] | None:
        """The routing rules, sorted by name."""
        return paginate(notifications.RoutingRule.objects.order_by("name", "id"), first, after)

    @field(Permission.OVERSEE)
    def webhooks(self, first: First = None, after: After = None) -> Connection[Webhook] | None:
        """The webhooks, sorted by name."""
        return paginate(notifications.Webhook.objects.order_by("name", "id"), first, after)

    @field()
    def letterhead(self) -> Letterhead:
        """The firm's name and logo, which head its reports."""
        return Letterhead.of(current_letterhead())

    @field(Permission.OVERSEE)
    def report_schedules(
        self, first: First = None, after: After = None
    ) -> Connection[ReportSchedule] | None:
        """The schedules of monthly reports, sorted by the name of their plant or portfolio."""
        return paginate(schedules_by_name(), first, after)

    @field(Permission.OVERSEE)
    def deliveries(
        self,
        first: First = None,
        after: After = None,
        filter: DeliveryFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[Delivery] | None:
        """All outgoing messages, with the attempts to send them."""
        return paginate(order_by.of(deliveries_where(filter)), first, after)

    @field(Permission.OVERSEE)
    def members(self, first: First = None, after: After = None) -> Connection[Member] | None:
        """The members, sorted by email address."""
        return paginate(tenants.Member.objects.order_by("user__email"), first, after)

    @field(Permission.OVERSEE)
    def invitations(
        self, first: First = None, after: After = None
    ) -> Connection[Invitation] | None:
        """The open invitations, sorted by email address."""
        return paginate(tenants.Invitation.objects.order_by("email"), first, after)

    @field()
    def tokens(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[Token]:
        """Your own API tokens. Administrators of all portfolios see all tokens."""
        return paginate(order_by.of(tokens_of(info.context.actor)), first, after)

    @field(Permission.OVERSEE)
    def audit_log(
        self,
        first: First = None,
        after: After = None,
        filter: AuditFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[AuditEntry] | None:
        """The log of who changed what."""
        return paginate(audit_where(filter, order_by), first, after)

    @field(Permission.OWN)
    def organization_export(self) -> OrganizationExport | None:
        """The latest export. Null if there is none, or it has expired."""
        return OrganizationExport(row=row) if (row := lifecycle.Export.objects.first()) else None
