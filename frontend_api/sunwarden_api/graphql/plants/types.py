"""Plants, their tariffs and the status of their analysis."""

from dataclasses import replace
from datetime import date, datetime
from functools import cache, partial
from typing import Annotated
from uuid import UUID

import strawberry
from django.db import transaction
from django.db.models import Model, QuerySet

from sunwarden.analysis.plant_sets import PlantSet
from sunwarden.analysis.production import productions_of
from sunwarden.analysis.screening import is_refresh_waiting, refresh_now
from sunwarden.analysis.status import statuses_of
from sunwarden.assets import models
from sunwarden.assets.layout import roots_of
from sunwarden.assets.tariffs import Rates, own_use_tariffs_of, tariffs_of
from sunwarden.contracts import models as contracts
from sunwarden.economics.costs import Costs
from sunwarden.intake.rereading import shifted_imports
from sunwarden.jobs.queue import pending_jobs
from sunwarden.performance.hints import export_limit_hint, tracker_hint
from sunwarden.performance.jobs import PERFORMANCE
from sunwarden.performance.models import AcceptanceTest as StoredTest
from sunwarden.tenants.access import Permission
from sunwarden.utils.names import natural_order
from sunwarden.weather.status import own_reading_counts
from sunwarden_api.graphql.analysis.types import MAX_DAYS, DailyResults
from sunwarden_api.graphql.closing.types import PlantClosingFields
from sunwarden_api.graphql.connections.types import ConnectionFields
from sunwarden_api.graphql.contracts.types import Confirmation, PlantContractFields
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import argument, field, from_attributes
from sunwarden_api.graphql.core.lazy_types import Portfolio
from sunwarden_api.graphql.core.model_types import column, foreign_key, group_by, wrap_all
from sunwarden_api.graphql.core.pagination import Lists
from sunwarden_api.graphql.core.relay import After, Connection, First, TimeOrder
from sunwarden_api.graphql.core.scalars import BigInt, check_days, number
from sunwarden_api.graphql.economics.repairs import RepairFields
from sunwarden_api.graphql.economics.studies import Fmea, ScenarioInput, Study, plant_fmea, study_of
from sunwarden_api.graphql.equipment.filters import EquipmentFilter, equipment_where
from sunwarden_api.graphql.equipment.types import Equipment
from sunwarden_api.graphql.flows.types import SiteFields
from sunwarden_api.graphql.ftp.types import FtpFields
from sunwarden_api.graphql.intake.filters import ImportFilter, imports_where
from sunwarden_api.graphql.intake.types import Import
from sunwarden_api.graphql.intake.ways_in import WayInFields
from sunwarden_api.graphql.maintenance.types import Exclusion, MaintenanceWindow
from sunwarden_api.graphql.mappings.types import SavedMapping
from sunwarden_api.graphql.performance.budgets import BudgetFields
from sunwarden_api.graphql.performance.degradation import (
    Degradation,
    Soiling,
    WeatherSource,
    degradation_of,
    soiling_of,
    trends_of,
    weather_sources,
)
from sunwarden_api.graphql.performance.neighbours import NeighbourComparison, neighbour_comparisons
from sunwarden_api.graphql.performance.types import (
    AcceptanceTest,
    BudgetMonth,
    FirstDay,
    LastDay,
    LossWaterfall,
    budgets_of,
    day_range,
    waterfall_of,
)
from sunwarden_api.graphql.plants.filters import losses_of
from sunwarden_api.graphql.plants.settings import PlantSettings, settings_of
from sunwarden_api.graphql.readings.types import From, Until
from sunwarden_api.graphql.reports.types import ReportFields
from sunwarden_api.graphql.response.fields import PlantResponseFields
from sunwarden_api.graphql.rules.types import RuleFields
from sunwarden_api.graphql.shared_fields import EquipmentFields, IncidentFields
from sunwarden_api.graphql.weather.types import WeatherFields
from sunwarden_api.graphql.work.fields import PlantWorkFields
from sunwarden_api.graphql.work.plans import PlanFields


@strawberry.type
class AnalysisStatus:
    """Whether a plant's results reflect all of its readings."""

    is_current: bool
    """False while analysis of the plant is waiting or running."""
    performance_is_current: bool
    """False until the performance figures, which follow the analysis, are up to date too."""
    progress: float
    """The share of the analysis that is done, from 0 to 1."""
    finished_at: datetime | None
    """When the results were last up to date."""
    failed_at: datetime | None
    """When the analysis failed. Null unless it is still in that state."""
    is_recalculating: bool
    """True after an upgrade, until the plant's history has been analysed by the new detector.

    New readings are analysed as usual meanwhile.
    """


@strawberry.type
class Tariff:
    """The price that a kWh earns, from a given day until the next tariff."""

    valid_from: date | None
    """The tariff's first day. Null if it holds from the start."""
    price: float
    """The price of a kWh, in the plant's currency."""


def _listed(rates: Rates) -> list[Tariff]:
    return [
        Tariff(valid_from=None if day == models.SINCE_EVER else day, price=price)
        for day, price in rates.prices
    ]


@strawberry.type
class Plant(
    PlantContractFields,
    BudgetFields,
    EquipmentFields,
    IncidentFields,
    PlanFields,
    RepairFields,
    ReportFields,
    SiteFields,
    RuleFields,
    WeatherFields,
    WayInFields,
    FtpFields,
    ConnectionFields,
    PlantWorkFields,
    PlantResponseFields,
    PlantClosingFields,
):
    """A photovoltaic plant."""

    row: strawberry.Private[models.Plant]
    name: str = column()
    """The plant's name, unique in the organization."""
    portfolio: Portfolio = foreign_key()
    """The portfolio that the plant belongs to."""
    latitude: float = column()
    """The latitude, in degrees north."""
    longitude: float = column()
    """The longitude, in degrees east."""
    timezone: str = column()
    """The zone of the plant's days and times: an IANA name, or an offset such as `UTC+05:30`."""
    address: str | None = column(blank_as_null=True)
    """The site's postal address."""
    contact: str | None = column(blank_as_null=True)
    """Whom to call at the site, and how."""
    currency: str | None = column(blank_as_null=True)
    """The ISO 4217 code of the plant's currency."""
    gamma_pdc: float | None = column()
    """The modules' temperature coefficient of power, per K. If it is null, -0.004 is used."""
    export_limit_kw: float | None = column()
    """The most that the plant may feed into the grid, in kW. Null if there is no limit."""
    technology: str | None = column(blank_as_null=True)
    """The module technology, as it was entered."""

    @field(Permission.CONFIGURE)
    def notify(self) -> list[str] | None:
        """The email addresses and phone numbers that are notified of the plant's alarms."""
        return list(self.row.notify)

    @field()
    def export_limit_hint(self) -> str | None:
        """A remark, if the readings show an export limit and the plant declares none."""
        return export_limit_hint(self.row, self.load(statuses_of).suspected_limit_kw)

    @field()
    def settings(self) -> PlantSettings:
        """The settings of the plant's analysis."""
        return settings_of(self.row.settings)

    @field(costly=True)
    def tracker_hint(self, info: Info) -> str | None:
        """A sentence if modules seem to follow the sun, though no tracker is declared for them."""
        return tracker_hint(info.context.layout(self.row.id))

    @field()
    def tariff(self) -> float | None:
        """The price that a kWh earns today, in the plant's currency."""
        return self.load(tariffs_of).on(self.row.today())

    @field()
    def tariffs(self) -> list[Tariff]:
        """All past and future tariffs, the oldest first."""
        return _listed(self.load(tariffs_of))

    @field()
    def own_use_tariff(self) -> float | None:
        """What a kWh that the site uses itself saves today, in the plant's currency."""
        return self.load(own_use_tariffs_of).on(self.row.today())

    @field()
    def own_use_tariffs(self) -> list[Tariff]:
        """All past and future tariffs for own use, the oldest first."""
        return _listed(self.load(own_use_tariffs_of))

    @field()
    def dc_kw(self) -> float | None:
        """The installed DC power in kWp, as of the last analysis. It is quicker than the root's."""
        return self.load(_sizes)

    @field()
    def root(self) -> Equipment:
        """The root of the equipment tree. It has the whole plant's size and channels."""
        return self._root

    @field()
    def equipment(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        filter: EquipmentFilter | None = None,
    ) -> Connection[Equipment]:
        """The equipment below the root. Parents come before their children."""
        return self.page_of(first, after, _equipment, info.context, filter)

    @field()
    def mappings(self) -> list[SavedMapping]:
        """The saved mappings by which the plant's pushes and uploads are read."""
        return self.many(_mappings)

    @field()
    def imports(
        self,
        first: First = None,
        after: After = None,
        filter: ImportFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[Import]:
        """The plant's imports of files, and its deletions of readings."""
        return self.page("plant", first, after, imports_where, filter, order_by)

    @field(costly=True)
    def shifted_imports(self) -> list[Import]:
        """The imports that were read in a time zone that the plant no longer has, oldest first."""
        return wrap_all(shifted_imports(self.row))

    @field()
    def maintenance_windows(
        self, first: First = None, after: After = None, order_by: TimeOrder = TimeOrder.NEWEST
    ) -> Connection[MaintenanceWindow]:
        """The plant's periods of announced work."""
        return self.page(
            "plant", first, after, _in_order, models.MaintenanceWindow, "start", order_by
        )

    @field()
    def exclusions(
        self, first: First = None, after: After = None, order_by: TimeOrder = TimeOrder.NEWEST
    ) -> Connection[Exclusion]:
        """The periods that are left out of the plant's performance figures."""
        return self.page("plant", first, after, _in_order, models.Exclusion, "start", order_by)

    @field()
    def confirmations(
        self, first: First = None, after: After = None, order_by: TimeOrder = TimeOrder.NEWEST
    ) -> Connection[Confirmation]:
        """The categories that people have confirmed for the plant's downtime, by their start."""
        return self.page(
            "plant", first, after, _in_order, contracts.Confirmation, "start", order_by
        )

    @field()
    def acceptance_tests(
        self, first: First = None, after: After = None, order_by: TimeOrder = TimeOrder.NEWEST
    ) -> Connection[AcceptanceTest]:
        """The plant's tests against a contracted performance ratio."""
        return self.page("plant", first, after, _in_order, StoredTest, "first_day", order_by)

    @field()
    def lost_kwh_per_day(self, info: Info) -> float | None:
        """The energy that the open alarms lose on a typical day of this month, in kWh."""
        return number(self.load(losses_of, info.context)[0])

    @field()
    def lost_money_per_day(self, info: Info) -> float | None:
        """The value of `lostKwhPerDay` at present prices, in the plant's currency."""
        return number(self.load(losses_of, info.context)[1])

    @field(costly=True)
    def daily_results(
        self, info: Info, first_day: From, last_day: Until, filter: EquipmentFilter | None = None
    ) -> DailyResults:
        """The daily results of the equipment, including the root, for at most 3,660 days."""
        check_days(first_day, last_day, MAX_DAYS)
        devices = equipment_where(info.context.layout(self.row.id).equipment, filter)
        return DailyResults(devices=devices, first_day=first_day, last_day=last_day)

    @field(costly=True)
    def loss_waterfall(
        self, info: Info, first_day: FirstDay = None, last_day: LastDay = None
    ) -> LossWaterfall | None:
        """The losses by cause. Null if the plant has no performance ratio."""
        return waterfall_of(info, self._root.row, first_day, last_day)

    @field()
    def degradation(self) -> Degradation | None:
        """How fast the plant loses output with age."""
        return degradation_of(self._root.load(trends_of))

    @field()
    def soiling(self) -> Soiling | None:
        """The loss from dirt on the modules. Null without two months of output and irradiance."""
        return soiling_of(self._root.load(trends_of), self.load(tariffs_of))

    @field()
    def weather_sources(self) -> list[WeatherSource]:
        """The sources of irradiance, the best first.

        Each day uses the first that has readings, or else a clear-sky model.
        """
        return self.load(weather_sources)

    @field()
    def budget(
        self, year: Annotated[int, argument("The year, such as 2025.")]
    ) -> list[BudgetMonth]:
        """The budget and the production of each month of a year."""
        return self.load(budgets_of, year)

    @field(costly=True)
    def neighbours(
        self, first_day: FirstDay = None, last_day: LastDay = None
    ) -> list[NeighbourComparison]:
        """A comparison with each nearby plant, the best neighbour first.

        Both plants need a `dcKw`.
        """
        return neighbour_comparisons(self.row, *day_range(first_day, last_day))

    @field(costly=True)
    def fmea(self, info: Info) -> Fmea | None:
        """The FMEA for the plant's own equipment and channels. It needs a `dcKw`, or readings."""
        return plant_fmea(info.context.layout(self.row.id), info.context.once(Costs.load))

    @field(costly=True)
    def study(self, info: Info, scenario: ScenarioInput | None = None) -> Study | None:
        """A comparison of which monitoring pays.

        The plant's equipment, yield and tariff fill in what `scenario` omits.
        """
        return study_of(scenario, info.context.layout(self.row.id))

    @field()
    def reading_count(self) -> BigInt:
        """The number of stored readings, without fetched weather."""
        return BigInt(self.load(own_reading_counts))

    @field()
    def last_reading_at(self) -> datetime | None:
        """The time of the last reading that was analysed."""
        moment = self.load(statuses_of).last_reading_at
        return moment and moment.astimezone(self.row.zone)

    @field()
    def first_day(self) -> date | None:
        """The first day with results."""
        return self.load(productions_of).first_day

    @field()
    def last_day(self) -> date | None:
        """The last day with results."""
        return self.load(productions_of).last_day

    @field()
    def analysis(self, info: Info) -> AnalysisStatus:
        """Whether the plant's results are up to date.

        While a live plant's pushes show no fault, its figures are refreshed every 30 minutes.
        Asking this of one plant alone refreshes them at once.
        """
        status = self.load(statuses_of)
        if self.batch(len) == 1 and is_refresh_waiting(self.row):
            # A query's own transaction cannot write.
            transaction.on_commit(partial(refresh_now, self.row))
            # The console shows the figures that it has.
            status = replace(status, is_current=status.is_current and not info.context.is_http)
        is_rated = status.is_current and self.row.id not in self.batch(_awaiting_performance)
        return from_attributes(AnalysisStatus, status, performance_is_current=is_rated)

    @property
    def _root(self) -> Equipment:
        return self.one(roots_of)


def _equipment(
    plants: list[models.Plant], context: Context, filter: EquipmentFilter | None
) -> Lists:
    layouts = context.layouts({plant.id for plant in plants})

    @cache
    def path(plant_id: UUID, id: UUID | None) -> tuple[object, ...]:
        """From the plant down, which sorts as the tree does."""
        if id is None:
            return ()
        item = layouts[plant_id].equipment[layouts[plant_id].rows[id]]
        return *path(plant_id, item.parent_id), natural_order(item.name), item.name

    listed = {id: equipment_where(layout.equipment[1:], filter) for id, layout in layouts.items()}
    return Lists(listed, lambda item: (path(item.plant_id, item.id),))


def _sizes(plants: list[models.Plant]) -> dict[UUID, float | None]:
    listed = PlantSet(models.Plant.objects.filter(id__in=[plant.id for plant in plants]))
    counts = listed.counts(range(len(listed.plants)))
    return {plant.id: each.dc_kw for plant, each in zip(listed.plants, counts, strict=True)}


def _mappings(plants: list[models.Plant]) -> dict[UUID, list[models.Source]]:
    return group_by(models.Source.objects.filter(plant__in=plants).order_by("position"), "plant_id")


def _in_order(model: type[Model], time: str, order: TimeOrder) -> QuerySet[Model]:
    return order.of(model._default_manager.all(), time)


def _awaiting_performance(plants: list[models.Plant]) -> set[UUID]:
    return set(
        pending_jobs([PERFORMANCE], [p.id for p in plants]).values_list("subject", flat=True)
    )
