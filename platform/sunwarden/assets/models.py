"""Plants and what describes them: equipment, sizes, tariffs, budgets, mappings and periods."""

from datetime import UTC, date, datetime, tzinfo

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower

from sunwarden.assets.datasheets import Datasheet
from sunwarden.assets.plant_settings import PlantSettings
from sunwarden.sources.timestamps.zones import find_zone
from sunwarden.tenants.models import PublicModel, TenantModel

ROOT_NAME = "plant"
SINCE_EVER = date.min
# What the register holds of the unit that is in a piece of equipment's place.
UNIT_FIELDS = ("maker", "model", "serial", "warranty_end", "capacity_kwh")


class Portfolio(PublicModel):
    """A group of plants, to which people's access can be limited."""

    name = models.TextField()

    class Meta:
        constraints = [
            models.UniqueConstraint("organization", Lower("name"), name="portfolio_name_unique")
        ]


class Plant(PublicModel):
    """A PV plant. Its size and orientation are those of its root equipment, named `plant`."""

    portfolio = models.ForeignKey(Portfolio, models.RESTRICT, related_name="plants")
    name = models.TextField()
    latitude = models.FloatField()
    longitude = models.FloatField()
    timezone = models.TextField()
    gamma_pdc = models.FloatField(null=True)
    technology = models.TextField(blank=True)
    currency = models.TextField(blank=True)
    # Where the site is, and whom to call there.
    address = models.TextField(blank=True, db_default="", default="")
    contact = models.TextField(blank=True, db_default="", default="")
    # The most that it may feed into the grid.
    export_limit_kw = models.FloatField(null=True)
    notify = models.JSONField(default=list)
    # The names of the ready tables of status codes that apply, and its own entries by code.
    status_tables = models.JSONField(db_default=[], default=list)
    status_codes = models.JSONField(db_default={}, default=dict)
    # A `WeatherProvider`. Blank leaves the choice to the organization.
    weather_provider = models.TextField(blank=True, db_default="", default="")
    # Spares the analysis of a plant without rules from looking for them.
    has_rules = models.BooleanField(db_default=False, default=False)
    # Only what the user chose, so that better defaults reach every other plant.
    chosen_settings = models.JSONField(default=dict)
    # When a push or a watched folder last brought readings.
    fed_live_at = models.DateTimeField(null=True)
    # For each connection that feeds it, the spans that are yet to be fetched: each a start and an
    # end in epoch seconds. The one that reaches the present has no end.
    unfetched = models.JSONField(db_default={}, default=dict)
    # Retention has taken the readings before this day, so their results are never made again.
    kept_from = models.DateField(default=SINCE_EVER)

    class Meta:
        constraints = [
            models.UniqueConstraint("organization", Lower("name"), name="plant_name_unique")
        ]

    @property
    def zone(self) -> tzinfo:
        return find_zone(self.timezone)

    def today(self) -> date:
        return datetime.now(self.zone).date()

    @property
    def fetched_until(self) -> datetime | None:
        """The time up to which its connections have asked for readings, if it has any."""
        starts = [start for spans in self.unfetched.values() for start, end in spans if not end]
        return datetime.fromtimestamp(min(starts), UTC) if starts else None

    @property
    def settings(self) -> PlantSettings:
        return PlantSettings.model_validate(self.chosen_settings)


class PlantFileRecord(TenantModel):
    """What the plant's file set when it was last read, which is all that a file may take back."""

    plant = models.OneToOneField(Plant, models.CASCADE, related_name="file_record")
    # By part of the plant, then by key. `provenance` reads and writes it.
    values = models.JSONField(default=dict)


class Equipment(PublicModel):
    """A node of a plant's tree: the plant itself, an inverter, a string, a meter and so on."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="equipment")
    parent = models.ForeignKey("self", models.CASCADE, null=True, related_name="children")
    name = models.TextField()
    kind = models.TextField()
    # False when it was only met in a file.
    declared = models.BooleanField()
    # A weather service, whose readings are no measurements at the plant.
    is_modelled = models.BooleanField(default=False)
    tilt = models.FloatField(null=True)
    azimuth = models.FloatField(null=True)
    # The fields of `TrackerSettings`, for it and all below it. The plant's is in its settings.
    # False for fixed modules below a tracker that is stated further up.
    tracker = models.JSONField(null=True)
    installed_on = models.DateField(null=True)
    retired_on = models.DateField(null=True)
    # The name of a module type, for it and all below it.
    module = models.TextField(blank=True, default="")
    maker = models.TextField(blank=True, db_default="", default="")
    model = models.TextField(blank=True, db_default="", default="")
    serial = models.TextField(blank=True, db_default="", default="")
    warranty_end = models.DateField(null=True)
    # The days of its `replacements`, so that an analysis needs no query for them.
    replaced_on = ArrayField(models.DateField(), db_default=[], default=list)
    # A meter's. Blank stands for production.
    role = models.TextField(blank=True, db_default="", default="")
    # A battery's.
    capacity_kwh = models.FloatField(null=True)
    # Its other names in files and pushes, as someone stated them.
    aliases = ArrayField(models.TextField(), db_default=[], default=list)
    # Aliases that a rename or a merge left. Other equipment may take one as its name.
    former_names = ArrayField(models.TextField(), db_default=[], default=list)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["plant", "name"], name="equipment_name_unique"),
            models.CheckConstraint(
                condition=Q(parent=None, kind="plant") | (~Q(parent=None) & ~Q(kind="plant")),
                name="only_the_plant_has_no_parent",
            ),
        ]

    @property
    def measures_pv(self) -> bool:
        """Whether its power and energy are PV output, and no grid's, load's or battery's."""
        is_meter_of_pv = self.kind != "meter" or self.role in ("", "production")
        return is_meter_of_pv and self.kind not in ("battery", "tracker")

    @property
    def label(self) -> str:
        """Its name in a list of one plant's equipment."""
        return self.name if self.parent_id else "Whole plant"

    @property
    def all_aliases(self) -> list[str]:
        return [*self.aliases, *self.former_names]

    @property
    def names(self) -> list[str]:
        """All that a file may call it, its own name first."""
        return [self.name, *self.all_aliases, *filter(None, [self.serial])]


class Replacement(PublicModel):
    """The exchange of a piece of equipment's unit. Its `UNIT_FIELDS` are the old unit's.

    The new unit's are those of the next replacement, or else of the equipment.
    """

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="replacements")
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="replacements")
    day = models.DateField()
    maker = models.TextField(blank=True)
    model = models.TextField(blank=True)
    serial = models.TextField(blank=True)
    warranty_end = models.DateField(null=True)
    capacity_kwh = models.FloatField(null=True)
    note = models.TextField(blank=True)
    author = models.TextField()
    # The sizes that it set from its day on.
    resized = ArrayField(models.TextField(), default=list)
    # The register had the new unit already, so taking this back leaves the register alone.
    was_registered = models.BooleanField(default=False)
    # Its table, if it is from a plant file.
    stated = models.JSONField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["equipment", "day"], name="one_replacement_a_day")
        ]


class ModuleType(PublicModel):
    """A datasheet that the organization has entered."""

    name = models.TextField()
    # The other fields of `Datasheet`.
    values = models.JSONField()

    class Meta:
        constraints = [
            models.UniqueConstraint("organization", Lower("name"), name="module_type_name_unique")
        ]

    @property
    def datasheet(self) -> Datasheet:
        return Datasheet.model_construct(name=self.name, **self.values)


class Capacity(TenantModel):
    """The size of a piece of equipment from a date on, so that repowering leaves the past alone."""

    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="capacities")
    valid_from = models.DateField(default=SINCE_EVER)
    dc_kw = models.FloatField(null=True)
    ac_kw = models.FloatField(null=True)
    strings = models.IntegerField(null=True)
    modules = models.IntegerField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["equipment", "valid_from"], name="one_capacity_a_day")
        ]


class Tariff(TenantModel):
    """What a kWh earns, in the plant's currency, from a date on."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="tariffs")
    valid_from = models.DateField(default=SINCE_EVER)
    price = models.FloatField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["plant", "valid_from"], name="one_tariff_a_day")
        ]


class OwnUseTariff(TenantModel):
    """What a kWh saves when the site uses it itself, from a date on."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="own_use_tariffs")
    valid_from = models.DateField(default=SINCE_EVER)
    price = models.FloatField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["plant", "valid_from"], name="one_own_use_tariff_a_day")
        ]


class DayValue(TenantModel):
    """What a lost kWh was worth on one day, at a plant with prices by interval or own use."""

    pk = models.CompositePrimaryKey("organization_id", "plant_id", "day")
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="day_values", db_index=False)
    day = models.DateField()
    starts_at = models.DateTimeField()
    # The mean of `quarters`.
    value = models.FloatField()
    # Little-endian float32, by quarter of an hour: the values, then their weights.
    quarters = models.BinaryField()
    # What a battery gained by storing a kWh. Null without an own-use tariff.
    stored_value = models.FloatField(null=True)


class AlarmRule(PublicModel):
    """A user's rule: a channel above or below a value for some time raises an alarm.

    It is for one piece of equipment, for all of a kind, or else for all that have the channel.
    """

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="alarm_rules")
    name = models.TextField()
    # A quantity, or a named channel as in `other:Fan speed`.
    channel = models.TextField()
    above = models.FloatField(null=True)
    below = models.FloatField(null=True)
    minutes = models.IntegerField()
    daylight_only = models.BooleanField()
    equipment = models.ForeignKey(Equipment, models.CASCADE, null=True, related_name="alarm_rules")
    kind = models.TextField(blank=True)
    severity = models.TextField()
    from_plant_file = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint("plant", Lower("name"), name="alarm_rule_name")]


class Source(PublicModel):
    """A saved mapping: how one kind of the plant's files is read."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="sources")
    position = models.IntegerField()
    pattern = models.TextField(blank=True)
    # What the pattern is relative to. Kept only while it is watched.
    folder = models.TextField(blank=True)
    watched = models.BooleanField(default=False)
    mapping = models.JSONField()
    # Settings that its files have proved, for those too short to: such as the order of dates.
    findings = models.JSONField(default=dict)
    # The columns that its files are known to have, and that it leaves out. Null before any file.
    left_out = models.JSONField(null=True)

    class Meta:
        verbose_name = "mapping"


class Budget(TenantModel):
    """Twelve months' kWh: for one year, or without one for all others."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="budgets")
    year = models.IntegerField(null=True)
    kwh = ArrayField(models.FloatField(), size=12)
    # What it assumes: each month's kWh/m² on the modules' plane, and their °C weighted by
    # irradiance; and the shares that it allows for losses, by the names in `BudgetLosses`.
    irradiation = ArrayField(models.FloatField(), size=12, null=True)
    temperature = ArrayField(models.FloatField(), size=12, null=True)
    losses = models.JSONField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["plant", "year"], name="one_budget", nulls_distinct=False
            )
        ]


class Period(PublicModel):
    """A stretch of time for a piece of equipment, and so for all below it."""

    plant = models.ForeignKey(Plant, models.CASCADE)
    equipment = models.ForeignKey(Equipment, models.CASCADE)
    start = models.DateTimeField()
    end = models.DateTimeField()
    reason = models.TextField(blank=True)
    author = models.TextField()
    from_plant_file = models.BooleanField(default=False)

    class Meta:
        abstract = True


class MaintenanceWindow(Period):
    """A period of announced work, which raises no alarms and is left out of performance."""

    class Meta:
        default_related_name = "maintenance_windows"


class Exclusion(Period):
    """A period that is left out of performance alone, as a grid outage is."""

    # The `Category` of its downtime, by which a contract excuses it or not.
    category = models.TextField(db_default="other", default="other")

    class Meta:
        default_related_name = "exclusions"
