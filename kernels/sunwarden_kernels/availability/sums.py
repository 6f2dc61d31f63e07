"""The sums from which a plant's availability follows. Those of several periods can be added."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

from sunwarden_kernels.availability.categories import Category


@dataclass(frozen=True)
class Sums:
    """One plant's period under one contract. Hours are weighted by each inverter's DC power.

    So an hour in which a quarter of the plant is down is 0.25 hours. None is a sum that is not
    known for some part of the period.
    """

    # The days that are over or have figures, and those of them that have figures.
    days_due: int = 0
    days: int = 0
    useful_hours: float = 0
    # The same times the plant's DC power, by which plants are weighed.
    useful_kwp_hours: float | None = 0
    down_hours: dict[Category, float] = field(default_factory=dict)
    excused_hours: dict[Category, float] = field(default_factory=dict)
    # Downtime whose category is only proposed, and silence that shows no production.
    unconfirmed_hours: float = 0
    silent_hours: float = 0
    # The time that leaves both sides of the fraction, and the downtime that counts against it.
    removed_hours: float = 0
    short_hours: float = 0
    # The useful, removed and short hours by inverter, under terms that remove any time.
    useful_by_device: dict[str, float] = field(default_factory=dict)
    removed_by_device: dict[str, float] = field(default_factory=dict)
    short_by_device: dict[str, float] = field(default_factory=dict)
    # What the plant would have given with nothing down, and what all downtime took of that.
    expected_kwh: float | None = 0
    lost_kwh: float | None = 0
    lost_by_category: dict[Category, float] = field(default_factory=dict)
    # The expected energy without removed time, the loss that counts, and the former's worth.
    counted_kwh: float | None = 0
    short_kwh: float | None = 0
    counted_value: float | None = 0
    # The performance ratio's numerator and denominator, and what the second is worth.
    rated_kwh: float = 0
    reference_kwh: float = 0
    reference_value: float | None = 0
    # The part of that denominator which is not corrected to the year's mean temperature.
    uncorrected_kwh: float = 0

    @property
    def time_availability(self) -> float | None:
        """Each inverter's contractual availability, weighted by its DC power."""
        if not self.removed_by_device:
            return 1 - self.short_hours / self.useful_hours if self.useful_hours else None
        weights = short = 0.0
        for device, useful in self.useful_by_device.items():
            # An inverter whose time is all removed has no availability.
            if (counted := useful - self.removed_by_device.get(device, 0)) > 1e-6 * useful:
                weights += useful
                short += useful * self.short_by_device.get(device, 0) / counted
        return 1 - short / weights if weights else None


def added(parts: Iterable[Sums]) -> Sums:
    listed, totals = list(parts), dict[str, Any]()
    if len(listed) == 1:
        return listed[0]
    for each in fields(Sums) if listed else ():
        values = [getattr(part, each.name) for part in listed]
        if isinstance(values[0], dict):
            total: Counter[str] = Counter()
            for value in filter(None, values):
                total.update(value)
            totals[each.name] = dict(total)
        else:
            totals[each.name] = None if None in values else sum(values)
    return Sums(**totals)
