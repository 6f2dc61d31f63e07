"""A plant's channels, and their readings: in a block for each day, or in the open day's rows."""

from uuid import UUID

from django.contrib.postgres.fields import ArrayField
from django.db import models

from sunwarden.assets.models import AlarmRule, Equipment, Plant
from sunwarden.tenants.models import Organization, TenantModel
from sunwarden.tenants.scope import CurrentOrganization
from sunwarden_kernels.glossary import NAMED, EquipmentKind, Quantity

# Only inverters measure these. They are the plant's own if a file names no device.
_OF_INVERTERS = (Quantity.INSULATION_RESISTANCE, Quantity.INVERTER_TEMPERATURE)


class Channel(TenantModel):
    """One quantity of one piece of equipment."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="channels")
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="channels")
    # For a named channel, as in `other:Fan speed`. `Quantity` takes that for `OTHER`.
    quantity = models.TextField()
    # A named channel's.
    own_unit = models.TextField(blank=True, db_default="", default="")
    # Of its last import. Null until enough readings have come to tell.
    step_seconds = models.IntegerField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["equipment", "quantity"], name="one_channel_a_quantity")
        ]

    @property
    def name(self) -> str:
        """What the user calls a named channel. Empty for any other."""
        return self.quantity.partition(NAMED)[2]

    @property
    def unit(self) -> str:
        return self.own_unit or Quantity(self.quantity).unit

    @property
    def key(self) -> tuple[UUID, str]:
        """What tells it from other channels. The case of a name does not."""
        return self.equipment_id, self.quantity.casefold()

    def is_watched_by(self, rule: AlarmRule) -> bool:
        is_inverters = rule.kind == EquipmentKind.INVERTER and self.quantity in _OF_INVERTERS
        return (
            self.quantity.casefold() == rule.channel.casefold()
            and rule.equipment_id in (None, self.equipment_id)
            and (
                rule.kind in ("", self.equipment.kind)
                or (is_inverters and self.equipment.kind == EquipmentKind.PLANT)
            )
        )


class DayBlock(TenantModel):
    """A channel's readings of one UTC day, or its one reading of a date in the plant's calendar.

    Slot n is at `offset_seconds` + n × `step_seconds` into the day. `blocks` has the encoding.
    """

    pk = models.CompositePrimaryKey(
        "organization_id", "channel_id", "day", "step_seconds", "offset_seconds"
    )
    # Blocks go with their channel, since TimescaleDB 2.19 cannot plan a DELETE by organization.
    organization = models.ForeignKey(
        Organization,
        models.DO_NOTHING,
        related_name="+",
        db_default=CurrentOrganization(),
        db_index=False,
        db_constraint=False,
    )
    channel = models.ForeignKey(
        Channel, models.CASCADE, related_name="blocks", db_index=False, db_constraint=False
    )
    day = models.DateField()
    step_seconds = models.IntegerField()
    offset_seconds = models.IntegerField()
    count = models.SmallIntegerField()
    present = models.BinaryField()
    samples = models.BinaryField()
    flags = models.BinaryField(null=True)

    class Meta:
        db_table = "readings_block"


class OpenDayRow(TenantModel):
    """Pushed readings of one slot, until their day is sealed into blocks. See `open_day`."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="open_day_rows", db_index=False)
    day = models.DateField()
    step_seconds = models.IntegerField()
    offset_seconds = models.IntegerField()
    slot = models.SmallIntegerField()
    # Of each run of consecutive ids, the first and the last.
    channel_runs = ArrayField(models.BigIntegerField())
    count = models.IntegerField()
    # The bytes of each sample.
    width = models.SmallIntegerField()
    samples = models.BinaryField()
    flags = models.BinaryField(null=True)

    class Meta:
        indexes = [models.Index(fields=["organization", "plant", "day"], name="open_days")]


class PushCache(TenantModel):
    """What reading one logger's pushes has shown, so that the next can skip it.

    It holds only while no other write touches its channels. `intake.push_cache` has the fields.
    """

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="push_caches", db_index=False)
    digest = models.BinaryField()
    version = models.BigIntegerField()
    expires_at = models.BigIntegerField()
    channels = ArrayField(models.BigIntegerField())
    step_seconds = models.IntegerField()
    columns = models.BinaryField()
    row_format = models.JSONField(null=True)
    # These change with each push. Times that are numbers are in epoch seconds.
    last_time = models.BigIntegerField()
    last_rows = models.BinaryField()
    # Of the pushes that it has taken, the last row with a reading that ends a silence.
    last_reading_at = models.DateTimeField(null=True)
    arrivals = ArrayField(models.FloatField())

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["plant", "digest"], name="one_cache_a_header")
        ]
