"""Daily performance sums and energy balances, long-term trends, and acceptance tests."""

import numpy as np
from django.db import models

from sunwarden.assets.models import Equipment, Plant
from sunwarden.tenants.models import PublicModel, TenantModel
from sunwarden_kernels.arrays import Floats
from sunwarden_kernels.performance.days import HOURS, DeviceDay, Hourly

# The light is in tenths of a W/m², rounded up, so that "above a threshold" stays exact.
SAMPLE = np.dtype([("light", "<u2"), ("kw", "<f4")])
SHARE = np.dtype([("id", "V16"), ("share", "<f8")])


class PerformanceStatus(TenantModel):
    """What a plant's performance pass remembers between its runs."""

    plant = models.OneToOneField(Plant, models.CASCADE, related_name="performance_status")
    # The weather sources, the best first: name, kind, correlation and whether it is long.
    sources = models.JSONField(default=list)
    trends_until = models.DateField(null=True)
    # An upgrade asked for the trends, so what they newly show pages nobody.
    is_upgrading = models.BooleanField(default=False, db_default=False)
    # The last day whose downtime was worked out, which may have been unfinished then.
    downtime_until = models.DateField(null=True)

    class Meta:
        db_table = "performance_job"


class PerformanceDay(TenantModel):
    """A day of the plant or an inverter. `DaySums` in the kernels says what each figure is."""

    pk = models.CompositePrimaryKey("organization_id", "equipment_id", "day")
    equipment = models.ForeignKey(
        Equipment, models.CASCADE, related_name="performance_days", db_index=False
    )
    day = models.DateField()
    source = models.TextField()
    is_daily = models.BooleanField()
    dc_kw = models.FloatField(null=True)
    energy_kwh = models.FloatField(null=True)
    matched_kwh = models.FloatField(null=True)
    reference_kwh = models.FloatField(null=True)
    expected_kwh = models.FloatField(null=True)
    warm_kwh = models.FloatField(null=True)
    warm_expected_kwh = models.FloatField(null=True)
    dc_kwh = models.FloatField(null=True)
    dc_matched_kwh = models.FloatField(null=True)
    dc_reference_kwh = models.FloatField(null=True)
    daylight_hours = models.FloatField()
    logged_hours = models.FloatField()
    counted_hours = models.FloatField()
    down_hours = models.FloatField()
    excluded_kwh = models.FloatField(null=True)
    grid_operator_kwh = models.FloatField(null=True)
    trader_kwh = models.FloatField(null=True)
    export_limit_kwh = models.FloatField(null=True)
    clipped_kwh = models.FloatField(null=True)
    credited_kwh = models.FloatField(null=True)
    warm_credited_kwh = models.FloatField(null=True)
    irradiation = models.FloatField(null=True)
    missing_share = models.FloatField(null=True)
    excluded_share = models.FloatField(null=True)
    # The kernels' `Earnings`. They are null at a plant whose energy is all worth its tariff.
    revenue = models.FloatField(null=True)
    own_use_revenue = models.FloatField(null=True)
    priced_kwh = models.FloatField(null=True)
    market_value = models.FloatField(null=True)
    grid_operator_claim = models.FloatField(null=True)
    trader_claim = models.FloatField(null=True)
    # By `Hourly` and hour, in little-endian float32. First comes the table by the day's own
    # weather source. If degradation rests on another source, the table by that one follows, and
    # then a row that says whether it is of a daily total.
    hours = models.BinaryField()


class UsefulDay(TenantModel):
    """A plant's light and possible output on one day, whether it has readings or not."""

    pk = models.CompositePrimaryKey("organization_id", "plant_id", "day")
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="useful_days", db_index=False)
    day = models.DateField()
    dc_kw = models.FloatField(null=True)
    # The first sample's start and the step, in seconds; then `SAMPLE`s, from dawn to dusk.
    start = models.BigIntegerField()
    step = models.IntegerField()
    samples = models.BinaryField()
    # A `SHARE` for each device that is judged.
    shares = models.BinaryField()
    # For the next day: the kernels' `Habits` in little-endian float64; and by their keys, the value
    # and the two times of the lifetime counters that did not move.
    habits = models.BinaryField()
    still_counters = models.JSONField()


class Downtime(TenantModel):
    """A stretch of one day in which a device gave nothing or was silent. See `Stretch`."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="downtime", db_index=False)
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="downtime")
    day = models.DateField()
    start = models.BigIntegerField()
    end = models.BigIntegerField()
    sign = models.TextField()
    is_silent = models.BooleanField()
    share = models.FloatField()
    peak_light = models.FloatField()
    doubt = models.FloatField()
    shown = models.FloatField()
    # The same by a counter that was read on a later day, and that day.
    shown_later = models.FloatField(default=0)
    shown_on = models.DateField(null=True)
    silent_hours = models.FloatField()
    unmetered_hours = models.FloatField()
    silent_kwh = models.FloatField()

    class Meta:
        indexes = [models.Index(fields=["plant", "day"], name="downtime_by_day")]


class BalanceDay(TenantModel):
    """A day's energy balance, under the plant's root. The kernels' `BalanceSums` explains it."""

    pk = models.CompositePrimaryKey("organization_id", "equipment_id", "day")
    equipment = models.ForeignKey(
        Equipment, models.CASCADE, related_name="balance_days", db_index=False
    )
    day = models.DateField()
    pv_kwh = models.FloatField(null=True)
    import_kwh = models.FloatField(null=True)
    export_kwh = models.FloatField(null=True)
    load_kwh = models.FloatField(null=True)
    charge_kwh = models.FloatField(null=True)
    discharge_kwh = models.FloatField(null=True)
    own_use_kwh = models.FloatField(null=True)
    matched_pv_kwh = models.FloatField(null=True)
    self_supplied_kwh = models.FloatField(null=True)
    matched_load_kwh = models.FloatField(null=True)
    completeness = models.FloatField()


class FlowDay(TenantModel):
    """A day of a grid meter, a load meter or a battery."""

    pk = models.CompositePrimaryKey("organization_id", "equipment_id", "day")
    equipment = models.ForeignKey(
        Equipment, models.CASCADE, related_name="flow_days", db_index=False
    )
    day = models.DateField()
    # Import, consumption or charge; and export or discharge.
    in_kwh = models.FloatField(null=True)
    out_kwh = models.FloatField(null=True)
    completeness = models.FloatField()
    # A battery's. The kernels' `BatterySums` explains them.
    lowest_charge = models.FloatField(null=True)
    mean_charge = models.FloatField(null=True)
    highest_charge = models.FloatField(null=True)
    matched_in_kwh = models.FloatField(null=True)
    matched_out_kwh = models.FloatField(null=True)
    gain = models.FloatField(null=True)
    swing_kwh = models.FloatField(null=True)
    swing = models.FloatField(null=True)


class Trend(TenantModel):
    """What the whole history of the plant or an inverter tells."""

    equipment = models.OneToOneField(Equipment, models.CASCADE, related_name="trend")
    first_day = models.DateField()
    last_day = models.DateField()
    # The fields of `findings.Findings`.
    findings = models.JSONField()
    # Little-endian float32: the year-on-year rates; and days' ordinals, then their kWh by cause.
    rates = models.BinaryField()
    losses = models.BinaryField()


class AcceptanceKind(models.TextChoices):
    PROVISIONAL = "provisional"
    FINAL = "final"


class AcceptanceTest(PublicModel):
    """A period whose performance ratio is to reach the contracted one."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="acceptance_tests")
    kind = models.TextField(choices=AcceptanceKind)
    first_day = models.DateField()
    last_day = models.DateField()
    contracted_ratio = models.FloatField()
    corrects_temperature = models.BooleanField()


def pack_hours(main: DeviceDay, second: DeviceDay | None) -> bytes:
    """Return a day's hourly tables in the stored form of `PerformanceDay.hours`."""
    more = [second.hours, np.full((1, HOURS), second.is_daily)] if second else []
    return np.concatenate([main.hours, *more]).astype("<f4").tobytes()


def hours_of(row: PerformanceDay) -> Floats:
    """Return a day's hourly table by its own weather source."""
    return _unpacked(row)[: len(Hourly)]


def second_hours_of(row: PerformanceDay) -> tuple[Floats, bool] | None:
    """Return a day's table by the degradation's source, and whether it is of a daily total."""
    more = _unpacked(row)[len(Hourly) :]
    return (more[:-1], bool(more[-1, 0])) if more.size else None


def _unpacked(row: PerformanceDay) -> Floats:
    return np.frombuffer(row.hours, "<f4").reshape(-1, HOURS)
