"""The root of all mutations."""

import strawberry

from sunwarden_api.graphql.alarms.mutations import AlarmMutations
from sunwarden_api.graphql.closing.mutations import ClosingMutations
from sunwarden_api.graphql.connections.mutations import ConnectionMutations
from sunwarden_api.graphql.contracts.mutations import ContractMutations
from sunwarden_api.graphql.curves.mutations import CurveMutations
from sunwarden_api.graphql.economics.mutations import EconomicsMutations
from sunwarden_api.graphql.equipment.mutations import EquipmentMutations, ModuleTypeMutations
from sunwarden_api.graphql.equipment.replacement_mutations import ReplacementMutations
from sunwarden_api.graphql.events.mutations import EventMutations
from sunwarden_api.graphql.fleet.mutations import FleetMutations
from sunwarden_api.graphql.ftp.mutations import FtpMutations
from sunwarden_api.graphql.intake.mutations import ImportMutations
from sunwarden_api.graphql.maintenance.mutations import MaintenanceMutations
from sunwarden_api.graphql.mappings.mutations import MappingMutations
from sunwarden_api.graphql.notifications.mutations import NotificationMutations
from sunwarden_api.graphql.organizations.mutations import OrganizationMutations
from sunwarden_api.graphql.people.mutations import PeopleMutations
from sunwarden_api.graphql.performance.mutations import PerformanceMutations
from sunwarden_api.graphql.plants.mutations import PlantMutations
from sunwarden_api.graphql.portfolios.mutations import PortfolioMutations
from sunwarden_api.graphql.readings.mutations import ReadingMutations
from sunwarden_api.graphql.reports.mutations import ReportMutations
from sunwarden_api.graphql.response.mutations import ResponseMutations
from sunwarden_api.graphql.rules.mutations import RuleMutations
from sunwarden_api.graphql.weather.mutations import WeatherMutations
from sunwarden_api.graphql.work.mutations import WorkMutations
from sunwarden_api.graphql.work.photos import WorkPhotoMutations
from sunwarden_api.graphql.work.plan_mutations import PlanMutations


@strawberry.type
class Mutation(
    OrganizationMutations,
    PeopleMutations,
    PortfolioMutations,
    PlantMutations,
    EquipmentMutations,
    ReplacementMutations,
    FleetMutations,
    MappingMutations,
    ReadingMutations,
    ImportMutations,
    FtpMutations,
    ConnectionMutations,
    EventMutations,
    RuleMutations,
    AlarmMutations,
    WorkMutations,
    PlanMutations,
    WorkPhotoMutations,
    CurveMutations,
    EconomicsMutations,
    ModuleTypeMutations,
    MaintenanceMutations,
    PerformanceMutations,
    ContractMutations,
    WeatherMutations,
    NotificationMutations,
    ReportMutations,
    ResponseMutations,
    ClosingMutations,
):
    """All mutations. Each is atomic: if it reports an error, nothing has changed."""
