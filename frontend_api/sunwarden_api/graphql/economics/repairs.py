"""The repair queue, and the cost priority numbers."""

from datetime import date
from enum import Enum
from typing import Annotated

import strawberry
from django.db.models import QuerySet

from sunwarden.assets import models
from sunwarden.economics import priorities, repair_queue, tables
from sunwarden.utils.spreadsheets import Format
from sunwarden_api.graphql.alarms.types import Alarm
from sunwarden_api.graphql.core.fields import described, field, from_attributes
from sunwarden_api.graphql.core.files import File, export_file
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import BatchLoader
from sunwarden_api.graphql.core.relay import After, Connection, First, paginate_list
from sunwarden_api.graphql.core.scalars import check_day, number
from sunwarden_api.graphql.economics.types import (
    FailureMode,
    LikelyMode,
    failure_mode,
    likely_modes,
)
from sunwarden_api.graphql.performance.types import FirstDay, LastDay, day_range


@strawberry.interface(description="Work to be done. Money is in the queue's currency.")
class RepairWork:
    safety_rank: int = described("From 1, no effect, to 5, immediate danger.")
    lost_kwh_per_day: float | None = described("On a usual day of this month.")
    lost_money_per_day: float | None = described("That energy at the day's tariff.")
    cost: float | None = described("Of mending the likeliest modes, with one trip to the plant.")
    payback_days: float | None = described("The cost over the money lost a day.")


@strawberry.type(description="An open alarm in the repair queue.")
class Repair(RepairWork):
    alarm: Alarm = described("The alarm.")
    likely_modes: list[LikelyMode] = described("The likeliest first.")


@strawberry.type(
    description="One trip to a plant, for all its open alarms. No loss is counted twice."
)
class Visit(RepairWork):
    plant: Plant = described("Where to go.")
    repairs: list[Repair] = described("The most urgent first.")


@strawberry.enum(description="The tables of a repair queue.")
class RepairQueueTable(Enum):
    REPAIRS, VISITS = range(2)


@strawberry.type(description="Open alarms: by safety rank, then by money lost a day.")
class RepairQueue:
    result: strawberry.Private[repair_queue.RepairQueue]

    currency: str = described("That of `costSettings`.")
    notes: list[str] = described("What was assumed, and what is missing.")

    @field("Within a rank, an arc or insulation fault that a device reported comes first.")
    def repairs(self, first: First = None, after: After = None) -> Connection[Repair]:
        return paginate_list(
            self.result.repairs, repair_queue.Repair.sort_key, first, after, self._repair
        )

    @field("One for each plant, in the same order.")
    def visits(self, first: First = None, after: After = None) -> Connection[Visit]:
        return paginate_list(
            self.result.visits, repair_queue.Visit.sort_key, first, after, self._visit
        )

    @field("A workbook has every table, and a CSV file only `table`.", costly=True)
    def export(self, format: Format, table: RepairQueueTable = RepairQueueTable.REPAIRS) -> File:
        sheets = tables.queue_tables(self.result)
        return export_file("repair-queue", format, sheets, self.notes, table.value)

    def __post_init__(self) -> None:
        self._alarms = BatchLoader(repair.alarm for repair in self.result.repairs)
        self._plants = BatchLoader(visit.plant for visit in self.result.visits)

    def _repair(self, row: repair_queue.Repair) -> Repair:
        modes = likely_modes(row.likely_modes)
        return from_attributes(Repair, row, alarm=self._alarms.wrap(row.alarm), likely_modes=modes)

    def _visit(self, row: repair_queue.Visit) -> Visit:
        repairs = list(map(self._repair, row.repairs))
        return from_attributes(Visit, row, plant=self._plants.wrap(row.plant), repairs=repairs)


@strawberry.type(description="What some failures cost in a year. Null where it cannot be priced.")
class CostPriority:
    failures: int = described("How many alarms.")
    confirmed_failures: int = described("Those closed with a mode. The rest have their likeliest.")
    cost_per_kwp: float | None = described("The cost priority number: for each kWp and year.")
    never_detected_per_kwp: float | None = described("If each had lasted a year, unrepaired.")
    repaired_after_a_month_per_kwp: float | None = described("If each had waited for a month.")
    lost_kwh: float | None = described("A year, from the downtime.")
    measured_lost_kwh: float = described("A year, as the alarms measured it.")
    downtime_cost: float | None = described("A year: `lostKwh` at the tariffs of its days.")
    repair_cost: float | None = described("A year.")
    hours_to_detect: float | None = described("The mean from a start to its detection.")
    hours_to_respond: float | None = described("The mean from then until work began, or it ended.")
    hours_to_fix: float | None = described("The mean work on those that were closed as repaired.")


@strawberry.type(description="The failures of one mode. Rates are for a component and hour of sun.")
class ModePriority:
    mode: FailureMode = described("It has the catalogue's rate.")
    priority: CostPriority = described("Over all the plants.")
    observed_rate: float | None = described("Null if no plant has such a part.")
    observed_rate_low: float | None = described("Of its 95 % interval.")
    observed_rate_high: float | None = described("Of its 95 % interval.")


@strawberry.type(description="The failures at one plant.")
class PlantPriority:
    plant: Plant = described("The plant.")
    priority: CostPriority = described("Over all modes.")


@strawberry.enum(description="The tables of cost priority numbers.")
class CostPrioritiesTable(Enum):
    MODES, PLANTS = range(2)


@strawberry.type(description="What the failures that happened have cost.")
class CostPriorities:
    result: strawberry.Private[priorities.Priorities]

    currency: str = described("That of `costSettings`.")
    notes: list[str] = described("What was assumed, and what is missing.")

    @field("Over all modes and plants.")
    def total(self) -> CostPriority:
        return _priority(self.result.total)

    @field("The modes that occurred, the costliest first.")
    def modes(self) -> list[ModePriority]:
        names = ("observed_rate", "observed_rate_low", "observed_rate_high")
        return [
            ModePriority(
                mode=failure_mode(mode),
                priority=_priority(priority),
                **dict(zip(names, map(number, priority.rates(mode)), strict=True)),
            )
            for mode, priority in self.result.modes
        ]

    @field("The plants with results in the period, the costliest for their size first.")
    def plants(self) -> list[PlantPriority]:
        loader = BatchLoader(plant for plant, _ in self.result.plants)
        return [
            PlantPriority(plant=loader.wrap(plant), priority=_priority(priority))
            for plant, priority in self.result.plants
        ]

    @field("A workbook has every table, and a CSV file only `table`.", costly=True)
    def export(
        self, format: Format, table: CostPrioritiesTable = CostPrioritiesTable.MODES
    ) -> File:
        sheets = tables.priority_tables(self.result)
        return export_file("cost-priorities", format, sheets, self.notes, table.value)


def _priority(priority: priorities.Priority) -> CostPriority:
    return from_attributes(CostPriority, priority, **vars(priority.as_it_was))


@strawberry.type
class RepairFields:
    """The fields that the organization, a portfolio and a plant have alike."""

    @field("What to repair first.", costly=True)
    def repair_queue(
        self,
        day: Annotated[
            date | None, strawberry.argument(description="For its season and tariff; else today.")
        ] = None,
    ) -> RepairQueue:
        if day:
            check_day(day, "day")
        queue = repair_queue.repair_queue(_plants(self), day)
        return RepairQueue(result=queue, currency=queue.currency, notes=queue.notes)

    @field("What the alarms that began in the period have cost.", costly=True)
    def cost_priorities(
        self,
        first_day: FirstDay = None,
        last_day: LastDay = None,
        confirmed_only: Annotated[
            bool, strawberry.argument(description="Only the alarms closed with a failure mode.")
        ] = False,
    ) -> CostPriorities:
        result = priorities.cost_priorities(
            _plants(self), *day_range(first_day, last_day), confirmed_only
        )
        return CostPriorities(result=result, currency=result.currency, notes=result.notes)


def _plants(owner: object) -> QuerySet[models.Plant]:
    """The root has no row, and so takes them all."""
    row, plants = getattr(owner, "row", None), models.Plant.objects.all()
    if isinstance(row, models.Portfolio):
        return plants.filter(portfolio=row)
    return plants.filter(id=row.id) if row else plants
