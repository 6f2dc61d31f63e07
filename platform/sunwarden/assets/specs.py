"""A plant as a user describes it, checked before anything is stored."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from sunwarden.assets.contract_specs import CategoryName, ContractSpec
from sunwarden.assets.datasheets import Datasheet
from sunwarden.assets.plant_settings import PlantSettings, TrackerSettings
from sunwarden.assets.rule_specs import Code, RuleSpec, StatusSpec
from sunwarden.assets.status_tables import ReadyTable
from sunwarden.assets.values import (
    Count,
    Currency,
    Kilowatts,
    Kind,
    Line,
    Moment,
    Name,
    Number,
    Price,
    Provider,
    Recipient,
    Role,
    Spec,
    TimeZone,
)
from sunwarden_kernels.availability.categories import Category

MAX_ALIASES = 100
# For a description with a key named `date`, which hides the type.
Day = date


class Size(Spec):
    """The nameplate powers and counts of a plant or a piece of equipment."""

    dc_kw: Kilowatts | None = None
    ac_kw: Kilowatts | None = None
    strings: Count | None = None
    modules: Count | None = None


SIZE_FIELDS = list(Size.model_fields)


class Array(Size):
    """What a plant and its equipment have in common: size, orientation, dates and module type."""

    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    installed: date | None = None
    retired: date | None = None
    module: Name | None = None

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.installed and self.retired and self.retired <= self.installed:
            # The console's forms put their labels in the place of these keys.
            raise ValueError("`retired` must be after `installed`")
        return self


def _tracker(value: object) -> object:
    """False is for fixed modules. It is checked here, so that an error names only the key."""
    return value if value is None or value is False else TrackerSettings.model_validate(value)


class EquipmentSpec(Array):
    """One piece of equipment as a user describes it."""

    name: Name
    kind: Kind
    parent: Name | None = None
    tracker: Annotated[TrackerSettings | Literal[False] | None, BeforeValidator(_tracker)] = None
    maker: Name | None = None
    model: Name | None = None
    serial: Name | None = None
    warranty_end: date | None = None
    aliases: Annotated[list[Name], Field(max_length=MAX_ALIASES)] = []
    role: Role | None = None
    capacity_kwh: Kilowatts | None = None

    @model_validator(mode="after")
    def _figures_suit_the_kind(self) -> Self:
        if self.tracker and self.kind in ("meter", "weather_station", "battery"):
            raise ValueError("`tracker` is only for a tracker, or for equipment that has modules")
        if self.tracker is False and self.kind == "tracker":
            raise ValueError("`tracker` cannot be turned off for a tracker")
        if self.role and self.kind != "meter":
            raise ValueError("`role` is only for a meter")
        if self.capacity_kwh and self.kind != "battery":
            raise ValueError("`capacity_kwh` is only for a battery")
        return self


class ChangeSpec(Size):
    """New figures from a date on. Those that it leaves out stay as they were."""

    date: date
    equipment: Name = "plant"
    tariff: Price | None = None
    own_use_tariff: Price | None = None

    @model_validator(mode="after")
    def _tariff_is_the_plants(self) -> Self:
        if (self.tariff, self.own_use_tariff) != (None, None) and self.equipment != "plant":
            raise ValueError("a tariff is the whole plant's; name no equipment with it")
        return self


class ReplacementSpec(Spec):
    """The exchange of a piece of equipment for a new unit, which the plain keys describe."""

    date: Day
    equipment: Name
    maker: Name | None = None
    model: Name | None = None
    serial: Name | None = None
    warranty_end: Day | None = None
    dc_kw: Kilowatts | None = None
    ac_kw: Kilowatts | None = None
    capacity_kwh: Kilowatts | None = None
    old_serial: Name | None = None
    note: str = ""


class PeriodSpec(Spec):
    """A maintenance window or an exclusion.

    Times are the plant's unless they have an offset. A date alone is that whole day.
    """

    start: Moment
    end: Moment
    equipment: Name = "plant"
    reason: str = ""
    author: Name = "the plant file"

    def bounds(self, zone: tzinfo) -> tuple[datetime, datetime]:
        def moment(value: date, days_on: int) -> datetime:
            if not isinstance(value, datetime):
                return datetime.combine(value + timedelta(days_on), time(), zone)
            return value if value.tzinfo else value.replace(tzinfo=zone)

        return moment(self.start, 0).astimezone(UTC), moment(self.end, 1).astimezone(UTC)


_MONTHLY = Field(min_length=12, max_length=12)


class BudgetLosses(Spec):
    """The shares of energy that a budget allows for losses."""

    degradation: Number | None = None
    soiling: Number | None = None
    clipping: Number | None = None
    curtailment: Number | None = None
    outages: Number | None = None


class ExclusionSpec(PeriodSpec):
    """An exclusion. With a category, it needs no reason."""

    category: CategoryName = Category.OTHER


class PlantSpec(Array):
    """A plant as a plant file describes it, without its sources."""

    name: Name
    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-180, le=180)]
    timezone: TimeZone
    portfolio: Name | None = None
    address: Line | None = None
    contact: Line | None = None
    gamma_pdc: Annotated[Number, Field(ge=-0.02, le=0)] | None = None
    export_limit_kw: Annotated[Number, Field(ge=0, le=1e8)] | None = None
    tariff: Price | None = None
    own_use_tariff: Price | None = None
    currency: Currency | None = None
    notify: list[Recipient] = []
    weather_provider: Provider | None = None
    settings: PlantSettings = PlantSettings()
    equipment: list[EquipmentSpec] = []
    change: list[ChangeSpec] = []
    replacement: list[ReplacementSpec] = []
    maintenance: list[PeriodSpec] = []
    exclusion: list[ExclusionSpec] = []
    contract: ContractSpec | None = None
    rule: list[RuleSpec] = []
    status_tables: list[ReadyTable] = []
    status_codes: dict[Code, StatusSpec] = {}
    module_type: list[Datasheet] = []
    technology: Name | None = None
    budget_kwh: Annotated[list[Annotated[Number, Field(ge=0)]], _MONTHLY] | None = None
    budget_irradiation: Annotated[list[Number], _MONTHLY] | None = None
    budget_temperature: Annotated[list[Number], _MONTHLY] | None = None
    budget_losses: BudgetLosses | None = None
