"""Equipment, its capacities, and module types."""

from datetime import date
from typing import Annotated
from uuid import UUID

import strawberry

from sunwarden.analysis.estimates import describe, estimates_of
from sunwarden.assets import models
from sunwarden.assets.layout import Layout
from sunwarden.assets.tariffs import Tariffs, tariffs_of
from sunwarden.utils.names import natural_order
from sunwarden_api.graphql.analysis import types
from sunwarden_api.graphql.analysis.types import (
    OutputComparison,
    PeerIndicators,
    comparison_of,
    peer_indicators,
)
from sunwarden_api.graphql.core.context import Context, Info
from sunwarden_api.graphql.core.fields import argument, field, from_attributes
from sunwarden_api.graphql.core.lazy_types import Plant
from sunwarden_api.graphql.core.model_types import column, foreign_key, group_by
from sunwarden_api.graphql.core.pagination import Lists
from sunwarden_api.graphql.core.relay import After, Connection, First, Node
from sunwarden_api.graphql.core.scalars import number
from sunwarden_api.graphql.curves.types import ResistanceReading, resistance_histories
from sunwarden_api.graphql.equipment.filters import EquipmentFilter, equipment_where
from sunwarden_api.graphql.equipment.replacements import Replacement, replacements_of
from sunwarden_api.graphql.flows.types import FlowFields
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
    waterfall_of,
)
from sunwarden_api.graphql.plants.settings import Tracker
from sunwarden_api.graphql.readings.types import Channel, From, SeriesResolution, Until, channels_of
from sunwarden_api.graphql.reports.warranty import WarrantyFields
from sunwarden_api.graphql.shared_fields import EquipmentFields
from sunwarden_api.graphql.work.fields import WorkFields
from sunwarden_kernels.curves import modules
from sunwarden_kernels.estimates.unstated import Doubt, Estimate
from sunwarden_kernels.glossary import EquipmentKind, MeterRole, Quantity


@strawberry.type
class Capacity:
    """The sizes of a piece of equipment from a given day on.

    A null size is the sum of the children's.
    """

    valid_from: date | None
    """The first day on which the sizes hold. Null if they hold from the start."""
    dc_kw: float | None
    """The installed DC power, in kWp."""
    ac_kw: float | None
    """The rated AC power, in kW."""
    string_count: int | None
    """The number of strings."""
    module_count: int | None
    """The number of modules."""


@strawberry.type
class EquipmentEstimate:
    """The figures that nobody has stated for a piece of equipment, as its readings suggest them.

    A figure is null if it is stated, or could not be estimated.
    """

    dc_kw: float | None
    """The installed DC power, in kWp."""
    dc_kw_error: float | None
    """How far `dcKw` may be off, in kWp."""
    string_count: int | None
    """The number of parallel strings, for an input that logs only its current."""
    tilt: float | None
    """The tilt, in degrees from the horizontal."""
    tilt_error: float | None
    """How far `tilt` may be off, in degrees."""
    azimuth: float | None
    """The azimuth, in degrees clockwise from north."""
    azimuth_error: float | None
    """How far `azimuth` may be off, in degrees."""
    clear_days: int
    """The number of clear days that the estimate rests on."""
    doubt: Doubt | None
    """Why a figure could not be estimated. Null if all were."""
    can_be_confirmed: bool
    """True if there is a figure for `confirmEstimates` to save."""
    summary: str
    """The figures and the doubt, in words."""


@strawberry.type
class Equipment(EquipmentFields, FlowFields, WorkFields, WarrantyFields):
    """A part of a plant, such as an inverter or a string. Its sizes are today's."""

    row: strawberry.Private[models.Equipment]
    name: str = column()
    """The equipment's name, unique in its plant. The root is named `plant`."""
    aliases: list[str] = column("all_aliases")
    """The equipment's other names in files, pushes and logs, its former names included."""
    maker: str | None = column(blank_as_null=True)
    """The manufacturer."""
    model: str | None = column(blank_as_null=True)
    """The manufacturer's name for the type."""
    warranty_end: date | None = column()
    """The last day of the warranty."""
    serial: str | None = column(blank_as_null=True)
    """The serial number. Files may call the equipment by it."""
    kind: EquipmentKind = column()
    """The kind of equipment."""
    capacity_kwh: float | None = column()
    """A battery's rated capacity, in kWh."""
    is_declared: bool = column("declared")
    """False if nobody declared the equipment, and it is known only from a file of readings."""
    plant: Plant = foreign_key()
    """The plant that the equipment belongs to."""
    parent: "Equipment | None" = foreign_key()
    """The equipment that this equipment feeds. Null for the root."""
    installed_on: date | None = column()
    """The equipment's first day in service."""
    retired_on: date | None = column()
    """The equipment's first day out of service."""

    @field()
    def role(self) -> MeterRole | None:
        """What a meter measures. Null for other equipment."""
        is_meter = self.row.kind == EquipmentKind.METER
        return MeterRole(self.row.role or MeterRole.PRODUCTION) if is_meter else None

    @field()
    def children(
        self, first: First = None, after: After = None, filter: EquipmentFilter | None = None
    ) -> Connection["Equipment"]:
        """The equipment that feeds this equipment, sorted by name."""
        return self.page_of(first, after, _children, filter)

    @field()
    def dc_kw(self, info: Info) -> float | None:
        """The installed DC power in kWp: as declared, or else the sum of the children's."""
        return self._figure(info, "dc_kw")

    @field()
    def ac_kw(self, info: Info) -> float | None:
        """The rated AC power in kW: as declared, or else the sum of the children's."""
        return self._figure(info, "ac_kw")

    @field()
    def string_count(self, info: Info) -> int | None:
        """The number of strings: as declared, or else the sum of the children's."""
        return None if (count := self._figure(info, "strings")) is None else int(count)

    @field()
    def module_count(self, info: Info) -> int | None:
        """The number of modules declared for this equipment."""
        return None if (count := self._figure(info, "own_modules")) is None else int(count)

    @field()
    def module(self, info: Info) -> str | None:
        """The name of the module type: as declared, or else the parent's."""
        line = self._layout(info).line_of(self.row.id)
        return next((item.module for item in line if item.module), None)

    @field()
    def tilt(self, info: Info) -> float | None:
        """The tilt in degrees from the horizontal: as declared, or else the parent's."""
        return self._figure(info, "tilt")

    @field()
    def azimuth(self, info: Info) -> float | None:
        """The azimuth in degrees clockwise from north: as declared, or else the parent's."""
        return self._figure(info, "azimuth")

    @field()
    def tracker(self, info: Info) -> Tracker | None:
        """The tracker of its modules: as declared, or else the parent's. Null if they are fixed."""
        layout = self._layout(info)
        tracker = layout.on(layout.plant.today()).trackers[layout.rows[self.row.id]]
        return from_attributes(Tracker, tracker) if tracker else None

    @field()
    def estimate(self, info: Info) -> EquipmentEstimate | None:
        """What the readings suggest for the size and orientation. No analysis uses it.

        Null if all is stated, if the equipment gives no output, or until it has been worked out.
        """
        if not (found := self.batch(_estimates, info.context).get(self.row.id)):
            return None
        return from_attributes(
            EquipmentEstimate,
            found,
            string_count=found.strings,
            can_be_confirmed=bool(found.figures),
            summary=describe(found),
        )

    @field()
    def capacities(self) -> list[Capacity]:
        """The history of the equipment's declared sizes, the oldest first."""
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

    @field()
    def replacements(self) -> list[Replacement]:
        """The exchanges of the equipment for a new unit, the oldest first."""
        return self.many(replacements_of)

    @field()
    def channels(self) -> list[Channel]:
        """The equipment's channels, one for each logged quantity, and its named ones."""
        return self.many(channels_of)

    @field()
    def channel(
        self,
        quantity: Quantity,
        name: Annotated[str | None, argument("With OTHER, the name of a named channel.")] = None,
    ) -> Channel | None:
        """The channel of one quantity. Null if that quantity is not logged."""
        key = self.row.id, f"{quantity}:{name}".casefold() if name else quantity
        return next((c for c in self.many(channels_of) if c.row.key == key), None)

    @field(costly=True)
    def indicators(
        self,
        info: Info,
        day: Annotated[date | None, argument("The day; by default the plant's last.")] = None,
    ) -> PeerIndicators | None:
        """The peer indicators of one day. Null without peers, or without readings on that day."""
        return peer_indicators(info, self.row, day)

    @field()
    def resistance_history(self) -> list[ResistanceReading]:
        """The resistances from each curve traced in good light, the oldest first."""
        return self.load(resistance_histories)

    @field()
    def days(self, info: Info, first_day: From, last_day: Until) -> list[types.EquipmentDay]:
        """The results of each day that has readings, for at most 3,660 days."""
        return self.load(types.days_of, info.context, first_day, last_day)

    @field(costly=True)
    def months(self, info: Info, first_day: From, last_day: Until) -> list[types.EquipmentMonth]:
        """The performance indicator of each month, from the daily results."""
        return types.months(info, self.row, first_day, last_day)

    @field(costly=True)
    def hours_of_day(self, info: Info, first_day: From, last_day: Until) -> list[types.HourOfDay]:
        """The performance indicator for each hour of the day, over at most 366 days."""
        return types.hours(info, self.row, first_day, last_day)

    @field(costly=True)
    def output_beside_peers(
        self, info: Info, first_day: From, last_day: Until, resolution: SeriesResolution
    ) -> OutputComparison | None:
        """The output compared with the peers' median, scaled to this equipment's size, for at most
        366 days.
        """
        return comparison_of(info, self.row, first_day, last_day, resolution, peers=True)

    @field(costly=True)
    def output_beside_expected(
        self, info: Info, first_day: From, last_day: Until, resolution: SeriesResolution
    ) -> OutputComparison | None:
        """The output of an inverter or the root, compared with what it usually produces in such
        weather, for at most 366 days.
        """
        return comparison_of(info, self.row, first_day, last_day, resolution, peers=False)

    @field(costly=True)
    def loss_waterfall(
        self, info: Info, first_day: FirstDay = None, last_day: LastDay = None
    ) -> LossWaterfall | None:
        """The losses by cause. Null if the equipment has no performance ratio."""
        return waterfall_of(info, self.row, first_day, last_day)

    @field()
    def degradation(self) -> Degradation | None:
        """The degradation of an inverter or the root."""
        return degradation_of(self.load(trends_of))

    @field()
    def soiling(self) -> Soiling | None:
        """The soiling of an inverter or the root.

        Null without two months of output and irradiance.
        """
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


def _estimates(equipment: list[models.Equipment], context: Context) -> dict[UUID, Estimate]:
    plants = {item.plant_id for item in equipment}
    layouts = context.layouts(plants)
    return estimates_of([layouts[id] for id in plants])


def _capacities(devices: list[models.Equipment]) -> dict[UUID, list[models.Capacity]]:
    rows = models.Capacity.objects.filter(equipment__in=devices).order_by("valid_from")
    return group_by(rows, "equipment_id")


def _tariffs(devices: list[models.Equipment]) -> dict[UUID, Tariffs]:
    return tariffs_of(models.Plant(id=id) for id in {item.plant_id for item in devices})


@strawberry.type
class ModuleRating:
    """A module's rated figures, at STC."""

    name: str
    """The name by which equipment refers to the module type."""
    power: float
    """The rated power, in W."""
    isc: float
    """The short-circuit current, in A."""
    voc: float
    """The open-circuit voltage, in V."""
    imp: float
    """The current at the maximum power point, in A."""
    vmp: float
    """The voltage at the maximum power point, in V."""
    cells: int
    """The number of cells in a module."""
    bypass_diodes: int
    """The number of bypass diodes in a module."""
    isc_coefficient: float
    """The temperature coefficient of Isc, in %/K."""
    voc_coefficient: float
    """The temperature coefficient of Voc, in %/K."""


def module_rating(module: modules.ModuleType) -> ModuleRating:
    plain = {
        name: value for name, value in vars(module).items() if name in ModuleRating.__annotations__
    }
    return ModuleRating(power=round(module.rated.pmp, 2), **module.rated._asdict(), **plain)


@strawberry.type
class ModuleType(Node):
    """A module datasheet that the organization has entered."""

    row: strawberry.Private[models.ModuleType]
    name: str = column()
    """The module type's name, unique in the organization.

    It overrides the same name in the CEC library.
    """

    @field()
    def rating(self) -> ModuleRating:
        """The datasheet's figures."""
        return module_rating(self.row.datasheet.module_type())
