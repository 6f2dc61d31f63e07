"""The analysis's state and results: checkpoints, daily figures and episodes."""

from typing import TYPE_CHECKING, Any

from django.contrib.postgres.fields import ArrayField
from django.db import models

from sunwarden.assets.models import Equipment, Plant
from sunwarden.tenants.models import TenantModel
from sunwarden_kernels.glossary import AlarmKind

# The kinds of episode that the analysis makes, and takes back. Other apps keep theirs themselves.
DETECTED_KINDS = (
    AlarmKind.OUTAGE,
    AlarmKind.UNDERPERFORMANCE,
    AlarmKind.SHADING,
    AlarmKind.BATTERY,
    AlarmKind.TRACKER,
    AlarmKind.NO_DATA,
    AlarmKind.SENSOR,
    AlarmKind.DEVICE_EVENT,
)


class AnalysisStatus(TenantModel):
    """How far the analysis of a plant has come."""

    plant = models.OneToOneField(Plant, models.CASCADE, related_name="analysis_status")
    # The earliest day that was worked out again since the alarms were last brought up to date.
    rewound_to = models.DateField(null=True)
    progress = models.FloatField(default=0)
    finished_at = models.DateTimeField(null=True)
    # The last reading's time, and for a live plant the time up to which more should have come.
    last_reading_at = models.DateTimeField(null=True, db_column="heard_until")
    clock = models.DateTimeField(null=True)
    # When a live plant's last deliveries came, in epoch seconds.
    arrivals = models.JSONField(default=list)
    # The fields of `seasons.Seasons`.
    seasons = models.JSONField(null=True)
    # Its last days' healthy energies by ISO date, as its neighbours last heard of them.
    shared_kwh = models.JSONField(db_default={}, default=dict)
    # The fields of `assets.counts.EquipmentCounts`. Null if a dated change is yet to come.
    equipment_counts = models.JSONField(null=True)
    # The export limit that its readings show, if none is declared. 0 if its size is not known.
    suspected_limit_kw = models.FloatField(null=True)
    # The detector's `Screen` for the next pushes, if the plant is fed live.
    screen = models.BinaryField(null=True)
    # That of the detector which worked out its history.
    version = models.IntegerField(db_default=1)
    # Until a newer detector has recalculated the history, the fields of `upgrades.Upgrade`.
    upgrade_began_at = models.DateTimeField(null=True)
    upgrade_read_until = models.DateTimeField(null=True)

    class Meta:
        db_table = "analysis_run"


class Checkpoint(TenantModel):
    """The detector's state at the end of a day."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="checkpoints", db_index=False)
    day = models.DateField()
    version = models.IntegerField()
    memory = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["plant", "day"], name="one_checkpoint_a_day")
        ]


class DraftCheckpoint(TenantModel):
    """A checkpoint of a recalculation that is under way."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="draft_checkpoints")
    day = models.DateField()
    version = models.IntegerField()
    memory = models.BinaryField()
    # The fields of each `Episode` that was settled since the draft before.
    episodes = models.JSONField()


if TYPE_CHECKING:
    _OptionalFloatField = models.FloatField[float | None, float | None]
else:
    _OptionalFloatField = models.FloatField


class RealField(_OptionalFloatField):
    """A four-byte float, for figures that are kept by the million."""

    def db_type(self, connection: Any) -> str:
        return "real"


class DeviceDay(TenantModel):
    """A device's figures for one date in the plant's calendar. `daily` in the kernels has each.

    Its table has a child for the open days, which `daily_rows` explains.
    """

    pk = models.CompositePrimaryKey("organization_id", "equipment_id", "day")
    equipment = models.ForeignKey(
        Equipment, models.CASCADE, related_name="days", db_index=False, db_constraint=False
    )
    energy_kwh = models.FloatField(null=True)
    day = models.DateField()
    completeness = RealField(null=True)
    mean_output = RealField(null=True)
    performance_indicator = RealField(null=True)
    share_of_peers = RealField(null=True)
    deviation_unit = models.TextField()
    # One for each quarter.
    deviations = ArrayField(RealField(null=True), size=4)
    samples = ArrayField(models.SmallIntegerField(), size=4)


class Episode(TenantModel):
    """One unbroken stretch of a fault, as detection found it. Alarms are made of these."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="episodes", db_index=False)
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="episodes")
    kind = models.TextField()
    pattern = models.TextField()
    started_at = models.DateTimeField()
    detected_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    # The day whose readings ended it. A rewind to that day takes the episode back.
    settled_on = models.DateField(null=True)
    lost_kwh = models.JSONField()
    share = models.FloatField()
    daily_data = models.BooleanField()
    details = models.JSONField()
    # By which `EpisodeStore` knows it again. Null if it was stored in another way.
    digest = models.BigIntegerField(null=True)

    class Meta:
        indexes = [models.Index(fields=["plant", "settled_on"], name="episodes_to_rewind")]


class StatusDay(TenantModel):
    """When a plant's devices reported one status code, on one date of its calendar."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="status_days", db_index=False)
    day = models.DateField()
    code = models.BigIntegerField()
    # For each span: the equipment's id, and the fields of `StatusSpan` from `start` on.
    spans = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["plant", "day"], name="statuses_by_day")]


class RuleCheckpoint(TenantModel):
    """The breaches of a plant's rules that go on at the end of a day, if they changed on it."""

    plant = models.ForeignKey(
        Plant, models.CASCADE, related_name="rule_checkpoints", db_index=False
    )
    day = models.DateField()
    # The fields of each `Breach`, by the ids of its rule and its equipment.
    breaches = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["plant", "day"], name="rule_checkpoints_by_day")]


class EquipmentEstimate(TenantModel):
    """The size and orientation that a device's readings suggest. No analysis uses them."""

    equipment = models.OneToOneField(Equipment, models.CASCADE, related_name="estimate")
    # The fields of the kernels' `Estimate`.
    figures = models.JSONField()


class Closing(TenantModel):
    """Someone closed an open alarm. `accepted` says that nothing was, or will be, mended."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="closings")
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="closings")
    kind = models.TextField()
    # The alarm's, or its rule's id. Empty in the repairs of release 0.1.0, which stand for any.
    pattern = models.TextField(db_default="")
    time = models.DateTimeField()
    accepted = models.BooleanField()

    class Meta:
        db_table = "analysis_repair"
