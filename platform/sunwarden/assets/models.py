from datetime import date
from zoneinfo import ZoneInfo

from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower

from sunwarden.assets.plant_settings import PlantSettings
from sunwarden.tenants.models import PublicModel, TenantModel

ROOT_NAME = "plant"
SINCE_EVER = date.min


class Portfolio(PublicModel):
    name = models.TextField()

    class Meta:
        constraints = [
            models.UniqueConstraint("organization", Lower("name"), name="portfolio_name_unique")
        ]


class Plant(PublicModel):
    """Its size and orientation are those of its root equipment, which is named `plant`."""

    portfolio = models.ForeignKey(Portfolio, models.RESTRICT, related_name="plants")
    name = models.TextField()
    latitude = models.FloatField()
    longitude = models.FloatField()
    timezone = models.TextField()
    gamma_pdc = models.FloatField(null=True)
    currency = models.TextField(blank=True)
    notify = models.JSONField(default=list)
    # Only what the user chose, so that better defaults reach every other plant.
    chosen_settings = models.JSONField(default=dict)
    # When a push or a watched folder last brought readings.
    fed_live_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint("organization", Lower("name"), name="plant_name_unique")
        ]

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def settings(self) -> PlantSettings:
        return PlantSettings.model_validate(self.chosen_settings)


class Equipment(PublicModel):
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="equipment")
    parent = models.ForeignKey("self", models.CASCADE, null=True, related_name="children")
    name = models.TextField()
    kind = models.TextField()
    # False when it was only met in a file.
    declared = models.BooleanField()
    tilt = models.FloatField(null=True)
    azimuth = models.FloatField(null=True)
    installed_on = models.DateField(null=True)
    retired_on = models.DateField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["plant", "name"], name="equipment_name_unique"),
            models.CheckConstraint(
                condition=Q(parent=None, kind="plant") | (~Q(parent=None) & ~Q(kind="plant")),
                name="only_the_plant_has_no_parent",
            ),
        ]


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


class MaintenanceWindow(PublicModel):
    """Announced work on a piece of equipment, and so on all below it."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="maintenance_windows")
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="maintenance_windows")
    start = models.DateTimeField()
    end = models.DateTimeField()
    reason = models.TextField(blank=True)
    author = models.TextField()
    from_plant_file = models.BooleanField(default=False)


class StaleMark(TenantModel):
    """The plant's results are out of date from this day on. Workers clear the marks."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="stale_marks")
    from_day = models.DateField()
    # Only the clock or a neighbour has moved, which is no news for the plant's own neighbours.
    is_echo = models.BooleanField(default=False)
