"""What a device made of the light on its last days, for a day that was curtailed throughout."""

from datetime import date, timedelta
from functools import cached_property
from uuid import UUID

from sunwarden.assets.layout import Layout
from sunwarden.performance.models import PerformanceDay, hours_of
from sunwarden_kernels.arrays import divide
from sunwarden_kernels.performance.curtailment import ENOUGH_LIGHT
from sunwarden_kernels.performance.days import Hourly

# Over more days, dirt and the sun's path would change the ratio.
MAX_DAYS_BACK = 30


class EarlierDays:
    """The stored days before `first`, and those that `add` has been given since."""

    def __init__(self, layout: Layout, first: date) -> None:
        self._layout, self._first = layout, first
        self._added: dict[tuple[UUID, date], PerformanceDay] = {}

    @property
    def added(self) -> list[PerformanceDay]:
        return list(self._added.values())

    def add(self, row: PerformanceDay) -> None:
        self._added[row.equipment_id, row.day] = row

    def ratio(self, day: date, source: str, row: int) -> float:
        """Return the kW for each kW/m² in the last hours that were neither out nor curtailed."""
        kwh = light = 0.0
        for back in range(1, MAX_DAYS_BACK + 1):
            key = self._layout.equipment[row].id, day - timedelta(days=back)
            earlier = self._added.get(key) or self._stored.get(key)
            if earlier and earlier.source == source:
                hours = hours_of(earlier)
                free = ~hours[[Hourly.DOWN, Hourly.LIMITED, Hourly.FLAT]].any(axis=0)
                kwh += float(hours[Hourly.KWH, free].sum())
                light += float(hours[Hourly.CORRECTED_LIGHT, free].sum())
            if light >= ENOUGH_LIGHT:
                break
        return float(divide(kwh, light))

    @cached_property
    def _stored(self) -> dict[tuple[UUID, date], PerformanceDay]:
        days = self._first - timedelta(days=MAX_DAYS_BACK), self._first - timedelta(days=1)
        rows = PerformanceDay.objects.filter(equipment__in=self._layout.rows, day__range=days)
        return {(row.equipment_id, row.day): row for row in rows}
