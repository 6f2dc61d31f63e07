"""The repair queue, and the cost priority numbers."""

from collections.abc import Callable
from datetime import date
from enum import Enum
from functools import cache, partial
from typing import Annotated
from uuid import UUID

import strawberry

from sunwarden.analysis.plant_sets import PlantSet
from sunwarden.assets import models
from sunwarden.economics import priorities, repair_queue, tables
from sunwarden.economics import repairs as entries
from sunwarden.utils.spreadsheets import Format
from sunwarden_api.graphql.alarms.incidents import Incident
from sunwarden_api.graphql.alarms.types import Alarm
from sunwarden_api.graphql.core.context import Info
from sunwarden_api.graphql.core.fields import argument, field, from_attributes
from sunwarden_api.graphql.core.files import File, export_file
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import BatchLoader, wrap_all
from sunwarden_api.graphql.core.pagination import Lists
from sunwarden_api.graphql.core.relay import After, Connection, First, paginate_lazily
from sunwarden_api.graphql.core.scalars import check_day, number
from sunwarden_api.graphql.economics.types import (
    FailureMode,
    LikelyMode,
    failure_mode,
    likely_mode,
)
from sunwarden_api.graphql.performance.types import FirstDay, LastDay, day_range


@strawberry.interface
class RepairWork:
    """Repair work to be done. Money is in the repair queue's currency."""

    safety_rank: int
    """The danger, from 1 (no effect) to 5 (immediate danger)."""
    lost_kwh_per_day: float | None
    """The energy lost on a typical day of this month, in kWh."""
    lost_money_per_day: float | None
    """The value of `lostKwhPerDay` at the day's tariff."""
    cost: float | None
    """The cost of repairing the likeliest failure modes, with one trip to the plant."""
    payback_days: float | None
    """The days until the repair pays back: its cost divided by the money lost per day."""


@strawberry.type
class Repair(RepairWork):
    """An open incident in the repair queue. Its loss is that of all its open alarms."""

    incident: Incident
    """The incident that needs the repair."""
    alarm: Alarm
    """The incident's most urgent alarm, by which the repair is priced."""
    likely_modes: list[LikelyMode]
    """The failure modes that may be the cause, the likeliest first."""
    possible_danger: LikelyMode | None
    """The likeliest dangerous cause, if it is too unlikely to set `safetyRank`."""


@strawberry.type
class Visit(RepairWork):
    """One trip to a plant, for all its open alarms. No loss is counted twice."""

    list_repairs: strawberry.Private[Callable[[], list[Repair]]]

    plant: Plant
    """The plant to visit."""
    repair_count: int
    """The number of the plant's repairs."""

    @field()
    def repairs(self) -> list[Repair]:
        """The plant's repairs, the most urgent first."""
        return self.list_repairs()


@strawberry.enum
class RepairQueueTable(Enum):
    """The tables of a repair queue."""

    REPAIRS, VISITS = range(2)


@strawberry.type
class RepairQueue:
    """The open incidents in order of repair: safety ranks 5 and 4, then by money lost a day."""

    result: strawberry.Private[repair_queue.RepairQueue]

    currency: str
    """The currency of all amounts, which is that of `costSettings`."""
    notes: list[str]
    """What was assumed, and what is missing."""

    @field()
    def repairs(self, first: First = None, after: After = None) -> Connection[Repair]:
        """The repairs, the most urgent first.

        Within a safety rank, an arc or insulation fault that a device reported comes first.
        """
        listed = Lists({None: self.result.repairs}, entries.Repair.sort_key, is_sorted=True)
        return paginate_lazily(listed, first, after, _repairs)

    @field()
    def visits(self, first: First = None, after: After = None) -> Connection[Visit]:
        """One visit for each plant, the most urgent first."""
        listed = Lists({None: self.result.visits}, entries.Visit.sort_key, is_sorted=True)
        return paginate_lazily(listed, first, after, _visits)

    @field(costly=True)
    def export(self, format: Format, table: RepairQueueTable = RepairQueueTable.REPAIRS) -> File:
        """The queue as a file.

        A workbook has every table, and a CSV file only the one in `table`.
        """
        sheets = tables.queue_tables(self.result)
        return export_file("repair-queue", format, sheets, self.notes, table.value)


def _repairs(rows: list[entries.Repair]) -> list[Repair]:
    alarms = wrap_all(row.alarm for row in rows)
    incidents = wrap_all(row.alarm.incident for row in rows)
    return [
        from_attributes(
            Repair,
            row,
            alarm=alarm,
            incident=incident,
            likely_modes=list(map(likely_mode, row.likely_modes)),
            possible_danger=(danger := row.diagnosis.possible_danger) and likely_mode(danger),
        )
        for row, alarm, incident in zip(rows, alarms, incidents, strict=True)
    ]


def _visits(rows: list[entries.Visit]) -> list[Visit]:
    @cache
    def of_all() -> dict[UUID, Repair]:
        listed = [repair for row in rows for repair in row.repairs]
        return {row.pk: repair for row, repair in zip(listed, _repairs(listed), strict=True)}

    def repairs_of(row: entries.Visit) -> list[Repair]:
        return [of_all()[repair.pk] for repair in row.repairs]

    return [
        from_attributes(Visit, row, plant=plant, list_repairs=partial(repairs_of, row))
        for row, plant in zip(rows, wrap_all(row.plant for row in rows), strict=True)
    ]


@strawberry.type
class CostPriority:
    """The yearly cost of a set of failures. What cannot be priced is null."""

    failures: int
    """The number of alarms."""
    confirmed_failures: int
    """The number of alarms closed with a failure mode.

    The others count under their likeliest mode.
    """
    cost_per_kwp: float | None
    """The cost priority number: the cost per kWp and year."""
    never_detected_per_kwp: float | None
    """The cost per kWp and year if each failure had lasted a year without repair."""
    repaired_after_a_month_per_kwp: float | None
    """The cost per kWp and year if each repair had waited for a month."""
    lost_kwh: float | None
    """The energy lost per year, calculated from the downtime, in kWh."""
    measured_lost_kwh: float
    """The energy lost per year, as the alarms measured it, in kWh."""
    downtime_cost: float | None
    """The yearly value of `lostKwh`, at the tariffs of the days of the loss."""
    repair_cost: float | None
    """The cost of repairs per year."""
    hours_to_detect: float | None
    """The mean hours from a failure's start to its detection."""
    hours_to_respond: float | None
    """The mean hours from detection until work began or the failure ended."""
    hours_to_fix: float | None
    """The mean hours of work on the alarms that were closed as repaired."""


@strawberry.type
class ModePriority:
    """The cost and rate of one failure mode. Rates are failures per component and hour of sun."""

    # Worked out when they are first asked for, since they need every plant's equipment.
    rates: strawberry.Private[Callable[[], tuple[float, float, float]]]

    mode: FailureMode
    """The failure mode, with the catalogue's failure rate."""
    priority: CostPriority
    """The cost of this mode over all the plants."""

    @field()
    def observed_rate(self) -> float | None:
        """The observed failure rate. Null if no plant has such a component."""
        return number(self.rates()[0])

    @field()
    def observed_rate_low(self) -> float | None:
        """The lower end of the observed rate's 95 % interval."""
        return number(self.rates()[1])

    @field()
    def observed_rate_high(self) -> float | None:
        """The upper end of the observed rate's 95 % interval."""
        return number(self.rates()[2])


@strawberry.type
class PlantPriority:
    """The cost of the failures at one plant."""

    plant: Plant
    """The plant that had the failures."""
    priority: CostPriority
    """The cost over all failure modes."""


@strawberry.enum
class CostPrioritiesTable(Enum):
    """The tables of cost priority numbers."""

    MODES, PLANTS = range(2)


@strawberry.type
class CostPriorities:
    """The cost of past failures, by failure mode and by plant."""

    result: strawberry.Private[priorities.Priorities]

    currency: str
    """The currency of all amounts, which is that of `costSettings`."""
    notes: list[str]
    """What was assumed, and what is missing."""

    @field()
    def total(self) -> CostPriority:
        """The cost over all failure modes and plants."""
        return _priority(self.result.total)

    @field()
    def modes(self) -> list[ModePriority]:
        """The failure modes that occurred, the costliest first."""
        return [
            ModePriority(
                mode=failure_mode(mode),
                priority=_priority(priority),
                rates=cache(partial(priority.rates, mode)),
            )
            for mode, priority in self.result.modes
        ]

    @field()
    def plants(self) -> list[PlantPriority]:
        """The plants with results in the period, the costliest for their size first."""
        loader = BatchLoader(plant for plant, _ in self.result.plants)
        return [
            PlantPriority(plant=loader.wrap(plant), priority=_priority(priority))
            for plant, priority in self.result.plants
        ]

    @field(costly=True)
    def export(
        self, format: Format, table: CostPrioritiesTable = CostPrioritiesTable.MODES
    ) -> File:
        """The costs as a file.

        A workbook has every table, and a CSV file only the one in `table`.
        """
        sheets = tables.priority_tables(self.result)
        return export_file("cost-priorities", format, sheets, self.notes, table.value)


def _priority(priority: priorities.Priority) -> CostPriority:
    return from_attributes(CostPriority, priority, **vars(priority.as_it_was))


@strawberry.type
class RepairFields:
    """The fields that the organization, a portfolio and a plant have alike."""

    @field(costly=True)
    def repair_queue(
        self,
        info: Info,
        day: Annotated[
            date | None, argument("The day of the season and tariff; today by default.")
        ] = None,
    ) -> RepairQueue:
        """The open incidents in the order in which to repair them."""
        if day:
            check_day(day, "day")
        queue = repair_queue.repair_queue(plant_set(self, info), day)
        return RepairQueue(result=queue, currency=queue.currency, notes=queue.notes)

    @field(costly=True)
    def cost_priorities(
        self,
        info: Info,
        first_day: FirstDay = None,
        last_day: LastDay = None,
        confirmed_only: Annotated[
            bool, argument("Only the alarms closed with a failure mode.")
        ] = False,
    ) -> CostPriorities:
        """The cost of the alarms that began in the period."""
        result = priorities.cost_priorities(
            plant_set(self, info), *day_range(first_day, last_day), confirmed_only
        )
        return CostPriorities(result=result, currency=result.currency, notes=result.notes)


def plant_set(owner: object, info: Info) -> PlantSet:
    """Return a portfolio's plants, or a plant alone. The root has no row, and so takes them all."""
    return info.context.once(_plant_set, getattr(owner, "row", None))


def _plant_set(row: models.Portfolio | models.Plant | None) -> PlantSet:
    plants = models.Plant.objects.all()
    if isinstance(row, models.Portfolio):
        return PlantSet(plants.filter(portfolio=row))
    return PlantSet(plants.filter(id=row.id) if row else plants)
