"""Equipment, its capacities, and module types."""

from datetime import date
from typing import Annotated
from uuid import UUID

import strawberry

from sunwarden.assets import models
from sunwarden.assets.layout import Layout
from sunwarden.assets.tariffs import Tariffs, tariffs_of
from sunwarden.performance.period_sums import Resolution
from sunwarden.utils.names import natural_order
from sunwarden_api.graphql.alarms.filters import AlarmFilter, AlarmOrder, alarms_where
from sunwarden_api.graphql.alarms.types import Alarm
from sunwarden_api.graphql.analysis import types
from sunwarden_api.graphql.analysis.types import (
    OutputComparison,
    PeerIndicators,
    comparison_of,
    peer_indicators,
)
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import argument, described, field
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import column, foreign_key, group_by
from sunwarden_api.graphql.core.pagination import Lists
from sunwarden_api.graphql.core.relay import After, Connection, First, Node, TimeOrder
from sunwarden_api.graphql.core.scalars import number
from sunwarden_api.graphql.curves.filters import CurveFilter, curves_where
from sunwarden_api.graphql.curves.types import Curve, ResistanceReading, resistance_histories
from sunwarden_api.graphql.equipment.filters import EquipmentFilter, equipment_where
from sunwarden_api.graphql.events.filters import DeviceEventFilter, device_events_where
from sunwarden_api.graphql.events.types import DeviceEvent
from sunwarden_api.graphql.performance.degradation import (
    Degradation,
    Soiling,
    degradation_of,
    soiling_of,
    trends_of,
)
from sunwarden_api.graphql.performance.types import (
    FirstDay,
    LastDay,
    LossWaterfall,
    Performance,
    performances_of,
    waterfall_of,
)
from sunwarden_api.graphql.readings.types import Channel, From, SeriesResolution, Until, channels_of
from sunwarden_kernels.curves import modules
from sunwarden_kernels.glossary import EquipmentKind, Quantity


@strawberry.type(description="The sizes that hold from a day on. Null is the children's sum.")
class Capacity:
    valid_from: date | None = described("Its first day; null for since ever.")
    dc_kw: float | None = described("In kWp.")
    ac_kw: float | None = described("In kW.")
    string_count: int | None = described("How many strings.")
    module_count: int | None = described("How many modules.")


@strawberry.type(description="A part of a plant. Its sizes are today's.")
class Equipment(Node):
    row: strawberry.Private[models.Equipment]
    name: str = column("Unique in the plant. The root's is `plant`.")
    kind: EquipmentKind = column("What it is.")
    is_declared: bool = column("False if it was only met in a file.", "declared")
    plant: Plant = foreign_key("The plant that it is part of.")
    parent: "Equipment | None" = foreign_key("What it feeds. Null for the root.")
    installed_on: date | None = column("Its first day in service.")
    retired_on: date | None = column("Its first day out of service.")

    @field("What feeds it, by name.")
    def children(
        self, first: First = None, after: After = None, filter: EquipmentFilter | None = None
    ) -> Connection["Equipment"]:
        return self.page_of(first, after, _children, filter)

    @field("Installed DC power in kWp: as declared, else its children's sum.")
    def dc_kw(self, info: Info) -> float | None:
        return self._figure(info, "dc_kw")

    @field("Rated AC power in kW: as declared, else its children's sum.")
    def ac_kw(self, info: Info) -> float | None:
        return self._figure(info, "ac_kw")

    @field("How many strings it has: as declared, else its children's sum.")
    def string_count(self, info: Info) -> int | None:
        return None if (count := self._figure(info, "strings")) is None else int(count)

    @field("How many modules were declared for it.")
    def module_count(self, info: Info) -> int | None:
        return None if (count := self._figure(info, "own_modules")) is None else int(count)

    @field("The name of its module type: its own, else its parent's.")
    def module(self, info: Info) -> str | None:
        line = self._layout(info).line_of(self.row.id)
        return next((item.module for item in line if item.module), None)

    @field("Degrees from the horizontal: its own, else its parent's.")
    def tilt(self, info: Info) -> float | None:
        return self._figure(info, "tilt")

    @field("Degrees clockwise from north: its own, else its parent's.")
    def azimuth(self, info: Info) -> float | None:
        return self._figure(info, "azimuth")

    @field("The sizes that were declared for it, the oldest first.")
    def capacities(self) -> list[Capacity]:
        return [
            Capacity(
                valid_from=None if row.valid_from == models.SINCE_EVER else row.valid_from,
                dc_kw=row.dc_kw,
                ac_kw=row.ac_kw,
                string_count=row.strings,
                module_count=row.modules,
            )
            for row in self.batch(_capacities).get(self.row.id, ())
        ]

    @field("All that is logged of it.")
    def channels(self) -> list[Channel]:
        return self.many(channels_of)

    @field("One quantity that is logged of it.")
    def channel(self, quantity: Quantity) -> Channel | None:
        return next((c for c in self.many(channels_of) if c.row.quantity == quantity), None)

    @field("Its own alarms.")
    def alarms(
        self,
        first: First = None,
        after: After = None,
        filter: AlarmFilter | None = None,
        order_by: AlarmOrder = AlarmOrder.NEWEST,
    ) -> Connection[Alarm]:
        return self.page("equipment", first, after, alarms_where, filter, order_by)

    @field("The events in its own log.")
    def events(
        self,
        first: First = None,
        after: After = None,
        filter: DeviceEventFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[DeviceEvent]:
        return self.page("equipment", first, after, device_events_where, filter, order_by)

    @field("Its own I-V curves.")
    def curves(
        self,
        first: First = None,
        after: After = None,
        filter: CurveFilter | None = None,
        order_by: TimeOrder = TimeOrder.NEWEST,
    ) -> Connection[Curve]:
        return self.page("equipment", first, after, curves_where, filter, order_by)

    @field("The 16 peer indicators. Null without peers, or readings that day.", costly=True)
    def indicators(
        self,
        info: Info,
        day: Annotated[date | None, argument("At its end; else the plant's last.")] = None,
    ) -> PeerIndicators | None:
        return peer_indicators(info, self.row, day)

    @field("From each of its curves in good light, the oldest first.")
    def resistance_history(self) -> list[ResistanceReading]:
        return self.load(resistance_histories)

    @field("Its results for each day that has readings; 3,660 days at most.")
    def days(self, info: Info, first_day: From, last_day: Until) -> list[types.EquipmentDay]:
        return self.load(types.days_of, info.context, first_day, last_day)

    @field("Its performance indicator by month, from those days.", costly=True)
    def months(self, info: Info, first_day: From, last_day: Until) -> list[types.EquipmentMonth]:
        return types.months(info, self.row, first_day, last_day)

    @field("Its performance indicator by hour of day; 366 days at most.", costly=True)
    def hours_of_day(self, info: Info, first_day: From, last_day: Until) -> list[types.HourOfDay]:
        return types.hours(info, self.row, first_day, last_day)

    @field("Beside the median of its peers, at its size; 366 days at most.", costly=True)
    def output_beside_peers(
        self, info: Info, first_day: From, last_day: Until, resolution: SeriesResolution
    ) -> OutputComparison | None:
        return comparison_of(info, self.row, first_day, last_day, resolution, peers=True)

    @field(
        "An inverter or the root beside what it usually makes of such weather; 366 days at most.",
        costly=True,
    )
    def output_beside_expected(
        self, info: Info, first_day: From, last_day: Until, resolution: SeriesResolution
    ) -> OutputComparison | None:
        return comparison_of(info, self.row, first_day, last_day, resolution, peers=False)

    @field("For an inverter or the root: its figures for each period.")
    def performance(
        self,
        info: Info,
        by: Resolution = Resolution.WHOLE,
        first_day: FirstDay = None,
        last_day: LastDay = None,
    ) -> list[Performance]:
        return self.load(performances_of, info.context, first_day, last_day, by)

    @field("Null unless it has a performance ratio.", costly=True)
    def loss_waterfall(
        self, info: Info, first_day: FirstDay = None, last_day: LastDay = None
    ) -> LossWaterfall | None:
        return waterfall_of(info, self.row, first_day, last_day)

    @field("How fast it ages. For inverters and the root.")
    def degradation(self) -> Degradation | None:
        return degradation_of(self.load(trends_of))

    @field("Null without two months of output and irradiance. For inverters and the root.")
    def soiling(self) -> Soiling | None:
        return soiling_of(self.load(trends_of), self.batch(_tariffs)[self.row.plant_id])

    def _layout(self, info: Info) -> Layout:
        return self.batch(_layouts, info.context)[self.row.plant_id]

    def _figure(self, info: Info, name: str) -> float | None:
        layout = self._layout(info)
        return number(getattr(layout.on(layout.plant.today()), name)[layout.rows[self.row.id]])


def _children(parents: list[models.Equipment], filter: EquipmentFilter | None) -> Lists:
    below = equipment_where(models.Equipment.objects.filter(parent__in=parents), filter)
    return Lists(group_by(below, "parent_id"), lambda item: (natural_order(item.name),))


def _layouts(devices: list[models.Equipment], context: Context) -> dict[UUID, Layout]:
    return context.layouts({item.plant_id for item in devices})


def _capacities(devices: list[models.Equipment]) -> dict[UUID, list[models.Capacity]]:
    rows = models.Capacity.objects.filter(equipment__in=devices).order_by("valid_from")
    return group_by(rows, "equipment_id")


def _tariffs(devices: list[models.Equipment]) -> dict[UUID, Tariffs]:
    return tariffs_of(models.Plant(id=id) for id in {item.plant_id for item in devices})


@strawberry.type(description="A module's rated figures, at STC.")
class ModuleRating:
    name: str = described("What equipment calls it.")
    power: float = described("In W.")
    isc: float = described("In A.")
    voc: float = described("In V.")
    imp: float = described("In A.")
    vmp: float = described("In V.")
    cells: int = described("How many it has.")
    bypass_diodes: int = described("How many it has.")
    isc_coefficient: float = described("In %/K.")
    voc_coefficient: float = described("In %/K.")


def module_rating(module: modules.ModuleType) -> ModuleRating:
    plain = {
        name: value for name, value in vars(module).items() if name in ModuleRating.__annotations__
    }
    return ModuleRating(power=round(module.rated.pmp, 2), **module.rated._asdict(), **plain)


@strawberry.type(description="A datasheet of the organization's own.")
class ModuleType(Node):
    row: strawberry.Private[models.ModuleType]
    name: str = column("Unique in the organization. It wins over the same name in the CEC library.")

    @field("Its figures.")
    def rating(self) -> ModuleRating:
        return module_rating(self.row.datasheet.module_type())
