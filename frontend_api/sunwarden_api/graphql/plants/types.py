"""Plants, their tariffs and the status of their analysis."""

from datetime import date, datetime
from functools import cache
from typing import Annotated
from uuid import UUID

import strawberry
from django.db.models import Model, QuerySet

from sunwarden.analysis.production import productions_of
from sunwarden.analysis.status import statuses_of
from sunwarden.assets import models
from sunwarden.assets.layout import roots_of
from sunwarden.assets.tariffs import tariffs_of
from sunwarden.economics.costs import Costs
from sunwarden.jobs.queue import pending_jobs
from sunwarden.performance.jobs import PERFORMANCE
from sunwarden.performance.models import AcceptanceTest as StoredTest
from sunwarden.performance.period_sums import Resolution
from sunwarden.readings.store import reading_counts
from sunwarden.tenants.access import Permission
from sunwarden.utils.names import natural_order
from sunwarden_api.graphql.alarms.filters import AlarmFilter, AlarmOrder, alarms_where
from sunwarden_api.graphql.alarms.types import Alarm
from sunwarden_api.graphql.analysis.types import MAX_DAYS, DailyResults
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import argument, described, field, from_attributes
from sunwarden_api.graphql.core.lazy_types import Portfolio
from sunwarden_api.graphql.core.model_types import column, foreign_key, group_by
from sunwarden_api.graphql.core.pagination import Lists
from sunwarden_api.graphql.core.relay import After, Connection, First, Node, TimeOrder
from sunwarden_api.graphql.core.scalars import BigInt, check_days, number
from sunwarden_api.graphql.curves.filters import CurveFilter, curves_where
from sunwarden_api.graphql.curves.types import Curve
from sunwarden_api.graphql.economics.repairs import RepairFields
from sunwarden_api.graphql.economics.studies import Fmea, ScenarioInput, Study, plant_fmea, study_of
from sunwarden_api.graphql.equipment.filters import EquipmentFilter, equipment_where
from sunwarden_api.graphql.equipment.types import Equipment
from sunwarden_api.graphql.events.filters import DeviceEventFilter, device_events_where
from sunwarden_api.graphql.events.types import DeviceEvent
from sunwarden_api.graphql.intake.filters import ImportFilter, imports_where
from sunwarden_api.graphql.intake.types import Import
from sunwarden_api.graphql.maintenance.types import Exclusion, MaintenanceWindow
from sunwarden_api.graphql.mappings.types import SavedMapping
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
    Performance,
    budgets_of,
    day_range,
    plant_performances,
    waterfall_of,
)
from sunwarden_api.graphql.plants.filters import losses_of
from sunwarden_api.graphql.plants.settings import PlantSettings, settings_of
from sunwarden_api.graphql.readings.types import From, Until
from sunwarden_api.graphql.reports.types import ReportFields


@strawberry.type(description="Whether a plant's results reflect all of its readings.")
class AnalysisStatus:
    is_current: bool = described("False while work is waiting or under way.")
    performance_is_current: bool = described("The same for performance, which follows.")
    progress: float = described("Of that work, from 0 to 1.")
    finished_at: datetime | None = described("When it was last current.")
    failed_at: datetime | None = described("When it failed, if it stands so.")


@strawberry.type(description="What a kWh earns, until the next tariff.")
class Tariff:
    valid_from: date | None = described("Its first day; null for since ever.")
    price: float = described("In the plant's currency.")


@strawberry.type(description="A photovoltaic plant.")
class Plant(Node, RepairFields, ReportFields):
    row: strawberry.Private[models.Plant]
    name: str = column("Unique in the organization.")
    portfolio: Portfolio = foreign_key("The portfolio that it belongs to.")
    latitude: float = column("Degrees north.")
    longitude: float = column("Degrees east.")
    timezone: str = column("An IANA name. The plant's days and times are in this zone.")
    currency: str | None = column("The ISO 4217 code of its money.", blank_as_null=True)
    gamma_pdc: float | None = column(
        "The change of its modules' power for each K, if it was given; else -0.004 is used."
    )
    technology: str | None = column("Its modules' technology, as it was given.", blank_as_null=True)

    @field("The addresses and numbers that are told of its alarms.", Permission.CONFIGURE)
    def notify(self) -> list[str] | None:
        return list(self.row.notify)

    @field("The choices that tune its analysis.")
    def settings(self) -> PlantSettings:
        return settings_of(self.row.settings)

    @field("What a kWh earns today, in its currency.")
    def tariff(self) -> float | None:
        return self.load(tariffs_of).on(self.row.today())

    @field("All that it has had and will have, the oldest first.")
    def tariffs(self) -> list[Tariff]:
        return [
            Tariff(valid_from=None if day == models.SINCE_EVER else day, price=price)
            for day, price in self.load(tariffs_of).prices
        ]

    @field("The root of its equipment, with the plant's size and channels.")
    def root(self) -> Equipment:
        return self._root

    @field("Its equipment below the root, each parent before its children.")
    def equipment(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        filter: EquipmentFilter | None = None,
    ) -> Connection[Equipment]:
        return self.page_of(first, after, _equipment, info.context, filter)

    @field("How its pushes and uploads are read.")
    def mappings(self) -> list[SavedMapping]:
        return self.many(_mappings)

    @field("The files that it was given.")
    def imports(
        self,
        first: First = None,
        after: After = None,
        filter: ImportFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[Import]:
        return self.page("plant", first, after, imports_where, filter, order_by)

    @field("Its alarms.")
    def alarms(
        self,
        first: First = None,
        after: After = None,
        filter: AlarmFilter | None = None,
        order_by: AlarmOrder = AlarmOrder.NEWEST,
    ) -> Connection[Alarm]:
        return self.page("plant", first, after, alarms_where, filter, order_by)

    @field("The logged events of all its equipment.")
    def events(
        self,
        first: First = None,
        after: After = None,
        filter: DeviceEventFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[DeviceEvent]:
        return self.page("plant", first, after, device_events_where, filter, order_by)

    @field("The I-V curves of all its equipment.")
    def curves(
        self,
        first: First = None,
        after: After = None,
        filter: CurveFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[Curve]:
        return self.page("plant", first, after, curves_where, filter, order_by)

    @field("Its announced work.")
    def maintenance_windows(
        self, first: First = None, after: After = None, order_by: TimeOrder = TimeOrder.NEWEST
    ) -> Connection[MaintenanceWindow]:
        return self.page(
            "plant", first, after, _in_order, models.MaintenanceWindow, "start", order_by
        )

    @field("The times that are left out of its performance.")
    def exclusions(
        self, first: First = None, after: After = None, order_by: TimeOrder = TimeOrder.NEWEST
    ) -> Connection[Exclusion]:
        return self.page("plant", first, after, _in_order, models.Exclusion, "start", order_by)

    @field("Its tests against a contract.")
    def acceptance_tests(
        self, first: First = None, after: After = None, order_by: TimeOrder = TimeOrder.NEWEST
    ) -> Connection[AcceptanceTest]:
        return self.page("plant", first, after, _in_order, StoredTest, "first_day", order_by)

    @field("What its open alarms cost, in kWh on a usual day of this month.")
    def lost_kwh_per_day(self, info: Info) -> float | None:
        return number(self.load(losses_of, info.context)[0])

    @field("That energy at today's tariff, in its currency.")
    def lost_money_per_day(self, info: Info) -> float | None:
        return number(self.load(losses_of, info.context)[1])

    @field("Its figures for each period.")
    def performance(
        self,
        info: Info,
        by: Resolution = Resolution.WHOLE,
        first_day: FirstDay = None,
        last_day: LastDay = None,
    ) -> list[Performance]:
        return self.load(plant_performances, info.context, first_day, last_day, by)

    @field("The daily results of its equipment, the root too; 3,660 days at most.", costly=True)
    def daily_results(
        self, info: Info, first_day: From, last_day: Until, filter: EquipmentFilter | None = None
    ) -> DailyResults:
        check_days(first_day, last_day, MAX_DAYS)
        devices = equipment_where(info.context.layout(self.row.id).equipment, filter)
        return DailyResults(devices=devices, first_day=first_day, last_day=last_day)

    @field("Null without a performance ratio.", costly=True)
    def loss_waterfall(
        self, info: Info, first_day: FirstDay = None, last_day: LastDay = None
    ) -> LossWaterfall | None:
        return waterfall_of(info, self._root.row, first_day, last_day)

    @field("How fast it ages.")
    def degradation(self) -> Degradation | None:
        return degradation_of(self._root.load(trends_of))

    @field("Null without two months of output and irradiance.")
    def soiling(self) -> Soiling | None:
        return soiling_of(self._root.load(trends_of), self.load(tariffs_of))

    @field("The best first. A day takes the first that has readings, else a clear sky.")
    def weather_sources(self) -> list[WeatherSource]:
        return self.load(weather_sources)

    @field("The twelve months of a year.")
    def budget(self, year: Annotated[int, argument("Such as 2025.")]) -> list[BudgetMonth]:
        return self.load(budgets_of, year)

    @field("Beside each plant nearby, the best of them first. Both need a `dcKw`.", costly=True)
    def neighbours(
        self, first_day: FirstDay = None, last_day: LastDay = None
    ) -> list[NeighbourComparison]:
        return neighbour_comparisons(self.row, *day_range(first_day, last_day))

    @field("From its own equipment and channels. It needs a `dcKw`, or readings.", costly=True)
    def fmea(self, info: Info) -> Fmea | None:
        return plant_fmea(info.context.layout(self.row.id), info.context.once(Costs.load))

    @field("Which monitoring pays. Its equipment, yield and tariff fill in the rest.", costly=True)
    def study(self, info: Info, scenario: ScenarioInput | None = None) -> Study | None:
        return study_of(scenario, info.context.layout(self.row.id))

    @field("How many readings it holds.")
    def reading_count(self) -> BigInt:
        return BigInt(self.load(reading_counts))

    @field("The time of the last reading that was analysed.")
    def last_reading_at(self) -> datetime | None:
        moment = self.load(statuses_of).last_reading_at
        return moment and moment.astimezone(self.row.zone)

    @field("The first day with results.")
    def first_day(self) -> date | None:
        return self.load(productions_of).first_day

    @field("The last day with results.")
    def last_day(self) -> date | None:
        return self.load(productions_of).last_day

    @field("Whether its results are up to date.")
    def analysis(self) -> AnalysisStatus:
        status = self.load(statuses_of)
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


def _mappings(plants: list[models.Plant]) -> dict[UUID, list[models.Source]]:
    return group_by(models.Source.objects.filter(plant__in=plants).order_by("position"), "plant_id")


def _in_order(model: type[Model], time: str, order: TimeOrder) -> QuerySet[Model]:
    return order.of(model._default_manager.all(), time)


def _awaiting_performance(plants: list[models.Plant]) -> set[UUID]:
    return set(
        pending_jobs([PERFORMANCE], [p.id for p in plants]).values_list("subject", flat=True)
    )
