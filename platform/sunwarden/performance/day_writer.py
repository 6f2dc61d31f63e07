"""Works out and stores the sums and the money of some of a plant's days."""

from collections.abc import Collection
from dataclasses import asdict
from datetime import date
from functools import partial
from math import isnan

from sunwarden.assets.models import DayValue
from sunwarden.performance.downtime import DowntimeWriter
from sunwarden.performance.earlier_days import EarlierDays
from sunwarden.performance.inputs import Inputs
from sunwarden.performance.models import PerformanceDay, PerformanceStatus, pack_hours
from sunwarden.performance.pricing import Pricing
from sunwarden.performance.ranking import ageing_source
from sunwarden_kernels.devices import PLANT
from sunwarden_kernels.outputs import Outputs
from sunwarden_kernels.performance.curtailment import Constraints
from sunwarden_kernels.performance.days import Day, DeviceDay
from sunwarden_kernels.performance.plane import Source
from sunwarden_kernels.performance.revenue import Valuation


class DayWriter:
    """Stores the days from `first` to `last`, which must have no rows yet."""

    def __init__(self, inputs: Inputs, status: PerformanceStatus, first: date, last: date) -> None:
        self._inputs, self._layout = inputs, inputs.layout
        self._sources, self._ageing = inputs.ranked(status.sources), ageing_source(status.sources)
        self._pricing = Pricing(self._layout, inputs.channels, first, last)
        self._days = EarlierDays(self._layout, first)
        self._lowers_ratio = self._layout.plant.settings.curtailment_lowers_ratio
        self._values: list[DayValue] = []

    def save(self, downtime: DowntimeWriter, rated: Collection[date]) -> bool:
        """Store the days, and tell whether any has a value of its own for a lost kWh.

        Only the `rated` days have output. The others may still have downtime.
        """
        for day, outputs in downtime.outputs():
            source, figures = self._inputs.day(
                outputs, self._sources, partial(self._constraints, outputs)
            )
            downtime.add(figures)
            if day in rated:
                self._add(day, source, figures)
        downtime.save()
        PerformanceDay.objects.bulk_create(self._days.added, batch_size=500)
        return bool(DayValue.objects.bulk_create(self._values))

    def _add(self, day: date, source: Source, figures: Day) -> None:
        outputs = figures.outputs
        devices = {device.row: device for device in figures.devices()}
        second = {} if self._ageing in (None, source.name) else self._by_ageing_source(outputs)
        valuation = None
        if self._pricing.is_needed:
            curtailed = devices[PLANT].curtailed if PLANT in devices else None
            valuation = Valuation(outputs, figures, self._pricing.terms(day), curtailed)
            self._values += filter(None, [self._pricing.day_value(outputs, valuation)])
        for row, device in devices.items():
            sums = asdict(device.sums) | (asdict(valuation.earnings(device)) if valuation else {})
            self._days.add(
                PerformanceDay(
                    organization_id=self._layout.plant.organization_id,
                    equipment=self._layout.equipment[row],
                    day=day,
                    source=source.name,
                    is_daily=device.is_daily,
                    hours=pack_hours(device, second.get(row)),
                    **{name: None if isnan(sum) else sum for name, sum in sums.items()},
                )
            )

    def _by_ageing_source(self, outputs: Outputs) -> dict[int, DeviceDay]:
        sources = [source for source in self._sources if source.name == self._ageing]
        used, figures = self._inputs.day(outputs, sources, partial(self._constraints, outputs))
        return {d.row: d for d in figures.devices()} if used.name == self._ageing else {}

    def _constraints(self, outputs: Outputs, source: Source) -> Constraints:
        return Constraints(
            self._layout.plant.export_limit_kw,
            self._pricing.negative(outputs),
            partial(self._days.ratio, outputs.measured.readings.day, source.name),
            self._lowers_ratio,
        )
