"""What has been learnt of each device. `learn.py` writes it, and the other stages only read it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from sunwarden_kernels.arrays import Floats, Integers, Mask, Singles, divide, fill
from sunwarden_kernels.detection.per_device import DeviceState, per_device
from sunwarden_kernels.records import replace

RECENT_DAYS = 28
MONTHS = 12
# The standard deviation of a day's ratio, until a device has shown its own. [sim]
FIRST_NOISE = 0.015


@dataclass(frozen=True)
class Ratings(DeviceState):
    """What each device has been seen to give, in its own unit: kW or A."""

    # As `Outputs.measured_as` last had it.
    measured_as: Integers = per_device(-1, np.int64)
    output_at_stc: Floats = per_device(np.nan)
    # The output for each unit of light that unlike siblings or a sensor saw, and of a clear sky.
    per_light: Floats = per_device(np.nan)
    per_clear_sky: Floats = per_device(np.nan)
    kw_per_unit: Floats = per_device(np.nan)
    # Of inverters only.
    highest_output: Floats = per_device(0)
    # For each recent day, the newest first: a bit for each hour that the plant worked throughout.
    working_hours: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class History(DeviceState):
    """The last days that had readings, the newest first.

    A *ratio* is a device's output over its reference's, corrected by its profile.
    """

    # The ISO date, start and end of each.
    days: list[tuple[str, int, int]] = field(default_factory=list)
    ratio: Singles = per_device(np.nan, np.float32, RECENT_DAYS)
    # One over the ratio's variance. Zero for a day that was not judged.
    weight: Singles = per_device(0, np.float32, RECENT_DAYS)
    # The weight of a day that counts only if its loss outlasts the snow.
    snowed_weight: Singles = per_device(0, np.float32, RECENT_DAYS)
    faulty: Mask = per_device(False, np.bool_, RECENT_DAYS)
    # The ratio of energies in good light, not corrected, and the hours of full sun behind it.
    bright_ratio: Singles = per_device(np.nan, np.float32, RECENT_DAYS)
    bright_hours: Singles = per_device(0, np.float32, RECENT_DAYS)
    # What the device would have given at a ratio of 1, and what it gave.
    nominal_kwh: Singles = per_device(0, np.float32, RECENT_DAYS)
    actual_kwh: Singles = per_device(0, np.float32, RECENT_DAYS)
    # A bit for each hour since the day's start.
    judged_hours: Integers = per_device(0, np.int32, RECENT_DAYS)
    low_hours: Integers = per_device(0, np.int32, RECENT_DAYS)

    def with_day(self, day: tuple[str, int, int], **today: Any) -> Self:
        """Put a day in front, and drop the oldest."""
        return replace(shifted(self, **today), days=[day, *self.days[: RECENT_DAYS - 1]])

    @cached_property
    def healthy_weight(self) -> Singles:
        return self.weight * ~self.faulty


@dataclass(frozen=True)
class Baseline(DeviceState):
    """Each device's healthy ratio to its reference, and how much that ratio varies."""

    # From the days before the recent ones.
    earlier_ratio: Floats = per_device(1)
    earlier_weight: Floats = per_device(0)
    earlier_bright_ratio: Floats = per_device(np.nan)
    earlier_bright_hours: Floats = per_device(0)
    judged_days: Integers = per_device(0, np.int64)
    # Of a day's ratio, under a dull and under a sunny sky; and the days that each rests on.
    variance: Floats = per_device(FIRST_NOISE**2, np.float64, 2)
    variance_days: Floats = per_device(0, np.float64, 2)
    # It stood far above its peers on its last judged day.
    was_high: Mask = per_device(False, np.bool_)
    # The share of its declared size that someone has accepted as right.
    accepted_share: Floats = per_device(1)
    # The healthy ratio that it had before it, or a part of it, was last replaced.
    former_ratio: Floats = per_device(np.nan)
    # The bright ratio when it had first settled, and in each calendar month when first healthy.
    first_bright_ratio: Floats = per_device(np.nan)
    monthly_ratio: Singles = per_device(np.nan, np.float32, MONTHS)
    # The day on which each month's ratio was taken, as an ordinal.
    monthly_ratio_day: Integers = per_device(0, np.int32, MONTHS)
    # The plant's output for each unit of an outside reference, by the reference's name.
    gauges: dict[str, float] = field(default_factory=dict)

    def ratio(self, history: History) -> Floats:
        """Give the healthy ratio: the weighted mean of the earlier days and the recent ones."""
        weights = history.healthy_weight
        sums = self.earlier_ratio * self.earlier_weight + (weights * fill(history.ratio, 0)).sum(0)
        return fill(divide(sums, self.earlier_weight + weights.sum(0)), self.earlier_ratio)

    @cached_property
    def noise(self) -> Floats:
        """The standard deviation of a day's ratio, under the sky that has been seen most."""
        days = self.variance_days + 1e-9
        dull, sunny = self.variance * days
        return np.sqrt((dull + sunny) / (days[0] + days[1]))


def shifted(state: Any, **today: Any) -> Any:
    """Put today's figures in front of a state's arrays of recent days. The others get blanks."""
    arrays = {}
    for item in state.arrays():
        if item.metadata["shape"] == (RECENT_DAYS,):
            before = getattr(state, item.name)
            arrays[item.name] = after = np.empty_like(before)
            after[0], after[1:] = today.get(item.name, item.metadata["start"]), before[:-1]
    return replace(state, **arrays)


def hours_in(bits: int) -> list[int]:
    """List the hours whose bits are set."""
    return [hour for hour in range(25) if bits >> hour & 1]
